"""The base of every chart: its theme, its axes, zooming, panning and the values at the pointer."""

from typing import TypeVar

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsItem, QGraphicsSimpleTextItem

from ecgviewer.ui.look.beat_kinds import BeatKind
from ecgviewer.ui.look.card import paint_card
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import Theme, current_theme
from ecgviewer.ui.widgets.controls import WHEEL_NOTCH, tool_button
from ecgviewer.ui.widgets.plain_text import plain_label

Item = TypeVar("Item", bound=QGraphicsItem)

ZOOM_KEYS = (
    ("Wheel or pinch; ] and [", "In a plot: zoom in and out"),
    ("Drag with the right button", "In a plot: move what is shown"),
)
#: pyqtgraph's names for the signs of the kinds of beat.
_SIGN_SYMBOLS = dict(zip(BeatKind, ("o", "t1", "t", "d", "+", "s"), strict=True))

_ZOOM_PER_NOTCH = 1.5
_ZOOM_KEYS = {"]": 2.0, "[": 0.5}
_PAN_PX_PER_NOTCH = 100
_READOUT_GAP_PX = 14
_HALF_LABEL_PX = 10
_LEFT = Qt.MouseButton.LeftButton


class Chart(pg.GraphicsView):
    """A plot that the wheel zooms and the right button pans. Subclasses use the left button.

    A subclass makes its items once and gives them new data in `draw`. An item taken out of the
    scene would be left to the garbage collector, which may run in a thread and crash Qt.
    """

    #: The range on show was zoomed or panned.
    moved = Signal()
    #: pyqtgraph and Qt send events before a subclass has made its items.
    _ready = False

    def __init__(self, name: str, *, zoom_y: bool) -> None:
        super().__init__(background=None)
        self._zoom_y = zoom_y
        self._whole = QRectF(0, 0, 1, 1)
        self._theme: Theme | None = None
        self._axes: list[pg.AxisItem] = []
        self._texts: list[QGraphicsSimpleTextItem] = []
        self._panned_from: QPointF | None = None
        self.small_font = scaled_font(self.font(), 0.8)
        self.box = self.add_box()
        self.readout = plain_label(role="readout")
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.show_all = tool_button("Show all", "Zoom out to the whole chart")
        self.show_all.setProperty("floating", True)
        self.show_all.clicked.connect(self.zoom_out)
        for widget in (self.show_all, self.readout):
            widget.setParent(self)
            widget.setFont(scaled_font(self.font(), 0.85))
            widget.hide()
        self.setAccessibleName(name)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        # Keys, clicks and dropped files are the widget's and the window's, not the scene's.
        self.setInteractive(False)
        self.setAcceptDrops(False)
        self.viewport().setAcceptDrops(False)
        self.viewport().setMouseTracking(True)

    def lay_out(self) -> None:
        """Give boxes, axes and texts their places for the widget's size."""
        raise NotImplementedError

    def style_items(self, theme: Theme) -> None:
        """Give the items their pens and brushes."""

    def draw(self) -> None:
        """Give the items their data. Called again when the size or the range on show changes."""

    def describe(self, pixel: QPointF) -> str:
        """The values at a point of the widget, in words; empty if there are none."""
        return ""

    def press(self, pixel: QPointF) -> None:
        """The left button went down."""

    def drag(self, pixel: QPointF) -> None:
        """The pointer moved with the left button down."""

    def release(self) -> None:
        """The left button went up."""

    def add_box(self) -> pg.ViewBox:
        box = pg.ViewBox(enableMenu=False, enableMouse=False, defaultPadding=0)
        box.disableAutoRange()
        self.addItem(box)
        return box

    def add_axis(self, axis: pg.AxisItem, box: pg.ViewBox | None = None) -> pg.AxisItem:
        axis.linkToView(box or self.box)
        axis.setStyle(tickFont=self.small_font, maxTickLevel=0, tickLength=3, tickAlpha=255)
        axis.setStyle(tickTextOffset=2, hideOverlappingLabels=False)
        axis.setZValue(self.box.zValue() - 1)  # its grid lines lie behind the data
        self.addItem(axis)
        self._axes.append(axis)
        return axis

    def add_item(self, item: Item, box: pg.ViewBox | None = None) -> Item:
        """Put an item, whose coordinates are the data's, in front of those added before."""
        (box or self.box).addItem(item, ignoreBounds=True)
        return item

    def add_text(self, text: str = "") -> QGraphicsSimpleTextItem:
        """Small plain text, whose coordinates are pixels."""
        item = QGraphicsSimpleTextItem(text)
        item.setFont(self.small_font)
        self.addItem(item)
        self._texts.append(item)
        return item

    def place(self, area: QRectF, box: pg.ViewBox | None = None) -> None:
        """Put a box at `area`, and its axes between that and the widget's edges."""
        box = box or self.box
        box.setGeometry(area)
        for axis in (axis for axis in self._axes if axis.linkedView() is box):
            if axis.orientation == "left":
                axis.setWidth(area.left())
                axis.setGeometry(QRectF(0, area.top(), area.left(), area.height()))
            else:
                axis.setHeight(below := self.height() - area.bottom())
                axis.setGeometry(QRectF(area.left(), area.bottom(), area.width(), below))

    def set_whole(self, whole: QRectF, closest_zoom: float) -> None:
        """Set the data's extent, beyond which there is no panning, and show all of it."""
        self._whole, closest_zoom = whole, max(closest_zoom, 1)
        limits = {"xMin": whole.left(), "xMax": whole.right()}
        limits["minXRange"] = whole.width() / closest_zoom
        if self._zoom_y:
            limits |= {"yMin": whole.top(), "yMax": whole.bottom()}
            limits["minYRange"] = whole.height() / closest_zoom
        self.box.setLimits(**limits)
        self.zoom_out()

    @property
    def shown(self) -> QRectF:
        """The part of the data that is on show."""
        return self.box.viewRect()

    def to_data(self, pixel: QPointF) -> QPointF:
        """The data's coordinates at a point of the widget, or at the nearest point of `box`."""
        point, shown = self.box.mapSceneToView(pixel), self.shown
        return QPointF(
            min(max(point.x(), shown.left()), shown.right()),
            min(max(point.y(), shown.top()), shown.bottom()),
        )

    def to_pixel(self, x: float, y: float = 0) -> QPointF:
        return self.box.mapViewToScene(QPointF(x, y))

    def zoom(self, factor: float, around: QPointF) -> None:
        """Magnify by `factor`, keeping the data at `around` where they are on screen."""
        width, closest = self.shown.width(), self.box.state["limits"]["xRange"][0] or 0
        # Scaling beyond a limit would shift the range instead.
        scale = min(max(width / factor, closest), self._whole.width()) / width
        self.box.scaleBy(x=scale, y=scale if self._zoom_y else None, center=around)
        self._show_moved()

    def zoom_out(self) -> None:
        whole = self._whole
        y_range = (whole.top(), whole.bottom()) if self._zoom_y else None
        self.box.setRange(xRange=(whole.left(), whole.right()), yRange=y_range)
        self._show_moved()

    def pan(self, step: QPointF) -> None:
        """Move the range on show by `step`, in the data's units."""
        self.box.translateBy(x=step.x(), y=step.y() if self._zoom_y else None)
        self._show_moved()

    def pan_pixels(self, shift: QPointF) -> None:
        """Move the data across the screen by `shift`."""
        self.pan(self.box.mapSceneToView(QPointF()) - self.box.mapSceneToView(shift))

    def zoom_centre(self) -> QPointF:
        """What the keys zoom in on."""
        return self.shown.center()

    def show_all_corner(self) -> QPoint:
        """Where the top left of the Show all button goes."""
        return QPoint(self.width() - self.show_all.width() - 4, 3)

    def redraw(self) -> None:
        """Bring the items up to date. A hidden chart waits until it is shown."""
        if not (self._ready and self.isVisible()):
            return
        if (theme := current_theme()) is not self._theme:
            self._theme = theme
            for axis in self._axes:
                axis.setPen(theme.border)
                axis.setTextPen(theme.muted)
            for text in self._texts:
                text.setBrush(theme.muted)
            self.style_items(theme)
            self.viewport().update()
        self.show_all.setVisible(self.shown.width() < 0.999 * self._whole.width())
        self.draw()

    def drawBackground(self, painter: QPainter, area: QRectF) -> None:
        painter.save()
        painter.fillRect(area, current_theme().window)
        paint_card(painter, QRectF(self.rect()), focused=self.hasFocus())
        painter.restore()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event is not None:
            self._ready = True
            self.lay_out()
            self.show_all.adjustSize()
            self.show_all.move(self.show_all_corner())
            self.redraw()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.redraw()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self.redraw()

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.hide()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.readout.hide()
        if event.button() == _LEFT:
            self.press(event.position())
        else:
            self._panned_from = event.position()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel = event.position()
        if event.buttons() & _LEFT:
            self.drag(pixel)
        elif event.buttons() and self._panned_from is not None:
            self.pan_pixels(pixel - self._panned_from)
            self._panned_from = pixel
        else:
            self._read_out(pixel)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._panned_from = None
        if event.button() == _LEFT:
            self.release()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A trackpad sends fractions of a notch, and pans with a sideways swipe."""
        sideways, upwards = (delta / WHEEL_NOTCH for delta in event.angleDelta().toTuple())
        if abs(sideways) > abs(upwards) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.pan_pixels(QPointF(max(sideways, upwards, key=abs) * _PAN_PX_PER_NOTCH, 0))
        else:
            self.zoom(_ZOOM_PER_NOTCH**upwards, self.to_data(event.position()))
        self._read_out(event.position())

    def viewportEvent(self, event: QEvent) -> bool:
        pinch = Qt.NativeGestureType.ZoomNativeGesture
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == pinch:
            self.zoom(max(1 + event.value(), 0.5), self.to_data(event.position()))
            return True
        return super().viewportEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if factor := _ZOOM_KEYS.get(event.text()):
            self.zoom(factor, self.zoom_centre())
        else:
            event.ignore()

    def _show_moved(self) -> None:
        self.readout.hide()  # other data lie under the pointer now
        self.redraw()
        self.moved.emit()

    def _read_out(self, pixel: QPointF) -> None:
        """Show the values beside the pointer, on whichever side has room."""
        label, text = self.readout, self.describe(pixel)
        label.setText(text)
        label.adjustSize()
        corner = []
        for at, size, room in (
            (pixel.x(), label.width(), self.width()),
            (pixel.y(), label.height(), self.height()),
        ):
            after = at + _READOUT_GAP_PX
            corner.append(
                int(after if after + size <= room else max(at - _READOUT_GAP_PX - size, 0))
            )
        label.move(*corner)
        label.setVisible(bool(text))


class GridAxis(pg.AxisItem):
    """A left axis whose ticks are faint lines across the plot."""

    def __init__(self) -> None:
        super().__init__("left")
        self.setGrid(255)

    def style_lines(self, theme: Theme) -> None:
        self.setPen(None)
        self.setTickPen(theme.window)

    def boundingRect(self) -> QRectF:
        """Leave room at both ends, since pyqtgraph leaves out a label that does not fit."""
        return super().boundingRect().adjusted(0, -_HALF_LABEL_PX, 0, _HALF_LABEL_PX)


def sign_item(kind: BeatKind, size_px: int) -> pg.ScatterPlotItem:
    """A scatter plot of one kind's sign. Its colour is for `style_items` to give."""
    return pg.ScatterPlotItem(symbol=_SIGN_SYMBOLS[kind], size=size_px, pen=None, antialias=True)


def describe_counts(counts: NDArray[np.integer]) -> str:
    """The number of beats of each kind, in the form 1,204 N · 3 V."""
    return " · ".join(f"{counts[kind]:,} {kind.short_name}" for kind in BeatKind if counts[kind])
