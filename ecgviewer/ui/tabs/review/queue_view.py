"""What is left to check, and under it what each answer has changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QSizePolicy, QWidget

from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.study.edits.change import Change
from ecgviewer.study.queue.agenda import Item
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import column
from ecgviewer.ui.widgets.plain_text import FittedLabel
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

#: The longest title, as it stands when it is urgent.
_WIDEST = f"⚠ {EpisodeKind.VT.label}"
#: The margins of a cell and the frame of the list.
_MARGINS_PX = 12


class _Answer(NamedTuple):
    #: Its place in the undo history.
    step: int
    #: The samples that were asked about.
    extent: tuple[int, int]
    text: str
    changed: NDArray[np.int64]


class QueueView(QWidget):
    #: With the name of an item that the reviewer wants to take next.
    picked = Signal(str)

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        self._items: list[Item] = []
        self._current: Item | None = None
        self._rows: list[TableRow] = []
        #: The latest first.
        self._answers: list[_Answer] = []
        self.heading = FittedLabel("heading")
        columns = [ColumnHeading("Check"), ColumnHeading("", "999", numeric=True)]
        self.table = RowTable("Left to check, and your answers", columns, headed=False)
        self.table.setMinimumHeight(26)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(column(self.heading, (self.table, 1), spacing=3))
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        title_px = QFontMetrics(scaled_font(self.font(), bold=True)).horizontalAdvance(_WIDEST)
        others_px = self.table.columnWidth(1) + self.table.verticalScrollBar().sizeHint().width()
        self.setFixedWidth(title_px + others_px + _MARGINS_PX)
        self.table.chosen.connect(self._choose)
        context.changed.connect(self._drop_undone)

    def show_items(self, items: list[Item], current: Item | None) -> None:
        study = self.context.study
        self._items, self._current = items, current
        self.setVisible(study.analyzed)
        self.heading.set_text("Left to check" if items else "✓ Nothing left to check")
        self._list()

    def add_answer(self, extent: tuple[int, int], text: str, change: Change) -> None:
        self._answers.insert(0, _Answer(self.context.study.steps, extent, text, change.changed))

    def _drop_undone(self) -> None:
        self._answers = [each for each in self._answers if each.step <= self.context.study.steps]
        self._list()

    def _list(self) -> None:
        theme = current_theme()
        rows = [
            TableRow(
                [each.name, f"{each.count or ''}"],
                theme.urgent if each.urgent else None,
                bold=each is self._current,
            )
            for each in self._items
        ]
        rows += [TableRow([f"✓ {each.text}", ""], theme.muted) for each in self._answers]
        if rows != self._rows or self.table.current is not None:  # few edits change the list
            self._rows = rows
            self.table.set_rows(len(rows), rows.__getitem__, None)

    def _choose(self, number: int) -> None:
        if number < len(self._items):
            self.picked.emit(self._items[number].name)
            return
        answer = self._answers[number - len(self._items)]
        self.context.stepper.offer(answer.changed, "Changed by the answer", begin=False)
        start, stop = answer.extent
        if stop - start > 1:
            self.context.selection.select_range(start, stop)
        else:
            self.context.selection.go_to_beat(start)
