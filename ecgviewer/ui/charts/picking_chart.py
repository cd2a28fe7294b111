"""A chart in which a region is drawn, with the mouse or the keyboard, to pick what lies in it."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsPolygonItem

from ecgviewer.ui.charts.chart import ZOOM_KEYS, Chart
from ecgviewer.ui.look.theme import Theme, faded

PICKING_KEYS = (
    ("Arrows, Shift+arrows", "In a plot: move a box, change its size"),
    ("Space", "In a plot: select the beats in the box"),
    *ZOOM_KEYS,
)

#: A key's step and the first box's side, as shares of the plot.
_STEP = 0.02
_FIRST_BOX = 0.1
_DIRECTIONS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
#: A click picks what lies this near to it.
CLICK_REACH_PX = 3


class PickingChart(Chart):
    """The region is in the data's units, so it stays on its beats through zooming and panning."""

    def __init__(self, name: str, *, lasso: bool) -> None:
        super().__init__(name, zoom_y=True)
        self.region = QPolygonF()
        self._lasso = lasso
        self._pressed: QPointF | None = None
        self._outline = self.add_item(QGraphicsPolygonItem())
        self._outline.setZValue(1)
        self.viewport().setCursor(Qt.CursorShape.CrossCursor)

    def pick(self, region: QPolygonF) -> None:
        raise NotImplementedError

    def set_region(self, region: QPolygonF) -> None:
        self.region = region
        self._outline.setPolygon(region)

    def style_items(self, theme: Theme) -> None:
        self._outline.setPen(QPen(theme.accent, 0, Qt.PenStyle.DashLine))
        self._outline.setBrush(faded(theme.accent, 0.12))

    def zoom_centre(self) -> QPointF:
        return self.shown.center() if self.region.isEmpty() else self.region.boundingRect().center()

    def press(self, pixel: QPointF) -> None:
        self._pressed = pixel
        self.set_region(QPolygonF([self.to_data(pixel)]))

    def drag(self, pixel: QPointF) -> None:
        if self._pressed is None:
            return
        if self._lasso:
            self.region.append(self.to_data(pixel))
            self.set_region(self.region)
        else:
            self._set_box(QRectF(self._pressed, pixel))

    def release(self) -> None:
        if self._pressed is None:
            return
        if max(self._region_px().size().toTuple()) < CLICK_REACH_PX:
            reach = QPointF(CLICK_REACH_PX, CLICK_REACH_PX)
            self._set_box(QRectF(self._pressed - reach, self._pressed + reach))
        self._pressed = None
        self.pick(self.region)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _DIRECTIONS:
            sizing = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._steer(*_DIRECTIONS[key], sizing=sizing)
        elif key == Qt.Key.Key_Space and not self.region.isEmpty():
            self.pick(self.region)
        else:
            super().keyPressEvent(event)

    def _region_px(self) -> QRectF:
        return self.box.mapViewToScene(self.region).boundingRect()

    def _set_box(self, box_px: QRectF) -> None:
        corners = map(self.to_data, (box_px.topLeft(), box_px.bottomRight()))
        self.set_region(QPolygonF(QRectF(*corners).normalized()))

    def _steer(self, right: int, down: int, *, sizing: bool) -> None:
        """Move or resize the box. Pushed against the edge of a zoomed plot, it pans the plot."""
        area, box = self.box.geometry(), self._region_px()
        least = area.size() * _STEP
        if self.region.isEmpty() or not area.contains(box.center()):
            box = QRectF(QPointF(), area.size() * _FIRST_BOX)
            box.moveCenter(area.center())
        step = QPointF(right * least.width(), down * least.height())
        if sizing:
            box.setBottomRight(box.bottomRight() + step)
        else:
            box.translate(step)
        box.setSize(box.size().expandedTo(least).boundedTo(area.size()))
        wanted = box.topLeft()
        box.moveLeft(min(max(box.left(), area.left()), area.right() - box.width()))
        box.moveTop(min(max(box.top(), area.top()), area.bottom() - box.height()))
        if box.topLeft() != wanted:
            self.pan_pixels(box.topLeft() - wanted)
        self._set_box(box)
