"""Painting the overview: heart rate above, lanes below, clock time at the foot."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPen

from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.ui.charts.lanes import Lane, Marks, Samples
from ecgviewer.ui.look.drawing import draw_curve, polygon
from ecgviewer.ui.look.theme import current_theme, faded

AXIS_PX = 14
_NAMES_PX = 58
_RIGHT_PX = 8
_TOP_PX = 4
#: The heart rate is averaged over at least this many pixels and this long.
_RATE_BIN_PX = 2
_SHORTEST_BIN_S = 4
_TICK_SPACING_PX = 110
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)
_RIGHT_ALIGNED = (
    Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
)


@dataclass(frozen=True)
class Chart:
    """The samples from `start` to `stop` across a widget."""

    width: int
    height: int
    lane_count: int
    lane_px: int
    start: int
    stop: int

    @cached_property
    def plot(self) -> QRectF:
        """Heart rate and lanes together."""
        width = max(self.width - _NAMES_PX - _RIGHT_PX, _RATE_BIN_PX)
        return QRectF(_NAMES_PX, _TOP_PX, width, self.height - _TOP_PX - AXIS_PX)

    @cached_property
    def edges(self) -> Samples:
        """The first sample of each pixel, and the end of the last."""
        return np.linspace(self.start, self.stop, int(self.plot.width()) + 1).astype(np.int64)

    def lane_area(self, row: int) -> QRectF:
        top = self.plot.bottom() - (self.lane_count - row) * self.lane_px
        return QRectF(self.plot.left(), top + 1, self.plot.width(), self.lane_px - 1)

    def lane_at(self, y: float) -> int | None:
        row = int((y - self.lane_area(0).top()) // self.lane_px)
        return row if 0 <= row < self.lane_count else None

    def x_of(self, sample: float) -> float:
        return (
            self.plot.left() + (sample - self.start) / (self.stop - self.start) * self.plot.width()
        )

    def sample_at(self, x: float) -> int:
        share = min(max((x - self.plot.left()) / self.plot.width(), 0), 1)
        return round(self.start + share * (self.stop - self.start))


def draw_heart_rate(painter: QPainter, chart: Chart, heart_rate: HeartRate) -> None:
    """The mean as a line, in a band from the lowest to the highest rate."""
    theme = current_theme()
    samples_per_px = (chart.stop - chart.start) / chart.plot.width()
    bin_px = max(ceil(_SHORTEST_BIN_S * heart_rate.intervals.fs / samples_per_px), _RATE_BIN_PX)
    low, mean, high = heart_rate.trend(chart.edges[::bin_px])
    if np.isnan(mean).all():
        return
    low, high = np.fmin(low, mean), np.fmax(high, mean)
    floor = 10 * (min(np.nanmin(low), 60) // 10)
    ceiling = min(max(np.nanmax(high), 100), 300)
    top, bottom = chart.plot.top() + 2, chart.lane_area(0).top() - 3
    px_per_bpm = (bottom - top) / (ceiling - floor)
    every = next((step for step in (25, 50, 100) if step * px_per_bpm >= 13), 100)
    for bpm in range(every * -int(-floor // every), int(ceiling) + 1, every):
        y = round(bottom - (bpm - floor) * px_per_bpm)
        painter.fillRect(QRectF(chart.plot.left(), y, chart.plot.width(), 1), theme.window)
        painter.setPen(theme.muted)
        painter.drawText(
            QRectF(0, min(y, bottom - 3) - 6, _NAMES_PX - 5, 12), _RIGHT_ALIGNED, f"{bpm} bpm"
        )
    low, mean, high = (
        bottom - (np.minimum(y, ceiling) - floor) * px_per_bpm for y in (low, mean, high)
    )
    left = chart.plot.left() + bin_px / 2
    x = left + bin_px * np.arange(len(mean))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded(theme.accent, 0.25))
    for first, last in zip(*runs_of(np.isfinite(low)), strict=True):
        run = slice(first, last)
        painter.drawPolygon(polygon(np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]]))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(theme.accent, 0))
    draw_curve(painter, left, bin_px, mean)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def draw_lane(painter: QPainter, chart: Chart, row: int, lane: Lane) -> None:
    theme, area = current_theme(), chart.lane_area(row)
    painter.fillRect(area, theme.window)
    painter.setPen(theme.muted)
    painter.drawText(QRectF(0, area.top(), _NAMES_PX - 5, area.height()), _RIGHT_ALIGNED, lane.name)
    for marks in lane.marks:
        if len(marks.start):
            top, bottom = (area.top() + share * area.height() for share in marks.height)
            target = QRectF(area.left(), top, area.width(), max(bottom - top, 1))
            painter.drawImage(target, _row_of_pixels(marks, chart.edges))


def draw_axis(
    painter: QPainter, chart: Chart, recording: Recording, clock: Callable[[float], str]
) -> None:
    """Ticks at round times of day."""
    theme, fs, began = current_theme(), recording.fs, recording.start_time
    least_s = _TICK_SPACING_PX * (chart.stop - chart.start) / fs / chart.plot.width()
    step_s = next(
        (step for step in _TICK_STEPS_S if step >= least_s), -(-least_s // 86_400) * 86_400
    )
    offset_s = 3600 * began.hour + 60 * began.minute + began.second if began else 0
    first_s = -(-(chart.start / fs + offset_s) // step_s) * step_s - offset_s
    painter.setPen(theme.muted)
    for elapsed_s in np.arange(first_s, chart.stop / fs, step_s).tolist():
        x, text = round(chart.x_of(elapsed_s * fs)), clock(elapsed_s * fs + 0.5)
        text = text.removesuffix(":00") if began and step_s >= 60 else text
        if x + painter.fontMetrics().horizontalAdvance(text) + 4 < chart.width:
            painter.fillRect(QRectF(x, chart.plot.bottom(), 1, AXIS_PX - 3), theme.border)
            painter.drawText(QPointF(x + 3, chart.height - 3), text)


def _row_of_pixels(marks: Marks, edges: Samples) -> QImage:
    opacities = marks.opacities(edges)
    if marks.stop is not None:  # a 3 s pause is a fraction of a pixel in a day
        opacities[1:] = np.maximum(opacities[1:], opacities[:-1])
    pixels = (255 * opacities).astype(np.uint32) << 24 | marks.colour.rgb() & 0xFFFFFF
    return QImage(pixels.tobytes(), len(pixels), 1, QImage.Format.Format_ARGB32).copy()
