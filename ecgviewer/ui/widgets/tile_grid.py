"""A grid of tiles in reading order, on Qt's table view."""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import (
    QModelIndex,
    QPersistentModelIndex,
    QPoint,
    QRect,
    QRectF,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import (
    QFocusEvent,
    QImage,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QStandardItemModel,
)
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from ecgviewer.ui.look.card import paint_card, paint_placeholder
from ecgviewer.ui.look.theme import Theme, current_theme
from ecgviewer.ui.widgets.pictures import painted

_GAP_PX = 4
_ADDING = Qt.KeyboardModifier.ControlModifier
_EXTENDING = Qt.KeyboardModifier.ShiftModifier


class TileGrid(QTableView):
    """Picks tiles as a file manager does: by click or arrow, with Shift and Ctrl for several.

    The table places, scrolls and paints the tiles. What is picked is the subclass's to keep,
    since all panels share one selection. A list view would lay out every tile of a day.
    """

    #: A tile was double-clicked.
    opened = Signal()

    def __init__(self, name: str, tile: QSize) -> None:
        super().__init__()
        self.count = 0
        self.current = 0
        #: Shown when there are no tiles.
        self.placeholder = ""
        #: Where there is room for many more tiles than this, they grow instead.
        self.most: int | None = None
        self._anchor = 0
        self._wanted_tile = tile
        #: The columns and rows in sight.
        self._shape = (1, 1)
        #: Only its shape is used. A model written in Python would be called for every cell.
        self._cells = QStandardItemModel(0, 1, self)
        #: The `look_of` each tile as it was last painted.
        self.painted: dict[int, Hashable] = {}
        self.setModel(self._cells)
        self.setItemDelegate(_TileDelegate(self))
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.hide()
            header.setMinimumSectionSize(1)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.setShowGrid(False)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerItem)
        self.setTabKeyNavigation(False)
        # With this set, the page takes the view for a text field and holds back the label keys.
        self.setAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled, False)
        self.setProperty("tiles", True)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(tile.width() + 20)

    def paint_tile(self, painter: QPainter, index: int, area: QRect) -> None:
        raise NotImplementedError

    def content_of(self, index: int) -> Hashable:
        """What `paint_tile` goes by. By default a tile is never taken to be as it was."""
        return object()

    def look_of(self, index: int) -> tuple[bool, bool, Hashable]:
        has_cursor = index == self.current and self.hasFocus()
        return has_cursor, self.is_picked(index), self.content_of(index)

    def update_tiles(self) -> None:
        """Repaint the tiles that have changed, which after most edits are few."""
        if not (self.count and self.isVisible()):
            self.viewport().update()
            return
        before, in_sight = self.painted, self.in_sight()
        self.painted = {index: before[index] for index in in_sight if index in before}
        for index in in_sight:
            if index not in before or before[index] != self.look_of(index):
                self.viewport().update(self.visualRect(self._cell(index)))

    def is_picked(self, index: int) -> bool:
        raise NotImplementedError

    def pick(self, indices: NDArray[np.intp], *, toggle: bool) -> None:
        """The user picked these alone, or with `toggle` added them or took them away."""
        raise NotImplementedError

    def set_count(self, count: int) -> None:
        shown, scrolled = self.in_sight(), self.count > self._shape[0] * self._shape[1]
        self.count = count
        self.current, self._anchor = (
            max(min(index, count - 1), 0) for index in (self.current, self._anchor)
        )
        columns, rows = shape = self._fitting_shape()
        none_gone = shown and shown.stop <= self.in_sight().stop
        if none_gone and (shape, scrolled) == (self._shape, count > columns * rows):
            self._cells.setRowCount(-(-count // columns))
            self.update_tiles()
        else:
            self._lay_out()

    def set_current(self, index: int) -> None:
        """Move the cursor to a tile and bring it into sight, without picking it."""
        self.current = self._anchor = index
        self._reveal()

    def choose(
        self, index: int, modifiers: Qt.KeyboardModifier = Qt.KeyboardModifier.NoModifier
    ) -> None:
        """Move the cursor to that tile and pick it, as a click with `modifiers` does."""
        if not self.count:
            return
        self.current = max(min(index, self.count - 1), 0)
        if not modifiers & _EXTENDING:
            self._anchor = self.current
        first, last = sorted((self._anchor, self.current))
        self._reveal()
        self.pick(np.arange(first, last + 1), toggle=bool(modifiers & _ADDING))

    def tile_area(self, index: int) -> QRect:
        return self.visualRect(self._cell(index)).adjusted(0, 0, -_GAP_PX, -_GAP_PX)

    def in_sight(self) -> range:
        columns, rows = self._shape
        first = self.verticalScrollBar().value() * columns
        return range(first, min(first + columns * rows, self.count))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.count:
            super().paintEvent(event)
        else:
            with QPainter(self.viewport()) as painter:
                paint_placeholder(painter, self.viewport().rect(), self.placeholder)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        super().scrollContentsBy(dx, dy)
        self.viewport().update()  # the spare pixels under the last row must not scroll along

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self._tile_at(event.position().toPoint())
        if index is not None and event.button() == Qt.MouseButton.LeftButton:
            self.choose(index, event.modifiers())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Ignore a drag, which would move the table's own, unused cursor."""

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._tile_at(event.position().toPoint()) is not None:
            self.opened.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        columns, rows = self._shape
        steps = {
            Qt.Key.Key_Left: -1,
            Qt.Key.Key_Right: 1,
            Qt.Key.Key_Up: -columns,
            Qt.Key.Key_Down: columns,
            Qt.Key.Key_PageUp: -columns * rows,
            Qt.Key.Key_PageDown: columns * rows,
            Qt.Key.Key_Home: -self.count,
            Qt.Key.Key_End: self.count,
        }
        key = Qt.Key(event.key())
        if key in steps and event.modifiers() & _ADDING:
            self.set_current(max(min(self.current + steps[key], self.count - 1), 0))
        elif key in steps:
            self.choose(self.current + steps[key], event.modifiers())
        elif key == Qt.Key.Key_Space:
            self.choose(self.current, _ADDING)
        elif event.matches(QKeySequence.StandardKey.SelectAll) and self.count:
            self.pick(np.arange(self.count), toggle=False)
        else:
            event.ignore()

    def _fitting_shape(self) -> tuple[int, int]:
        """Columns and rows. Tiles stretch to fill the space, so that no row is cut off."""
        size, tile = self.viewport().size(), self._wanted_tile
        columns, rows = size.width() // tile.width(), size.height() // tile.height()
        if self.most and columns * rows > self.most:
            shapes = [(n, -(-self.most // n)) for n in range(1, columns + 1)]
            return max(shapes, key=lambda shape: min(columns / shape[0], rows / shape[1]))
        return max(columns, 1), max(rows, 1)

    def _cell(self, index: int) -> QModelIndex:
        return self._cells.index(*divmod(index, self._cells.columnCount()))

    def _tile_at(self, point: QPoint) -> int | None:
        cell = self.indexAt(point)
        index = cell.row() * self._cells.columnCount() + cell.column()
        return index if cell.isValid() and index in self.in_sight() else None

    def _lay_out(self) -> None:
        columns, rows = self._shape = self._fitting_shape()
        cells, size = self._cells, self.viewport().size()
        first = self.verticalScrollBar().value() * cells.columnCount()
        if columns != cells.columnCount():
            cells.setRowCount(0)  # or each row would be shifted in turn
            cells.setColumnCount(columns)
        self.horizontalHeader().setDefaultSectionSize(size.width() // columns)
        self.verticalHeader().setDefaultSectionSize(size.height() // rows)
        cells.setRowCount(-(-self.count // columns))
        self.updateGeometries()
        self.verticalScrollBar().setValue(first // columns)
        self.viewport().update()

    def _reveal(self) -> None:
        columns, rows = self._shape
        bar, row = self.verticalScrollBar(), self.current // columns
        bar.setValue(min(max(bar.value(), row - rows + 1), row))
        self.update_tiles()


class _TileDelegate(QStyledItemDelegate):
    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        cell: QModelIndex | QPersistentModelIndex,
    ) -> None:
        grid = self.parent()
        assert isinstance(grid, TileGrid)
        index = cell.row() * grid.model().columnCount() + cell.column()
        if index not in grid.in_sight():
            return
        area = option.rect.adjusted(0, 0, -_GAP_PX, -_GAP_PX)
        has_cursor, picked, _ = grid.painted[index] = grid.look_of(index)
        look = (has_cursor, picked, current_theme(), grid.devicePixelRatioF())
        painter.drawImage(area.topLeft(), _card(area.width(), area.height(), *look))
        grid.paint_tile(painter, index, area.adjusted(5, 3, -5, -3))


@lru_cache(32)
def _card(
    width: int, height: int, focused: bool, picked: bool, theme: Theme, pixel_ratio: float
) -> QImage:
    """A tile's background, cached since copying is faster than painting. `theme` is only a key."""
    area = QRectF(0, 0, width, height)
    return painted(
        QSize(width, height),
        pixel_ratio,
        lambda painter, _: paint_card(painter, area, focused=focused, picked=picked),
    )
