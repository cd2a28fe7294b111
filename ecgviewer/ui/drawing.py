"""Fast painting of NumPy curves with QPainter."""

import numpy as np
import shiboken6
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPolygonF

from ecgviewer.core.spans import runs_of


def polygon(x: NDArray[np.number], y: NDArray[np.number]) -> QPolygonF:
    """The points (x, y), written straight into Qt's memory rather than one call a point."""
    points = QPolygonF()
    if len(x):
        points.resize(len(x))
        memory = shiboken6.VoidPtr(points.data(), len(x) * 16, True)
        pairs = np.frombuffer(memory, np.float64).reshape(-1, 2)  # type: ignore[call-overload]
        pairs[:, 0], pairs[:, 1] = x, y
    return points


def draw_curve(
    painter: QPainter, left: float, step: float, y: NDArray[np.floating], *, heavy: bool = False
) -> None:
    """Join the points (left + n * step, y[n]), in pixels, leaving a gap at each NaN.

    Where a pixel holds many points only its lowest and highest are drawn, so no spike is lost.
    Keep the pen at most one pixel wide: Qt draws wider ones several times slower. `heavy` has
    their look at a fraction of the cost, by drawing the curve twice, half a pixel apart.
    """
    crowd = int(1 / step)
    if crowd > 2 and len(y) >= crowd:
        columns = y[: len(y) // crowd * crowd].reshape(-1, crowd)
        low, high = columns.min(1), columns.max(1)
        rising = columns[:, 0] <= columns[:, -1]
        y = np.stack([np.where(rising, low, high), np.where(rising, high, low)], 1).ravel()
        left, step = left + step * crowd / 4, step * crowd / 2
    x = left + step * np.arange(len(y))
    for start, stop in zip(*runs_of(np.isfinite(y)), strict=True):
        points = polygon(x[start:stop], y[start:stop])
        painter.drawPolyline(points)
        if heavy:
            painter.drawPolyline(points.translated(0.4, 0.4))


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
