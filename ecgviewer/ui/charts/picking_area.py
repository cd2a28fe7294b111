"""A plot in which a region is drawn, with the mouse or the keyboard, to pick what lies in it."""

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from ecgviewer.ui.look.card import paint_card
from ecgviewer.ui.look.theme import current_theme, faded

PICKING_KEYS = (
    ("Arrows, Shift+arrows", "In a plot: move a box, change its size"),
    ("Space", "In a plot: select the beats in the box"),
)

_STEP = 0.02
_DIRECTIONS = {
    Qt.Key.Key_Left: QPointF(-_STEP, 0),
    Qt.Key.Key_Right: QPointF(_STEP, 0),
    Qt.Key.Key_Up: QPointF(0, -_STEP),
    Qt.Key.Key_Down: QPointF(0, _STEP),
}
#: A click picks what lies within this share of the plot around it.
_CLICK_REACH = QPointF(0.012, 0.012)


class PickingArea(QWidget):
    """Regions are in shares of the plot, from (0, 0) at its top left to (1, 1)."""

    def __init__(self, name: str, *, lasso: bool) -> None:
        super().__init__()
        self.region = QPolygonF()
        self._lasso = lasso
        self._pressed: QPointF | None = None
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def plot_area(self) -> QRect:
        raise NotImplementedError

    def paint_plot(self, painter: QPainter) -> None:
        raise NotImplementedError

    def pick(self, region: QPolygonF) -> None:
        raise NotImplementedError

    def to_pixels(self) -> QTransform:
        area = self.plot_area()
        return QTransform(area.width(), 0, 0, area.height(), area.left(), area.top())

    def set_region(self, region: QPolygonF) -> None:
        self.region = region
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_card(painter, QRectF(self.rect()), focused=self.hasFocus())
            self.paint_plot(painter)
            accent = current_theme().accent
            painter.setPen(QPen(accent, 1, Qt.PenStyle.DashLine))
            painter.setBrush(faded(accent, 0.12))
            painter.drawPolygon(self.to_pixels().map(self.region))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed = self._share(event)
            self.set_region(QPolygonF([self._pressed]))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        if self._lasso:
            self.region.append(self._share(event))
            self.update()
        else:
            self.set_region(QPolygonF(QRectF(self._pressed, self._share(event)).normalized()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        bounds = self.region.boundingRect()
        if max(bounds.width(), bounds.height()) < _CLICK_REACH.x():
            around = QRectF(self._pressed - _CLICK_REACH, self._pressed + _CLICK_REACH)
            self.set_region(QPolygonF(around))
        self._pressed = None
        self.pick(self.region)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _DIRECTIONS:
            sizing = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._steer(_DIRECTIONS[key], sizing=sizing)
        elif key == Qt.Key.Key_Space and not self.region.isEmpty():
            self.pick(self.region)
        else:
            event.ignore()

    def _steer(self, step: QPointF, *, sizing: bool) -> None:
        box = QRectF(0.45, 0.45, 0.1, 0.1) if self.region.isEmpty() else self.region.boundingRect()
        if sizing:
            box.setWidth(min(max(box.width() + step.x(), _STEP), 1))
            box.setHeight(min(max(box.height() + step.y(), _STEP), 1))
        else:
            box.translate(step)
        box.moveLeft(min(max(box.left(), 0), 1 - box.width()))
        box.moveTop(min(max(box.top(), 0), 1 - box.height()))
        self.set_region(QPolygonF(box))

    def _share(self, event: QMouseEvent) -> QPointF:
        point = self.to_pixels().inverted()[0].map(event.position())
        return QPointF(min(max(point.x(), 0), 1), min(max(point.y(), 0), 1))
