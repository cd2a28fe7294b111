"""A list of notes that each belong to a moment: the diary, or the bookmarked strips."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from ecgviewer.core.notes import TimedNote
from ecgviewer.findings.words.narrative import rhythm_around
from ecgviewer.ui.dialogs.form import InputError
from ecgviewer.ui.dialogs.go_to_time import seconds_at
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import button, column, named, row
from ecgviewer.ui.widgets.plain_text import FittedLabel, plain_label
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow


class TimedNotes(QWidget):
    #: The user changed the notes to these, a tuple in time order.
    edited = Signal(object)

    def __init__(
        self, context: ReviewContext, title: str, prompt: str, recorded: Sequence[TimedNote] = ()
    ) -> None:
        """`recorded` are the recorder's own marks, which are listed but cannot be changed."""
        super().__init__()
        self.context = context
        self._recorded = recorded
        self._notes: tuple[TimedNote, ...] = ()
        #: Each row's note, and whether it is the user's.
        self._rows: list[tuple[TimedNote, bool]] = []
        latest = context.clock(context.recording.n_samples)
        widest = "Day 30 00:00:00" if " " in latest else "00:00:00"
        self.table = RowTable(
            title, [ColumnHeading("Time", widest), ColumnHeading("Text")], headed=False
        )
        tip = "Type a time, or leave it empty for the place on the strip"
        self.time = named(QLineEdit(), f"{title}: time", tip)
        self.time.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 16)
        self.text = named(QLineEdit(placeholderText=prompt), f"{title}: text")
        self.add = button("Add", "Also Enter", self._add)
        self.remove = button("Remove", "Remove the selected entry (X or Del)", self.remove_current)
        entry = row(self.time, (self.text, 1), self.add, self.remove, spacing=4)
        #: What the heart did at the selected entry's time.
        self.rhythm = FittedLabel("muted")
        head = row(plain_label(title, "heading"), (self.rhythm, 1), spacing=10)
        self.setLayout(column(head, (self.table, 1), entry, spacing=4))
        self.setFocusProxy(self.text)
        for field in (self.time, self.text):
            field.returnPressed.connect(self._add)
        self.table.chosen.connect(self._go_to)
        self.table.edited.connect(self._reword, Qt.ConnectionType.QueuedConnection)
        for moved in (context.viewport.moved, context.selection.changed):
            moved.connect(self._follow_strip)

    def show_notes(self, notes: tuple[TimedNote, ...]) -> None:
        self._follow_strip()
        if (
            notes == self._notes
            and self._rows
            and self.table.state() == RowTable.State.EditingState
        ):
            return
        self._notes = notes
        self._rows = sorted([(note, True) for note in notes] + [(n, False) for n in self._recorded])
        self.table.set_rows(len(self._rows), self._row, self.table.current)
        self._describe_current()

    def remove_current(self) -> None:
        if note := self._own_current:
            self._replace(note, None)

    @property
    def _own_current(self) -> TimedNote | None:
        if self.table.current is None:
            return None
        note, own = self._rows[self.table.current]
        return note if own else None

    def _row(self, number: int) -> TableRow:
        note, own = self._rows[number]
        clock = self.context.clock(note.sample)
        if own:
            return TableRow([clock, note.text], editable=True)
        return TableRow([clock, f"Recorder: {note.text}"], current_theme().muted)

    def _follow_strip(self) -> None:
        if self.isVisible():
            self.time.setPlaceholderText(self.context.clock(self.context.selection.place))

    def _go_to(self, number: int) -> None:
        self.context.selection.go_to(self._rows[number][0].sample)
        self._describe_current()

    def _describe_current(self) -> None:
        self.remove.setEnabled(self._own_current is not None)
        current, snapshot = self.table.current, self.context.study.snapshot()
        sample = None if current is None else self._rows[current][0].sample
        self.context.compute(
            self,
            lambda: "" if sample is None else rhythm_around(snapshot.summary, sample),
            self.rhythm.set_text,
        )

    def _add(self) -> None:
        recording, sample = self.context.recording, self.context.selection.place
        text = self.text.text().strip()
        if not text:
            self.text.setFocus()
            return
        if self.time.text().strip():
            try:
                elapsed_s = seconds_at(self.time.text(), recording)
            except InputError as error:
                self.context.failed.emit(str(error))
                self.time.setFocus()
                self.time.selectAll()
                return
            sample = min(math.ceil(elapsed_s * recording.fs), recording.n_samples - 1)
        note = TimedNote(sample, text)
        self._replace(None, note)
        if note in self._notes:
            self.time.clear()
            self.text.clear()
            self.table.point_at(self._rows.index((note, True)))
            self._describe_current()

    def _reword(self, number: int, text: str) -> None:
        note = self._rows[number][0]
        self._replace(note, TimedNote(note.sample, text.strip()))

    def _replace(self, old: TimedNote | None, new: TimedNote | None) -> None:
        notes = list(self._notes)
        if old:
            notes.remove(old)
        self.edited.emit(tuple(sorted([*notes, new] if new else notes)))
