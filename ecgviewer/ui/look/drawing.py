"""Fast painting of NumPy curves with QPainter."""

import numpy as np
import shiboken6
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPolygonF

from ecgviewer.core.spans import runs_of

Shifts = tuple[tuple[float, float], ...]
#: The looks of pens that are 1.5 and 3 pixels wide.
HEAVY: Shifts = ((0.4, 0.4),)
BROAD: Shifts = ((-1, 0), (1, 0), (0, -1), (0, 1))


def polygon(x: NDArray[np.number], y: NDArray[np.number]) -> QPolygonF:
    """The points (x, y), written straight into Qt's memory rather than one call a point."""
    points = QPolygonF()
    if len(x):
        points.resize(len(x))
        memory = shiboken6.VoidPtr(points.data(), len(x) * 16, True)  # type: ignore[call-arg, arg-type]
        pairs = np.frombuffer(memory, np.float64).reshape(-1, 2)  # type: ignore[call-overload]
        pairs[:, 0], pairs[:, 1] = x, y
    return points


def extremes(y: NDArray[np.floating], crowd: int) -> NDArray[np.floating]:
    """The lowest and the highest of each `crowd` values, in the order in which the curve runs."""
    # NumPy is far quicker along a long axis than along a short one.
    columns = np.ascontiguousarray(y[: len(y) // crowd * crowd].reshape(-1, crowd).T)
    low, high = columns.min(0), columns.max(0)
    rising = columns[0] <= columns[-1]
    y = np.empty(2 * len(low))
    y[::2], y[1::2] = np.where(rising, low, high), np.where(rising, high, low)
    return y


class Curve:
    """The points (left + n * step, y[n]), in pixels, with a gap at each NaN.

    Where a pixel holds many points only its lowest and highest are drawn, so no spike is lost.
    Keep the pen at most one pixel wide: Qt draws wider ones several times slower. Drawing the
    curve again at a few `shifts` has their look at a fraction of the cost.
    """

    def __init__(self, left: float, step: float, y: NDArray[np.floating]) -> None:
        crowd = round(1 / step)
        if crowd > 2 and len(y) >= crowd:
            y = extremes(y, crowd)
            left, step = left + step * crowd / 4, step * crowd / 2
        self._left, self._step = left, step
        self._x, self._y = left + step * np.arange(len(y)), y
        valid = np.isfinite(y)
        self._runs = [(0, len(y))] if valid.all() else np.transpose(runs_of(valid)).tolist()

    def draw(
        self, painter: QPainter, shifts: Shifts = (), left: float = -1e9, right: float = 1e9
    ) -> None:
        """Draw the part between two x. Parts that share an x join up."""
        first = round((left - self._left) / self._step)
        last = round((right - self._left) / self._step)
        for start, stop in self._runs:
            start, stop = max(start, first), min(stop, last + 1)
            if start < stop:
                points = polygon(self._x[start:stop], self._y[start:stop])
                painter.drawPolyline(points)
                for shift in shifts:
                    painter.drawPolyline(points.translated(*shift))


def draw_curve(
    painter: QPainter, left: float, step: float, y: NDArray[np.floating], *, heavy: bool = False
) -> None:
    """Draw the points (left + n * step, y[n]) with the painter's pen; see `Curve`."""
    Curve(left, step, y).draw(painter, HEAVY if heavy else ())


def draw_tag(
    painter: QPainter, corner: QPointF, text: str, colour: QColor, background: QColor
) -> QRectF:
    """One line of text on a plate whose top left is `corner`; returns the plate."""
    metrics = painter.fontMetrics()
    plate = QRectF(corner, QSizeF(metrics.horizontalAdvance(text) + 8, metrics.height() + 1))
    painter.fillRect(plate, background)
    painter.setPen(colour)
    painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, text)
    return plate


def scaled_font(font: QFont, factor: float = 1.0, *, bold: bool = False) -> QFont:
    result = QFont(font)
    result.setPointSizeF(font.pointSizeF() * factor)
    result.setBold(bold)
    return result
