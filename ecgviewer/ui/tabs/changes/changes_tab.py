"""The Changes tab: what Retrain relabelled, one change at a time, to keep or to take back."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.study.edits.change import Relabelling
from ecgviewer.study.storage.rows import locate
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_grid import BeatGrid
from ecgviewer.ui.widgets.controls import button, column, fill, plain_key, row
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

_LIST_CHARACTERS = 34


class ChangesTab(Panel):
    KEYS = (
        ("Up, Down", "Show the previous or next change"),
        ("T", "Take the change back"),
        ("Enter or O", "Go from a change to its beats; O also goes back"),
        ("A label key, X", "Label or delete the selected beats, and go on to the next"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self._relabellings: list[Relabelling] = []
        self._open: Relabelling | None = None
        columns = [ColumnHeading("Changed", "99,999 N to S"), ColumnHeading("")]
        self.table = RowTable("What Retrain changed", columns, headed=False)
        self.table.setFixedWidth(_LIST_CHARACTERS * self.fontMetrics().averageCharWidth() + 20)
        self.heading = FittedLabel("heading")
        self.beats = BeatGrid(context, "Beats of the change", timing=True)
        tip = "Give these beats their former label. The next Retrain learns from that too"
        self.take_back = button("T  Take back", tip, self._take_back)
        listing = column((self.table, 1), self.take_back)
        fill(self, row(listing, (column(self.heading, (self.beats, 1), spacing=4), 1), spacing=10))
        self.setFocusProxy(self.table)
        self.table.chosen.connect(self._choose)
        context.retrained_changed.connect(self.invalidate)

    def refresh(self) -> None:
        retrained = self.context.retrained
        relabellings = retrained.relabellings if retrained else []
        current = self.table.current if relabellings is self._relabellings else 0
        self._relabellings = relabellings
        self.table.set_rows(len(relabellings), self._row, current or 0)
        self.beats.placeholder = (
            "Retrain changed no label."
            if retrained
            else "After Retrain, the labels that it changed are shown here, to keep or take back."
        )
        self._show(relabellings[current or 0] if relabellings else None)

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
            self.beats.setFocus()
            self.beats.choose(self.beats.current)
        else:
            event.ignore()

    def _row(self, number: int) -> TableRow:
        relabelling, beats = self._relabellings[number], self.context.beats
        indices = locate(beats.sample, relabelling.samples)
        back = np.count_nonzero(beats.symbol[indices[indices >= 0]] == relabelling.old)
        if back == len(indices):
            return TableRow([relabelling.title, "taken back"], current_theme().muted)
        return TableRow([relabelling.title, f"{back:,} taken back" if back else ""])

    def _choose(self, number: int) -> None:
        self._show(self._relabellings[number])
        self.context.selection.go_to_beat(int(self.beats.samples[self.beats.current]))

    def _show(self, relabelling: Relabelling | None) -> None:
        beats = self.context.beats
        self.take_back.setEnabled(
            bool(relabelling and relabelling.old and len(relabelling.still_changed(beats)))
        )
        if relabelling is self._open:
            return
        self._open = relabelling
        if relabelling is None:
            self.heading.set_text("")
            self.beats.show_beats(np.empty(0, np.int64))
            return
        old, new = (
            BEAT_NAMES.get(symbol, "No beat") for symbol in (relabelling.old, relabelling.new)
        )
        self.heading.set_text(f"{old} → {new}, the least sure first")
        confidence = np.append(beats.confidence, 1)[locate(beats.sample, relabelling.samples)]
        self.beats.show_beats(relabelling.samples[np.argsort(confidence, kind="stable")])

    def _take_back(self) -> None:
        if self._open and self.take_back.isEnabled():
            self.context.editor.run(partial(self.context.study.take_back, self._open))
