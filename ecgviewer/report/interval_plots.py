"""The histogram of intervals and the Lorenz plot, side by side."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group
from ecgviewer.findings.intervals import Intervals
from ecgviewer.report.blocks import Block, heading
from ecgviewer.report.canvas import BRAND, GROUP_COLOURS, SMALL_MUTED, TINY, Canvas, Style
from ecgviewer.report.trend_charts import round_step

_LONGEST_MS = 2000
_BIN_MS = 20
_TICK_MS = 500
_BINS = _LONGEST_MS // _BIN_MS
_SIDE_MM = 56.0
_HISTOGRAM_MM = 92.0
_TOP_MM = 5.0
_LORENZ_SHADES = ("#b4c8e0", "#7c9cc4", "#436c9e", BRAND)


def interval_blocks(intervals: Intervals) -> Iterator[Block]:
    def paint(canvas: Canvas) -> None:
        with canvas.at(18, _TOP_MM):
            _histogram(canvas, intervals)
        with canvas.at(126, _TOP_MM):
            _lorenz(canvas, intervals)

    yield heading("Intervals")
    yield Block(_TOP_MM + _SIDE_MM + 5, paint)


def _bins(intervals: Intervals) -> NDArray[np.intp]:
    return np.minimum(intervals.rr * 1000 / (_BIN_MS * intervals.fs), _BINS - 1).astype(np.intp)


def _histogram(canvas: Canvas, intervals: Intervals) -> None:
    bins, groups = _bins(intervals)[intervals.linked], intervals.group[intervals.linked]
    tallest = int(np.bincount(bins, minlength=1).max())
    step = round_step(tallest, 5)
    top = step * (tallest // step + 1)
    _axes(canvas, "RR interval, ms, by the group of its second beat", _HISTOGRAM_MM, top, step)
    width, stacked, legend_x = _HISTOGRAM_MM / _BINS, np.zeros(_BINS), _HISTOGRAM_MM
    for group in reversed(Group):
        heights = np.bincount(bins[groups == int(group)], minlength=_BINS) * _SIDE_MM / top
        stacked += heights
        for number in np.flatnonzero(heights).tolist():
            y = _SIDE_MM - stacked[number]
            canvas.box(number * width, y, 0.85 * width, heights[number], GROUP_COLOURS[group])
        if heights.any():
            name = "Paced, Q" if group == Group.Q else group.name
            canvas.text(legend_x, -4.4, name, Style(7.5, GROUP_COLOURS[group], True), "right")
            legend_x -= 2.5 + 1.5 * len(name)


def _lorenz(canvas: Canvas, intervals: Intervals) -> None:
    _axes(canvas, "Each interval against the one before, ms", _SIDE_MM, _LONGEST_MS, _TICK_MS)
    bins, pairs = _bins(intervals), intervals.linked[:-1] & intervals.linked[1:]
    cells, counts = np.unique(bins[:-1][pairs] * _BINS + bins[1:][pairs], return_counts=True)
    darkness = np.log(counts) / np.log(counts.max(initial=1) + 1)
    side = _SIDE_MM / _BINS
    for cell, dark in zip(cells.tolist(), darkness.tolist(), strict=True):
        before, after = divmod(cell, _BINS)
        shade = _LORENZ_SHADES[int(dark * len(_LORENZ_SHADES))]
        canvas.box(before * side, _SIDE_MM - (after + 1) * side, side, side, shade)


def _axes(canvas: Canvas, caption: str, width_mm: float, top: int, step: int) -> None:
    canvas.text(0, -4.4, caption, SMALL_MUTED)
    for value in range(0, top + 1, step):
        y = _SIDE_MM * (1 - value / top)
        canvas.lines([0, y, width_mm, y], width_mm=0.1)
        canvas.text(-1.5, y - TINY.line_mm / 2, f"{value:,}", TINY, "right")
    for ms in range(0, _LONGEST_MS + 1, _TICK_MS):
        x = width_mm * ms / _LONGEST_MS
        canvas.lines([x, 0, x, _SIDE_MM + 0.8], width_mm=0.1)
        canvas.text(x, _SIDE_MM + 0.9, f"{'≥' * (ms == _LONGEST_MS)}{ms:,}", TINY, "centre")
