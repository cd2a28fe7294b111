"""The report's strips, to be swapped, added, captioned or left out."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt

from ecgviewer.core.notes import TimedNote
from ecgviewer.report.example_strips import FRONT_STRIP, ExampleStrip
from ecgviewer.report.strip import STRIP_S
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.report.choices import Choices
from ecgviewer.ui.widgets.controls import STRETCH, button, column, row
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow


class StripList(Choices):
    """The strips that the report chooses, and after them the bookmarks."""

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self._strips: list[ExampleStrip | TimedNote] = []
        self.table = RowTable(
            "Strips", [ColumnHeading("Strip"), ColumnHeading("Caption (F2)", "A short caption")]
        )
        self.table.chosen.connect(self._go_to)
        self.table.edited.connect(self._caption, Qt.ConnectionType.QueuedConnection)
        self.swap = button("Swap", "Print the selected place of the ECG instead", self._swap)
        self.add = button("Add", "Add the selected place of the ECG", self._add)
        self.remove = button("Leave Out", "Also X or Del", self.remove_current)
        self.reset = button("Reset", "Let the report choose this strip again", self._reset)
        buttons = row(self.swap, self.add, self.remove, self.reset, STRETCH, spacing=3)
        self.setLayout(column((self.table, 1), buttons, spacing=3))
        self.setFocusProxy(self.table)
        self._offer()

    def show_strips(self, examples: list[ExampleStrip]) -> None:
        strips: list[ExampleStrip | TimedNote] = [*examples, *self.context.study.notes.bookmarks]
        if strips != self._strips or self.table.state() != RowTable.State.EditingState:
            self._strips = strips
            self.table.set_rows(len(strips), self._row, self.table.current)
            self._offer()

    def remove_current(self) -> None:
        """Remove a bookmark; leave out a strip of the report's own, or bring it back."""
        if isinstance(strip := self._current, TimedNote):
            self._replace_bookmark(strip, None)
        elif strip:
            self._change(strip, shown=not strip.shown)

    @property
    def _current(self) -> ExampleStrip | TimedNote | None:
        return None if self.table.current is None else self._strips[self.table.current]

    def _row(self, number: int) -> TableRow:
        strip = self._strips[number]
        if isinstance(strip, TimedNote):
            return TableRow(
                [f"Added: {self.context.clock(strip.sample)}", strip.text], editable=True
            )
        title = "Page 1: " * (strip.key == FRONT_STRIP) + strip.title
        if not strip.shown:
            return TableRow([f"Left out: {title}", strip.caption], current_theme().muted)
        return TableRow([title, strip.caption], editable=True)

    def _go_to(self, number: int) -> None:
        strip, half = self._strips[number], round(STRIP_S * self.context.recording.fs / 2)
        sample = strip.sample if isinstance(strip, TimedNote) else strip.starts[0] + half
        self.context.selection.go_to(min(sample, self.context.recording.n_samples - 1))
        self._offer()

    def _offer(self) -> None:
        strip = self._current
        own = strip if isinstance(strip, ExampleStrip) else None
        for each in (self.swap, self.remove):
            each.setEnabled(strip is not None)
        self.remove.setText("Bring Back" if own and not own.shown else "Leave Out")
        self.reset.setEnabled(own is not None and self.chosen.strip(own.key).sample is not None)

    def _swap(self) -> None:
        place = self.context.selection.place
        if isinstance(strip := self._current, TimedNote):
            self._replace_bookmark(strip, replace(strip, sample=place))
        elif strip:
            self._change(strip, sample=place, shown=True)

    def _add(self) -> None:
        self._replace_bookmark(None, TimedNote(self.context.selection.place, ""))

    def _reset(self) -> None:
        if isinstance(strip := self._current, ExampleStrip):
            self._change(strip, sample=None)

    def _caption(self, number: int, text: str) -> None:
        if isinstance(strip := self._strips[number], TimedNote):
            self._replace_bookmark(strip, replace(strip, text=text.strip()))
        else:
            self._change(strip, caption=text.strip())

    def _change(self, strip: ExampleStrip, **changes: Any) -> None:
        self.choose(self.chosen.with_strip(replace(self.chosen.strip(strip.key), **changes)))

    def _replace_bookmark(self, old: TimedNote | None, new: TimedNote | None) -> None:
        kept = {*self.context.study.notes.bookmarks} - {old}
        self.store(bookmarks=tuple(sorted(kept | {new} if new else kept)))
