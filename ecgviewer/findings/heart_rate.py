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
    bpm: NDArray[np.float64]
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
        return cls(intervals, start, end, bpm)

    @cached_property
    def sample(self) -> NDArray[np.int64]:
        """Each window's middle."""
        return (self.start + self.end) >> 1

    @cached_property
    def mean_bpm(self) -> float | None:
        length = self.intervals.rr.sum()
        return (
            float(60 * self.intervals.fs * self.intervals.linked.sum() / length) if length else None
        )

    def mean_within(self, ranges: Ranges) -> float | None:
        """Over the real intervals that end in `ranges`."""
        rr = self.intervals.rr[ranges.contains(self.intervals.sample)]
        return float(60 * self.intervals.fs * np.count_nonzero(rr) / rr.sum()) if rr.any() else None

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
