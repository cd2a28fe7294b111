"""A table that asks for a row only when it comes into sight."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QFont, QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
)

from ecgviewer.ui.look.card import paint_placeholder
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.widgets.plain_text import plain_tooltip

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_Selecting = QItemSelectionModel.SelectionFlag
_ROOT = QModelIndex()
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_OWN_KEYS = (
    *(Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown),
    Qt.Key.Key_F2,
)


class ColumnHeading(NamedTuple):
    title: str
    #: The widest text to make room for; None for a share of the spare width.
    widest: str | None = None
    numeric: bool = False


class TableRow(NamedTuple):
    cells: Sequence[str]
    colour: QColor | None = None
    bold: bool = False
    #: Its last cell can be edited.
    editable: bool = False


class RowTable(QTableView):
    """Plain text in whole rows. Keys that it has no use for go on to the tab and the window."""

    #: The user went to this row.
    chosen = Signal(int)
    #: The user gave this row's last cell a new text.
    edited = Signal(int, str)

    def __init__(self, name: str, columns: Sequence[ColumnHeading], *, headed: bool = True) -> None:
        super().__init__()
        #: Shown when there are no rows.
        self.placeholder = ""
        self.columns = columns
        self._rows = _RowModel(self, columns)
        self.setModel(self._rows)
        self.setItemDelegate(_TextDelegate(self))
        self.setAccessibleName(name)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWordWrap(False)
        self.setMinimumHeight(60)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setVisible(headed)
        header.setHighlightSections(False)
        header.setSectionsClickable(False)
        for number, column in enumerate(columns):
            if column.widest is None:
                header.setSectionResizeMode(number, QHeaderView.ResizeMode.Stretch)
            else:
                widths = map(self.fontMetrics().horizontalAdvance, (column.title, column.widest))
                header.resizeSection(number, max(widths) + 18)
        self.pressed.connect(lambda index: self.chosen.emit(index.row()))

    @property
    def count(self) -> int:
        return self._rows.count

    @property
    def current(self) -> int | None:
        return self.currentIndex().row() if self.selectionModel().hasSelection() else None

    @property
    def selected(self) -> list[int]:
        """The selected rows, in order. Only an extended selection has more than one."""
        selection = self.selectionModel().selection()
        parts = map(selection.at, range(selection.count()))
        return sorted({n for part in parts for n in range(part.top(), part.bottom() + 1)})

    def in_sight(self) -> range:
        last = self.rowAt(self.viewport().height() - 1)
        return range(max(self.rowAt(0), 0), self.count if last < 0 else last + 1)

    def row(self, number: int) -> TableRow:
        return self._rows.row(number)

    def set_rows(self, count: int, row: Callable[[int], TableRow], current: int | None) -> None:
        """Replace the rows, staying where the table was scrolled to."""
        scrolled, moved = self.verticalScrollBar().value(), current != self.current
        self._rows.replace(count, row)
        self.executeDelayedItemsLayout()  # left for later, it would have the table painted twice
        self.updateGeometries()
        self.verticalScrollBar().setValue(scrolled)
        if current is not None and count:
            self.setAutoScroll(moved)
            self._set_current(current)
            self.setAutoScroll(True)

    def choose(self, number: int) -> None:
        """Move the cursor to that row and emit `chosen`, as a click does."""
        if self.count:
            self._set_current(number)
            self.chosen.emit(self.current)

    def point_at(self, number: int | None) -> None:
        """Move the cursor without emitting `chosen`. None clears it."""
        if number is None:
            self.clearSelection()
        else:
            self._set_current(number)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.count:
            with QPainter(self.viewport()) as painter:
                paint_placeholder(painter, self.viewport().rect(), self.placeholder)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before, key = self.current, event.key()
        several = self.selectionMode() == QAbstractItemView.SelectionMode.ExtendedSelection
        shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if several and event.matches(QKeySequence.StandardKey.SelectAll):
            self.selectAll()
            self.chosen.emit(before or 0)
        elif key in (Qt.Key.Key_Home, Qt.Key.Key_End):
            self.choose(0 if key == Qt.Key.Key_Home else self.count)
        elif key not in _OWN_KEYS or (shifted and not several):
            event.ignore()
        elif before is None:
            self.choose(0)
        else:
            if not shifted:
                self._set_current(before)  # a click may have left the cursor in another column
            super().keyPressEvent(event)
            event.accept()
            if self.current not in (before, None):
                self.chosen.emit(self.current)

    def _set_current(self, number: int) -> None:
        last_column = self._rows.columnCount() - 1
        cell, flag = self._rows.index(min(number, self.count - 1), last_column), _Selecting
        self.selectionModel().setCurrentIndex(cell, flag.ClearAndSelect | flag.Rows)


class _TextDelegate(QStyledItemDelegate):
    """Paints a cell with one call into Python, where Qt's own asks the model eight times."""

    def __init__(self, table: RowTable) -> None:
        super().__init__(table)
        self._table = table

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        table = self._table
        if option.state & QStyle.StateFlag.State_Selected or table.wordWrap():
            super().paint(painter, option, index)
            return
        row, column, area = (
            table.row(index.row()),
            index.column(),
            option.rect.adjusted(3, 0, -3, 0),
        )
        painter.setFont(scaled_font(table.font(), bold=row.bold))
        painter.setPen(row.colour or current_theme().text)
        elide = Qt.TextElideMode.ElideRight
        text = painter.fontMetrics().elidedText(row.cells[column], elide, area.width())
        side = _RIGHT if table.columns[column].numeric else _LEFT
        painter.drawText(area, side | Qt.TextFlag.TextSingleLine, text)


class _RowModel(QAbstractTableModel):
    def __init__(self, table: RowTable, columns: Sequence[ColumnHeading]) -> None:
        super().__init__(table)
        self.count = 0
        self.row: Callable[[int], TableRow]
        self._table = table
        self._columns = columns

    def replace(self, count: int, row: Callable[[int], TableRow]) -> None:
        self.beginResetModel()
        self.count, self.row = count, lru_cache(128)(row)
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self.count

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self._columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        if role == _Role.TextAlignmentRole:
            return _RIGHT if self._columns[section].numeric else _LEFT
        return self._columns[section].title if role == _Role.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        row, column = self.row(index.row()), self._columns[index.column()]
        if role in (_Role.DisplayRole, _Role.EditRole):
            return row.cells[index.column()]
        if role == _Role.TextAlignmentRole:
            return _RIGHT if column.numeric else _LEFT
        if role == _Role.ForegroundRole:
            return row.colour
        if role == _Role.FontRole and row.bold:
            font = QFont(self._table.font())
            font.setBold(True)
            return font
        if role == _Role.ToolTipRole and column.widest is None and not column.numeric:
            return plain_tooltip(row.cells[index.column()])
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = super().flags(index)
        if index.column() == len(self._columns) - 1 and self.row(index.row()).editable:
            flags |= Qt.ItemFlag.ItemIsEditable
        return flags

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        self._table.edited.emit(index.row(), str(value))
        return True
