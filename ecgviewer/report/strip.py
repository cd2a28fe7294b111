"""One ECG strip on millimetre paper, at its true scale."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.labels import Group, short_name
from ecgviewer.dsp.display import FilteredSignal, monitoring_leads
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.waves.wave_marks import unanswered_marks
from ecgviewer.findings.words.wording import format_time
from ecgviewer.report.blocks import Block
from ecgviewer.report.canvas import (
    BRAND,
    BRAND_TINT,
    GROUP_COLOURS,
    INK,
    LOST,
    MUTED,
    TINY,
    WIDTH_MM,
    Canvas,
    Style,
)

SPEED_MM_S = 25.0
GAIN_MM_MV = 10.0
_PULSE_MM = 10.0
STRIP_S = (WIDTH_MM - _PULSE_MM) / SPEED_MM_S
MOST_LEADS = 3
CONTEXT_S = 70.0

_MINOR_GRID = "#f8dcd9"
_MAJOR_GRID = "#eba9a3"
#: An interval needs this width for its figure, and more if the strip's end cuts it short.
_LABELLED_INTERVAL_MM = 7.5
_CUT_INTERVAL_MM = 14.0
_LABELS_MM = 4.2
_LEGEND_MM = 3.6
_CONTEXT_MM = 7.0
#: A lead gets the height that its waves need, within these limits; the gain never changes.
_LEAD_MM = (15, 60)
#: The filtered signal holds nothing that needs more points than this.
_DRAWN_HZ = 250
_UNANSWERED = {"x": "blocked P", "^": "no capture"}


def best_leads(snapshot: Snapshot, start: int, stop: int) -> list[int]:
    """The `MOST_LEADS` that are usable for longest in this range, the best first.

    Of equally good ones, those that the window shows.
    """
    usable, leads = snapshot.lead_usable, snapshot.recording.leads
    rows = sorted(range(len(leads)), key=lambda row: row not in monitoring_leads(leads))
    if usable is None or len(usable) != len(leads):
        return rows[:MOST_LEADS]
    window = QUALITY_WINDOW_S * snapshot.recording.fs
    good = usable[:, int(start / window) : int(stop / window) + 1].sum(axis=1)
    return sorted(rows, key=lambda row: -good[row])[:MOST_LEADS]


class PrintedStrip:
    """`STRIP_S` seconds from `start`. A bar under the labels shows what is `marked`."""

    def __init__(
        self,
        snapshot: Snapshot,
        signal: FilteredSignal,
        start: int,
        marked: tuple[int, int],
        lead: str | None = None,
        most_leads: int = MOST_LEADS,
    ) -> None:
        """`lead` is shown, whichever others are."""
        self._snapshot, self._signal, self._marked = snapshot, signal, marked
        self._recording, self._fs = snapshot.recording, snapshot.recording.fs
        self._start, self._stop = start, start + round(STRIP_S * self._fs)
        self._leads = best_leads(snapshot, self._start, self._stop)[:most_leads]
        if lead in (leads := self._recording.leads) and leads.index(lead) not in self._leads:
            self._leads[-1] = leads.index(lead)
        self._stride = max(int(self._fs // _DRAWN_HZ), 1)
        mv = signal.read(self._start, self._stop)[sorted(self._leads), :: self._stride]
        self._waves_mm = GAIN_MM_MV * mv
        self._bands = [_band(wave) for wave in self._waves_mm]
        self._paper_mm = sum(height for height, _ in self._bands)

    def block(self, *, with_context: bool) -> Block:
        def paint(canvas: Canvas) -> None:
            self._paint_labels(canvas)
            with canvas.at(0, _LABELS_MM):
                paint_paper(canvas, int(WIDTH_MM), self._paper_mm)
                self._paint_leads(canvas)
                self._paint_unanswered(canvas)
            with canvas.at(0, _LABELS_MM + self._paper_mm):
                self._paint_legend(canvas)
            if with_context:
                with canvas.at(0, _LABELS_MM + self._paper_mm + _LEGEND_MM):
                    self._paint_context(canvas)

        return Block(_LABELS_MM + self._paper_mm + _LEGEND_MM + with_context * _CONTEXT_MM, paint)

    def _x(self, samples: NDArray[np.int64]) -> NDArray[np.float64]:
        return _PULSE_MM + SPEED_MM_S * (samples - self._start) / self._fs

    def _paint_leads(self, canvas: Canvas) -> None:
        x = self._x(np.arange(self._start, self._stop, self._stride))
        top = 0
        with canvas.at(0, 0, clip=(WIDTH_MM, self._paper_mm)):
            for lead, wave, (height, zero) in zip(
                sorted(self._leads), self._waves_mm, self._bands, strict=True
            ):
                canvas.curve(x, top + zero - wave, INK, 0.22)
                foot = top + height - 4
                pulse_mv = np.array([0, 0, 1, 1, 0, 0])
                canvas.curve([0.5, 2.5, 2.5, 7.5, 7.5, 9.5], foot - GAIN_MM_MV * pulse_mv, MUTED)
                name = Style(6.5, INK, bold=True)
                canvas.text(0.8, foot + 0.4, name.elided(self._recording.leads[lead], 30), name)
                top += height

    def _paint_unanswered(self, canvas: Canvas) -> None:
        """Point at each P wave and pacing spike that led to no beat."""
        marks, style = unanswered_marks(self._snapshot), Style(6, BRAND, bold=True)
        marks = marks.take((marks.sample >= self._start) & (marks.sample < self._stop))
        for x, symbol in zip(self._x(marks.sample).tolist(), marks.symbol.tolist(), strict=True):
            canvas.text(x, 0.2, _UNANSWERED[symbol], style, "centre")
            canvas.curve([x, x], [3, 5.5], BRAND, 0.25)

    def _paint_labels(self, canvas: Canvas) -> None:
        """Each beat's symbol, and between them the intervals in ms."""
        beats, intervals = self._snapshot.beats, self._snapshot.intervals
        rows = beats.between(self._start, self._stop)
        for x, symbol, group, counted in zip(
            self._x(beats.sample[rows]).tolist(),
            beats.symbol[rows].tolist(),
            beats.group[rows].tolist(),
            intervals.counted[rows].tolist(),
            strict=True,
        ):
            if counted:
                style = Style(7.5, GROUP_COLOURS[group], bold=group != Group.N)
                canvas.text(x, -0.2, short_name(symbol), style, "centre")
        first, stop = np.searchsorted(intervals.sample, [self._start, self._stop])
        for row in range(first, min(stop + 1, len(intervals))):
            ends = np.array([intervals.sample[row] - intervals.rr[row], intervals.sample[row]])
            left, right = self._x(ends).clip(_PULSE_MM, WIDTH_MM)
            is_cut = ends[0] < self._start or ends[1] >= self._stop
            if right - left > (_CUT_INTERVAL_MM if is_cut else _LABELLED_INTERVAL_MM):
                ms = f"{1000 * intervals.rr[row] / self._fs:.0f}"
                canvas.text((left + right) / 2, 0.4, ms, Style(5.5, MUTED), "centre")

        shown = Ranges.merged([self._start], [self._stop])
        marked = Ranges.merged(self._marked[:1], self._marked[1:])
        for ranges, colour in ((marked & shown, BRAND), (intervals.not_analysed & shown, LOST)):
            for left, right in zip(self._x(ranges.start), self._x(ranges.stop), strict=True):
                width = min(right + 0.8, WIDTH_MM) - left + 0.8
                canvas.box(left - 0.8, _LABELS_MM - 0.8, width, 0.6, colour)
                if colour == LOST and right - left > 16:
                    canvas.text((left + right) / 2, 0.2, "not analysed", TINY, "centre")

    def _paint_legend(self, canvas: Canvas) -> None:
        canvas.text(_PULSE_MM, 0.3, format_time(self._start, self._recording), TINY)
        scale = f"{SPEED_MM_S:g} mm/s, {GAIN_MM_MV:g} mm/mV, {self._signal.filters.describe()}"
        canvas.text(WIDTH_MM, 0.3, scale, TINY, "right")

    def _paint_context(self, canvas: Canvas) -> None:
        """The best lead around the strip, small and not to scale, with the strip's part shaded."""
        columns, width = 1000, WIDTH_MM - _PULSE_MM
        per_column = round(CONTEXT_S * self._fs / columns)
        length = columns * per_column
        start = (self._start + self._stop - length) // 2
        start = max(min(start, self._recording.n_samples - length), 0)
        left, right = width * (np.array([self._start, self._stop]) - start) / length
        canvas.text(0, 2, f"{CONTEXT_S:g} s", TINY)
        mv = self._signal.read(start, start + length)[self._leads[0]].reshape(columns, per_column)
        wave = np.column_stack([mv.min(axis=1), mv.max(axis=1)]).ravel()
        with canvas.at(_PULSE_MM, 0, clip=(width, _CONTEXT_MM)):
            canvas.box(left, 0, right - left, _CONTEXT_MM, BRAND_TINT)
            if np.isfinite(wave).any():
                low, high = np.nanpercentile(wave, [0.5, 99.5])
                y = _CONTEXT_MM * (0.5 - 0.85 * (wave - (low + high) / 2) / max(high - low, 0.5))
                canvas.curve(np.linspace(0, width, len(wave)), y, MUTED, 0.1)


def paint_paper(canvas: Canvas, width_mm: int, height_mm: int) -> None:
    for every_mm, colour, line_mm in ((1, _MINOR_GRID, 0.08), (5, _MAJOR_GRID, 0.14)):
        upright = [(x, 0, x, height_mm) for x in range(0, width_mm + 1, every_mm)]
        level = [(0, y, width_mm, y) for y in range(0, height_mm + 1, every_mm)]
        canvas.lines(upright + level, colour, line_mm)


def _band(wave_mm: NDArray[np.float32]) -> tuple[int, float]:
    """A lead's height in whole large squares, and how far below its top zero lies."""
    valid = wave_mm[np.isfinite(wave_mm)]
    low, high = (float(valid.min()), float(valid.max())) if len(valid) else (0.0, 0.0)
    height = int(np.clip(5 * np.ceil((high - low + 1.5) / 5), *_LEAD_MM))
    # Where a wild swing cannot fit, it is the swing that is cut off and not the baseline.
    middle = (low + high) / 2 if high - low < height else float(np.median(valid))
    return height, height / 2 + middle
