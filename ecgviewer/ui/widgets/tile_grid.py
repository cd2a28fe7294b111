"""A scrolling grid that paints only the tiles in sight, however many there are."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPoint, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QFocusEvent,
    QImage,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from ecgviewer.ui.look.card import paint_card, paint_placeholder
from ecgviewer.ui.look.theme import Theme, current_theme
from ecgviewer.ui.widgets.pictures import painted

_GAP_PX = 4
_ADDING = Qt.KeyboardModifier.ControlModifier
_EXTENDING = Qt.KeyboardModifier.ShiftModifier


class TileGrid(QAbstractScrollArea):
    """Picks tiles as a file manager does: by click or arrow, with Shift and Ctrl for several."""

    #: Enter or a double click.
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
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(tile.width() + 20)

    def paint_tile(self, painter: QPainter, index: int, area: QRect) -> None:
        raise NotImplementedError

    def is_picked(self, index: int) -> bool:
        raise NotImplementedError

    def pick(self, indices: NDArray[np.intp], *, toggle: bool) -> None:
        """The user picked these alone, or with `toggle` added them or took them away."""
        raise NotImplementedError

    def set_count(self, count: int) -> None:
        self.count = count
        self.current, self._anchor = (
            max(min(index, count - 1), 0) for index in (self.current, self._anchor)
        )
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
        columns, rows = self._shape()
        width, height = self.viewport().width() // columns, self.viewport().height() // rows
        row, column = divmod(index, columns)
        top = (row - self.verticalScrollBar().value()) * height
        return QRect(column * width, top, width - _GAP_PX, height - _GAP_PX)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.viewport().rect(), theme.window)
            if not self.count:
                paint_placeholder(painter, self.viewport().rect(), self.placeholder)
            for index in self._in_sight():
                area = self.tile_area(index)
                if not area.intersects(event.rect()):
                    continue
                has_cursor = index == self.current and self.hasFocus()
                look = (has_cursor, self.is_picked(index), theme, self.devicePixelRatioF())
                painter.drawImage(area.topLeft(), _card(area.width(), area.height(), *look))
                self.paint_tile(painter, index, area.adjusted(5, 3, -5, -3))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self._tile_at(event.position().toPoint())
        if index is not None and event.button() == Qt.MouseButton.LeftButton:
            self.choose(index, event.modifiers())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._tile_at(event.position().toPoint()) is not None:
            self.opened.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        columns, rows = self._shape()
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

    def _shape(self) -> tuple[int, int]:
        """Columns and rows. Tiles stretch to fill the space, so that no row is cut off."""
        size, tile = self.viewport().size(), self._wanted_tile
        columns, rows = size.width() // tile.width(), size.height() // tile.height()
        if self.most and columns * rows > self.most:
            shapes = [(n, -(-self.most // n)) for n in range(1, columns + 1)]
            return max(shapes, key=lambda shape: min(columns / shape[0], rows / shape[1]))
        return max(columns, 1), max(rows, 1)

    def _in_sight(self) -> range:
        columns, rows = self._shape()
        first = self.verticalScrollBar().value() * columns
        return range(first, min(first + columns * rows, self.count))

    def _tile_at(self, point: QPoint) -> int | None:
        return next((i for i in self._in_sight() if self.tile_area(i).contains(point)), None)

    def _lay_out(self) -> None:
        columns, rows = self._shape()
        bar = self.verticalScrollBar()
        bar.setRange(0, max(-(-self.count // columns) - rows, 0))
        bar.setPageStep(rows)
        self.viewport().update()

    def _reveal(self) -> None:
        columns, rows = self._shape()
        bar, row = self.verticalScrollBar(), self.current // columns
        bar.setValue(min(max(bar.value(), row - rows + 1), row))
        self.viewport().update()


@lru_cache(32)
def _card(
    width: int, height: int, focused: bool, picked: bool, theme: Theme, pixel_ratio: float
) -> QImage:
    """Copying a card is several times faster than painting it. `theme` only tells cards apart."""
    area = QRectF(0, 0, width, height)
    return painted(
        QSize(width, height),
        pixel_ratio,
        lambda painter, _: paint_card(painter, area, focused=focused, picked=picked),
    )
