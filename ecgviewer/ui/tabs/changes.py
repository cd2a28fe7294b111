"""The Changes tab: what Retrain relabelled, a group at a time, to keep or to take back."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.study.edits.change import Relabelling
from ecgviewer.study.storage.rows import locate
from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.panel import Panel
from ecgviewer.ui.tabs.widgets.beat_grid import BeatGrid
from ecgviewer.ui.tabs.widgets.controls import button, column, fill, plain_key, row
from ecgviewer.ui.tabs.widgets.table import Column, Table, TableRow
from ecgviewer.ui.text import FittedLabel
from ecgviewer.ui.theme import current_theme

_LIST_CHARACTERS = 34


class ChangesTab(Panel):
    KEYS = (
        ("Up, Down", "Show the previous or next group"),
        ("T", "Take the group back"),
        ("Enter or O", "Go from a group to its beats; O also goes back"),
        ("A label key, X", "Label or delete the selected beats, and go on to the next"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self._groups: list[Relabelling] = []
        self._open: Relabelling | None = None
        columns = [Column("Changed", "99,999 N to S"), Column("")]
        self.table = Table("What Retrain changed", columns, headed=False)
        self.table.setFixedWidth(_LIST_CHARACTERS * self.fontMetrics().averageCharWidth() + 20)
        self.heading = FittedLabel("heading")
        self.beats = BeatGrid(context, "Beats of the group", timing=True)
        tip = "Give these beats their former label. The next Retrain learns from that too"
        self.take_back = button("T  Take back", tip, self._take_back)
        groups = column((self.table, 1), self.take_back)
        fill(self, row(groups, (column(self.heading, (self.beats, 1), spacing=4), 1), spacing=10))
        self.setFocusProxy(self.table)
        self.table.chosen.connect(self._choose)
        context.retrained_changed.connect(self.invalidate)

    def refresh(self) -> None:
        retrained = self.context.retrained
        groups = retrained.relabellings if retrained else []
        current = self.table.current if groups is self._groups else 0
        self._groups = groups
        self.table.set_rows(len(groups), self._row, current or 0)
        self.beats.placeholder = (
            "Retrain changed no label."
            if retrained
            else "After Retrain, the labels that it changed are shown here, to keep or take back."
        )
        self._show(groups[current or 0] if groups else None)

    def take_label(self, symbol: str | None) -> bool:
        if not self.beats.has_picks:
            return False
        self.beats.edit_picks(partial(self.context.label_selection, symbol))
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = plain_key(event)
        if key == Qt.Key.Key_T:
            self._take_back()
        elif key == Qt.Key.Key_O and self.beats.hasFocus():
            self.table.setFocus()
        elif key == Qt.Key.Key_Return and self.beats.has_picks:
            self.beats.edit_picks(self.context.confirm_selection)
        elif key in (Qt.Key.Key_O, Qt.Key.Key_Return):
            self.beats.setFocus()
            self.beats.choose(self.beats.current)
        else:
            event.ignore()

    def _row(self, number: int) -> TableRow:
        group, beats = self._groups[number], self.context.beats
        indices = locate(beats.sample, group.samples)
        back = np.count_nonzero(beats.symbol[indices[indices >= 0]] == group.old)
        if back == len(indices):
            return TableRow([group.title, "taken back"], current_theme().muted)
        return TableRow([group.title, f"{back:,} taken back" if back else ""])

    def _choose(self, number: int) -> None:
        self._show(self._groups[number])
        self.context.go_to_beat(int(self.beats.samples[self.beats.current]))

    def _show(self, group: Relabelling | None) -> None:
        beats = self.context.beats
        self.take_back.setEnabled(bool(group and group.old and len(group.still_changed(beats))))
        self.beats.viewport().update()
        if group is self._open:
            return
        self._open = group
        if group is None:
            self.heading.set_text("")
            self.beats.show_beats(np.empty(0, np.int64))
            return
        old, new = (BEAT_NAMES.get(symbol, "No beat") for symbol in (group.old, group.new))
        self.heading.set_text(f"{old} → {new}, the least sure first")
        confidence = np.append(beats.confidence, 1)[locate(beats.sample, group.samples)]
        self.beats.show_beats(group.samples[np.argsort(confidence, kind="stable")])

    def _take_back(self) -> None:
        if self._open and self.take_back.isEnabled():
            self.context.run_edit(partial(self.context.study.take_back, self._open))
