"""The Changes tab: what Retrain changed and what the reviewer edited, to keep or take back."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.study.edits.change import Relabelling, Renaming
from ecgviewer.study.edits.own_edits import BeatEdit, RhythmEdit
from ecgviewer.study.storage.rows import locate
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.review.question_view import QuestionView
from ecgviewer.ui.widgets.beat_grid import BeatGrid
from ecgviewer.ui.widgets.controls import button, column, fill, plain_key, row
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

_LIST_CHARACTERS = 62
_NO_BEATS = np.empty(0, np.int64)
_NOTHING_YET = "Your edits, and what Retrain changes, are listed here to be taken back."

Entry = Renaming | Relabelling | BeatEdit | RhythmEdit


class ChangesTab(Panel):
    KEYS = (
        ("Up, Down", "Show the previous or next change"),
        ("T", "Take the change back; among your own beats, those selected"),
        ("Enter or O", "Go from a change to its beats; O also goes back"),
        ("Enter or O", "Of a rhythm that Retrain has changed: show the next stretch"),
        ("A label key, X", "Label or delete the selected beats, and go on to the next"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self._entries: list[Entry] = []
        self._open: Entry | None = None
        #: Which stretch of an open `Renaming` is on show.
        self._stretch = 0
        columns = [ColumnHeading("Changed"), ColumnHeading("", "9,999 taken back", numeric=True)]
        self.table = RowTable("What Retrain and you changed", columns, headed=False)
        self.table.setFixedWidth(_LIST_CHARACTERS * self.fontMetrics().averageCharWidth() + 20)
        self.heading = FittedLabel("heading")
        self.beats = BeatGrid(context, "Beats of the change", timing=True)
        self.rhythm = QuestionView(context)
        self.rhythm.hide()
        tip = "Undo this change alone. The next Retrain learns from that too"
        self.take_back = button("T  Take back", tip, self._take_back)
        title = row((self.heading, 1), self.take_back)
        shown = column(title, (self.beats, 1), (self.rhythm, 1), spacing=3)
        fill(self, row(self.table, (shown, 1), spacing=10))
        self.setFocusProxy(self.table)
        self.table.chosen.connect(self._choose)
        context.retrained_changed.connect(self.invalidate)

    def refresh(self) -> None:
        retrained, own = self.context.retrained, self.context.study.own_edits
        entries: list[Entry] = []
        if retrained:
            entries += [*retrained.rhythm_changes, *retrained.relabellings]
        fresh = entries and entries[0] not in self._entries
        entries += [*own.of_beats(), *own.of_rhythms()]
        self._entries = entries
        names, name = list(map(_identity, entries)), self._open and _identity(self._open)
        current = names.index(name) if name in names else self.table.current or 0
        current = 0 if fresh else min(current, max(len(entries) - 1, 0))
        self.table.set_rows(len(entries), lambda number: self._row(entries[number]), current)
        self.beats.placeholder = "Retrain changed nothing." if retrained else _NOTHING_YET
        self._show(entries[current] if entries else None)

    def take_label(self, symbol: str | None) -> bool:
        if not self.beats.has_picks:
            return False
        self.beats.edit_picks(partial(self.context.editor.label_selection, symbol))
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = plain_key(event)
        if key == Qt.Key.Key_T:
            self._take_back()
        elif key == Qt.Key.Key_O and self.beats.hasFocus():
            self.table.setFocus()
        elif key == Qt.Key.Key_Return and self.beats.has_picks:
            self.beats.edit_picks(self.context.editor.confirm_selection)
        elif key in (Qt.Key.Key_O, Qt.Key.Key_Return):
            if isinstance(self._open, Renaming):
                self._show_stretch(self._open, self._stretch + 1)
                self._select_stretch()
            elif self.beats.count:
                self.beats.setFocus()
                self.beats.choose(self.beats.current)
        else:
            event.ignore()

    def _row(self, entry: Entry) -> TableRow:
        if isinstance(entry, RhythmEdit):
            return TableRow([entry.title, self.context.clock(entry.start)])
        if isinstance(entry, BeatEdit):
            return TableRow([entry.title, "by you"])
        if isinstance(entry, Renaming):
            if self._left_to_take_back(entry):
                return TableRow([entry.title, "by Retrain"])
            return TableRow([entry.title, "taken back"], current_theme().muted)
        beats = self.context.beats
        indices = locate(beats.sample, entry.samples)
        back = np.count_nonzero(np.append(beats.symbol, "")[indices] == entry.old)
        if back == len(indices):
            return TableRow([entry.title, "taken back"], current_theme().muted)
        return TableRow([entry.title, f"{back:,} taken back" if back else "by Retrain"])

    def _choose(self, number: int) -> None:
        self._show(entry := self._entries[number])
        if isinstance(entry, Renaming | RhythmEdit):
            self._select_stretch()
        else:
            self.context.selection.go_to_beat(int(self.beats.samples[self.beats.current]))

    def _select_stretch(self) -> None:
        if self.rhythm.extent:
            self.context.selection.select_range(*self.rhythm.extent)

    def _left_to_take_back(self, entry: Entry | None) -> bool:
        if isinstance(entry, Renaming):
            return bool(entry.still_changed(self.context.study.snapshot()))
        if isinstance(entry, Relabelling):
            return bool(len(entry.still_changed(self.context.beats)))
        return entry is not None

    def _show(self, entry: Entry | None) -> None:
        beats, before, self._open = self.context.beats, self._open, entry
        self.take_back.setEnabled(self._left_to_take_back(entry))
        self.beats.setVisible(not isinstance(entry, Renaming | RhythmEdit))
        self.rhythm.setVisible(isinstance(entry, Renaming | RhythmEdit))
        if entry is before:
            return
        if isinstance(entry, Relabelling):
            old, new = (BEAT_NAMES.get(symbol, "No beat") for symbol in (entry.old, entry.new))
            self.heading.set_text(f"{old} → {new}, the least sure first")
            confidence = np.append(beats.confidence, 1)[locate(beats.sample, entry.samples)]
            self.beats.show_beats(entry.samples[np.argsort(confidence, kind="stable")])
        elif isinstance(entry, Renaming):
            self._show_stretch(entry, 0)
        elif isinstance(entry, RhythmEdit):
            length = format_duration((entry.stop - entry.start) / self.context.recording.fs)
            self.heading.set_text(f"{entry.title}, {length}")
            self.beats.show_beats(_NO_BEATS)
            self.rhythm.extent = entry.start, entry.stop
            self.rhythm.update()
        else:
            self.heading.set_text(entry.title if entry else "")
            other = not (entry and before) or _identity(entry) != _identity(before)
            self.beats.show_beats(entry.samples if entry else _NO_BEATS, rewind=other)

    def _show_stretch(self, renaming: Renaming, number: int) -> None:
        """Show one of its stretches, which are numbered from the longest."""
        time = renaming.time
        self._stretch = number % len(time)
        which = f"stretch {self._stretch + 1} of {len(time):,}; O shows the next"
        self.heading.set_text(renaming.title + f", {which}" * (len(time) > 1))
        self.beats.show_beats(_NO_BEATS)
        self.rhythm.extent = time.pairs[np.argsort(-time.lengths, kind="stable")[self._stretch]]
        self.rhythm.update()

    def _take_back(self) -> None:
        entry, study, run = self._open, self.context.study, self.context.editor.run
        if not self.take_back.isEnabled():
            return
        if isinstance(entry, Renaming):
            run(partial(study.own_edits.take_back_renaming, entry))
        elif isinstance(entry, RhythmEdit):
            run(partial(study.own_edits.take_back_rhythm, entry))
        elif isinstance(entry, BeatEdit):
            samples = entry.samples
            if self.beats.hasFocus():
                samples = np.intersect1d(samples, self.context.selection.samples)
                samples = samples if len(samples) else entry.samples[[self.beats.current]]
            run(partial(study.own_edits.take_back_beats, samples))
        elif entry:
            run(partial(study.take_back, entry))


def _identity(entry: Entry) -> object:
    """What stays the same about it from one edit to the next."""
    return entry.what if isinstance(entry, BeatEdit) else entry
