"""The worklist as a table that can be sorted and searched, however long it is."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from ecgviewer.core.notes import Status
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.widgets.plain_text import plain_tooltip
from ecgviewer.ui.worklist.worklist_rows import COLUMNS, WorklistRow

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_STATUS, _ID, _FINDINGS = map([each.title for each in COLUMNS].index, ("Status", "ID", "Findings"))
_ROW_PX = 30


class WorklistTable(QTableView):
    #: Another row has the cursor, or none has.
    moved = Signal()
    open_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._all: list[WorklistRow] = []
        self._words: list[str] = []
        self._rows = _Rows(self)
        self.setModel(self._rows)
        self.setAccessibleName("Worklist")
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW_PX)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        for number, column in enumerate(COLUMNS):
            header.resizeSection(number, column.width_px)
        header.setSectionResizeMode(_FINDINGS, QHeaderView.ResizeMode.Stretch)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(_FINDINGS, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda: self.fill(self._all))
        self.selectionModel().currentRowChanged.connect(self.moved)
        self.doubleClicked.connect(self.open_asked)

    @property
    def shown(self) -> list[WorklistRow]:
        return self._rows.shown

    @property
    def row(self) -> WorklistRow | None:
        index = self.currentIndex()
        return self.shown[index.row()] if index.isValid() else None

    def fill(self, rows: list[WorklistRow]) -> None:
        header = self.horizontalHeader()
        column = COLUMNS[header.sortIndicatorSection()]
        self._all = sorted(
            rows,
            key=column.key or (lambda row: column.text(row).casefold()),
            reverse=header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder,
        )
        self._show()

    def search(self, text: str) -> None:
        """Show the rows that hold every word of `text`."""
        self._words = text.casefold().split()
        self._show()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.open_asked.emit()
        elif event.key() in (Qt.Key.Key_Home, Qt.Key.Key_End):
            self.selectRow(0 if event.key() == Qt.Key.Key_Home else len(self.shown) - 1)
        else:
            super().keyPressEvent(event)

    def _show(self) -> None:
        chosen, scrolled, shown = self.row, self.verticalScrollBar().value(), self._all
        for word in self._words:
            shown = [row for row in shown if word in row.searched]
        self._rows.replace(shown)
        same = (n for n, row in enumerate(shown) if chosen and _are_one(row, chosen))
        self.setCurrentIndex(self._rows.index(next(same, 0), 0))
        self.verticalScrollBar().setValue(scrolled)
        self.moved.emit()


def _are_one(row: WorklistRow, other: WorklistRow) -> bool:
    if row.entry and other.entry:
        return row.entry.id == other.entry.id
    return (row.path, row.kept) == (other.path, other.kept)


class _Rows(QAbstractTableModel):
    def __init__(self, table: WorklistTable) -> None:
        super().__init__(table)
        self.shown: list[WorklistRow] = []
        self._table = table

    def replace(self, rows: list[WorklistRow]) -> None:
        self.beginResetModel()
        self.shown = rows
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.shown)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole
        return COLUMNS[section].title if is_title else None

    def data(self, index: Index, role: int = 0) -> Any:
        row, number = self.shown[index.row()], index.column()
        if role == _Role.DisplayRole:
            return COLUMNS[number].text(row)
        if role == _Role.ToolTipRole:
            return plain_tooltip((COLUMNS[number].tip or COLUMNS[number].text)(row))
        if role == _Role.ForegroundRole:
            return getattr(current_theme(), _colour(row, number))
        if role == _Role.FontRole and number == _FINDINGS and _colour(row, number) == "urgent":
            return scaled_font(self._table.font(), bold=True)
        return None


def _colour(row: WorklistRow, column: int) -> str:
    """The theme's name for a cell's colour. What has been signed no longer calls for anyone."""
    if column == _STATUS:
        return row.state.colour
    if column == _FINDINGS:
        if row.state.remark or not (row.entry and row.entry.findings):
            return "muted"
        return "urgent" if row.urgent and row.entry.status != Status.FINISHED else "text"
    return "urgent" if column == _ID and row.clashes else "text"
