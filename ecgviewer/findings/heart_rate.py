"""The heart rate through the recording."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.caching import Memo
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.ranges import Ranges

Rates = tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class HeartRate:
    """The mean rate in each window of consecutive real intervals, whatever the beats' groups."""

    intervals: Intervals
    #: Each window's first and last beat.
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    #: Its middle.
    sample: NDArray[np.int64]
    bpm: NDArray[np.float64]
    #: How many intervals a window has, and True at each row of `intervals` that begins one.
    window: int
    begins: NDArray[np.bool_]
    #: No label changes a trend, so these pass to the copies that are made after an edit.
    _trends: Memo[Rates] = field(default_factory=lambda: Memo(4), repr=False)

    @classmethod
    def of(cls, intervals: Intervals, window: int) -> "HeartRate":
        """Over `window` intervals at a time."""
        links = intervals.links_so_far
        start, end = intervals.sample[:-window], intervals.sample[window:]
        whole = (links[window:] - links[:-window] == window) & (end > start)
        start, end = start[whole], end[whole]
        bpm = 60 * window * intervals.fs / (end - start)
        return cls(intervals, start, end, (start + end) >> 1, bpm, window, whole)

    @cached_property
    def mean_bpm(self) -> float | None:
        length = self.intervals.rr.sum()
        return (
            float(60 * self.intervals.fs * self.intervals.linked.sum() / length) if length else None
        )

    def mean_within(self, ranges: Ranges, among: NDArray[np.bool_] | bool = True) -> float | None:
        """Over the real intervals that end in `ranges`, at the rows `among`."""
        intervals = self.intervals
        chosen = ranges.contains(intervals.sample) & intervals.linked & among
        length = intervals.rr @ chosen
        return float(60 * intervals.fs * np.count_nonzero(chosen) / length) if length else None

    def wholly_within(self, ranges: Ranges) -> NDArray[np.bool_]:
        """True for each window that lies in one of the `ranges`."""
        first, stop = self.start.searchsorted(ranges.start), self.end.searchsorted(ranges.stop)
        return Ranges.merged(first, stop).mask(len(self.start))

    def wholly_among(self, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """True for each window all of whose beats are among these rows of the `intervals`."""
        whole = among[: len(self.begins)].copy()
        for step in range(1, self.window + 1):
            whole &= among[step : step + len(whole)]
        return whole[self.begins]

    def windows_within(self, ranges: Ranges) -> NDArray[np.intp]:
        """The numbers of the windows that start and end in `ranges`."""
        return np.flatnonzero(ranges.contains(self.start) & ranges.contains(self.end))

    def trend(self, edges: ArrayLike) -> Rates:
        """The lowest, mean and highest rate between each two increasing samples; NaN if none."""
        samples = np.ceil(edges).astype(np.int64)
        return self._trends.get(samples.tobytes(), lambda: self._trend(samples))

    def _trend(self, samples: NDArray[np.int64]) -> Rates:
        beats = np.searchsorted(self.intervals.sample, samples)
        # An interval belongs to the bin in which it ends, so each bin starts a beat early.
        mean = self.intervals.mean_bpm(np.maximum(beats[:-1] - 1, 0), beats[1:])
        low, high = np.full((2, len(mean)), np.nan)
        windows = np.searchsorted(self.sample, samples)
        filled = np.diff(windows) > 0
        if filled.any():
            bpm, firsts = self.bpm[: windows[-1]], windows[:-1][filled]
            low[filled] = np.minimum.reduceat(bpm, firsts)
            high[filled] = np.maximum.reduceat(bpm, firsts)
        return low, mean, high
