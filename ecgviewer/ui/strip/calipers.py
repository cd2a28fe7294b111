"""Calipers: an interval, a height, the marks that march out from them, and what they read."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QPainter, QPen

from ecgviewer.core.beats import Beats
from ecgviewer.ui.look.drawing import draw_tag
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.strip.geometry import StripGeometry

#: An interval is taken for a QT if it is this long, and begins this shortly before a beat's mark.
_QT_RANGE_S = (0.2, 0.8)
_QRS_ONSET_S = 0.15
_LONGEST_RR_S = 3.0
_CLOSEST_MARKS_PX = 12


@dataclass(frozen=True)
class Calipers:
    """Two points, each a sample and a height in pixels."""

    first: int
    second: int
    first_y: float
    second_y: float

    @property
    def start(self) -> int:
        return min(self.first, self.second)

    @property
    def length(self) -> int:
        return abs(self.second - self.first)

    def moved(self, samples: int, pixels: float = 0) -> "Calipers":
        return Calipers(
            self.first + samples,
            self.second + samples,
            self.first_y + pixels,
            self.second_y + pixels,
        )

    def opened(self, samples: int, pixels: float = 0) -> "Calipers":
        return replace(self, second=self.second + samples, second_y=self.second_y + pixels)

    def swapped(self) -> "Calipers":
        return Calipers(self.second, self.first, self.second_y, self.first_y)

    def reading(self, beats: Beats, fs: float, px_per_mv: float) -> str:
        seconds = self.length / fs
        parts = [f"{1000 * seconds:.0f} ms"]
        if seconds >= 0.1:
            parts.append(f"{60 / seconds:.0f} bpm")
        parts.append(f"{abs(self.second_y - self.first_y) / px_per_mv:.2f} mV")
        if rr_s := self._rr_before_qt_s(beats, fs):
            bazett, fridericia = (1000 * seconds / rr_s ** (1 / root) for root in (2, 3))
            parts.append(f"as QT: QTc {bazett:.0f} ms Bazett, {fridericia:.0f} ms Fridericia")
        return " · ".join(parts)

    def _rr_before_qt_s(self, beats: Beats, fs: float) -> float | None:
        index = int(np.searchsorted(beats.sample, self.start, side="right"))
        if not (_QT_RANGE_S[0] <= self.length / fs <= _QT_RANGE_S[1] and 0 < index < len(beats)):
            return None
        inside = beats.between(self.start + 1, self.start + self.length + 1)
        if inside.stop - inside.start != 1 or beats.sample[index] - self.start > _QRS_ONSET_S * fs:
            return None
        rr_s = float(beats.sample[index] - beats.sample[index - 1]) / fs
        return rr_s if rr_s <= _LONGEST_RR_S else None


def draw_calipers(
    painter: QPainter, geometry: StripGeometry, calipers: Calipers, reading: str
) -> None:
    theme = current_theme()
    top, bottom = geometry.top, geometry.bottom
    if calipers.length * geometry.px_per_sample >= _CLOSEST_MARKS_PX:
        painter.setPen(QPen(faded(theme.accent, 0.75), 1, Qt.PenStyle.DashLine))
        first = geometry.start + (calipers.start - geometry.start) % calipers.length
        for sample in range(first, geometry.stop, calipers.length):
            x = round(geometry.x_of(sample))
            painter.drawLine(x, top, x, bottom)
    if calipers.start > geometry.stop or calipers.start + calipers.length < geometry.start:
        return
    x1, x2 = (round(geometry.x_of(sample)) for sample in (calipers.first, calipers.second))
    painter.setPen(QPen(theme.accent, 1))
    painter.setBrush(theme.paper)
    for x, y in ((x1, calipers.first_y), (x2, calipers.second_y)):
        painter.drawLines([QLineF(x, top, x, bottom), QLineF(x1, y, x2, y)])
        painter.drawRect(x - 3, round(y) - 3, 6, 6)
    width = painter.fontMetrics().horizontalAdvance(reading) + 8
    left = max(min((x1 + x2 - width) / 2, geometry.column_width - width), 0)
    corner = QPointF(left, bottom - painter.fontMetrics().height() - 3)
    draw_tag(painter, corner, reading, theme.on_accent, theme.accent)
