"""Pictures that are painted in a thread, so that reading the signal never holds up the window."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QRect, QSize, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QRegion
from PySide6.QtWidgets import QWidget

from ecgviewer.core.errors import RecordingError
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext

#: Runs in a thread: it may use the signal and immutable data, but no widget and not the study.
Paint = Callable[[QPainter, QSize], object]


@dataclass(frozen=True)
class _PictureRequest:
    version: Hashable
    size: QSize
    pixel_ratio: float
    paint: Paint


class Pictures:
    """Keeps the pictures of one widget, and orders those that its last painting lacked."""

    def __init__(self, context: ReviewContext, widget: QWidget, keep: int = 1) -> None:
        self._context = context
        self._widget = widget
        self._keep = keep
        self._made: OrderedDict[Hashable, tuple[Hashable, QImage]] = OrderedDict()
        self._wanted: dict[Hashable, _PictureRequest] = {}
        self._working = False
        #: The part of the widget that was painted without its pictures.
        self._lacking = QRegion()
        self._timer = QTimer(widget, singleShot=True, interval=0)
        self._timer.timeout.connect(self._order)
        context.display.changed.connect(widget.update)

    @property
    def pending(self) -> bool:
        """Whether a picture that was asked for is still to be shown."""
        return not self._lacking.isEmpty()

    def draw(
        self, painter: QPainter, area: QRect, slot: Hashable, version: Hashable, paint: Paint
    ) -> None:
        """Show the picture in `slot`. An outdated one stands in until `version` is ready."""
        context, ratio = self._context, self._widget.devicePixelRatioF()
        look = (
            context.display.signal.filters,
            context.display.leads,
            current_theme(),
            area.size().toTuple(),
        )
        version = (version, look, ratio)
        made_version, image = self._made.get(slot, (None, None))
        if image is not None:
            self._made.move_to_end(slot)
            painter.drawImage(area, image)
        if made_version != version and not area.isEmpty():
            self._lacking += area
            if not self._working:
                self._wanted[slot] = _PictureRequest(version, area.size(), ratio, paint)
                self._timer.start()

    def _order(self) -> None:
        # One batch at a time, so that tiles which were scrolled past are never painted.
        orders, self._wanted, self._working = self._wanted, {}, True
        self._context.compute(self, partial(_fill, orders), self._take)

    def _take(self, made: dict[Hashable, tuple[Hashable, QImage]]) -> None:
        self._working = False
        self._made.update(made)
        self._keep = max(self._keep, len(made))
        while len(self._made) > self._keep:
            self._made.popitem(last=False)
        self._widget.update(self._lacking)
        self._lacking = QRegion()


def painted(size: QSize, pixel_ratio: float, paint: Paint) -> QImage:
    """What `paint` draws on a clear background."""
    image = QImage(size * pixel_ratio, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(pixel_ratio)
    image.fill(Qt.GlobalColor.transparent)
    # The window itself reports a recording that has gone missing.
    with QPainter(image) as painter, suppress(RecordingError):
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint(painter, size)
    return image


def _fill(orders: dict[Hashable, _PictureRequest]) -> dict[Hashable, tuple[Hashable, QImage]]:
    return {
        slot: (order.version, painted(order.size, order.pixel_ratio, order.paint))
        for slot, order in orders.items()
    }
