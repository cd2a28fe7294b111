"""Singles, couplets, runs and repeating patterns among the ectopic beats of one group."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.caching import Memo
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.ranges import Ranges

#: The fewest consecutive beats that make a run.
RUN_BEATS = 3
#: Beats further apart are two events, so an escape after a pause cannot slow a tachycardia down.
_LONGEST_COUPLING_S = 2.0


class Ectopy:
    """The sequences of consecutive beats among some."""

    def __init__(
        self,
        intervals: Intervals,
        member: NDArray[np.bool_],
        fusion: NDArray[np.bool_] | None = None,
    ) -> None:
        """Both mark rows of `intervals`. A `fusion` beat between two members ends no run."""
        self._intervals = intervals
        coupled = intervals.linked & (intervals.rr < round(_LONGEST_COUPLING_S * intervals.fs))
        if fusion is not None:
            between = member[:-2] & member[2:] & coupled[1:-1] & coupled[2:]
            member = member.copy()
            member[1:-1] |= between & fusion[1:-1]
        self._by_rate = Memo[tuple[Ranges, Ranges]]()
        #: True where a beat carries on the sequence of the beat before.
        self._continues = member & np.roll(member, 1) & coupled
        self._first = np.flatnonzero(member & ~self._continues)
        self._last = np.flatnonzero(member & ~np.roll(self._continues, -1))
        self._length = self._last - self._first + 1

    @property
    def singles(self) -> Ranges:
        return self._sequences(self._length == 1)

    @property
    def couplets(self) -> Ranges:
        return self._sequences(self._length == 2)

    @cached_property
    def runs(self) -> Ranges:
        """The runs, whatever their rate."""
        return self._sequences(self._length >= RUN_BEATS)

    def runs_by_rate(self, limit_bpm: float) -> tuple[Ranges, Ranges]:
        """The runs up to `limit_bpm`, and the faster ones.

        A fast range inside a slow run is also among the faster ones, so a mean cannot hide it.
        """
        return self._by_rate.get(limit_bpm, lambda: self._divided(limit_bpm))

    def _divided(self, limit_bpm: float) -> tuple[Ranges, Ranges]:
        limit_rr = 60 * self._intervals.fs / limit_bpm
        runs, beats = self.runs, self._length[self._length >= RUN_BEATS]
        fast = runs.lengths - 1 < limit_rr * (beats - 1)
        second, stop = runs_of(self._continues & (self._intervals.rr < limit_rr))
        enough = stop - second >= RUN_BEATS - 1
        bursts = self._between(second[enough] - 1, stop[enough] - 1)
        return runs.take(~fast), runs.take(fast) | bursts

    def pattern(self, period: int, cycles: int) -> Ranges:
        """Where every `period`-th beat is a single, at least `cycles` times over."""
        rows = self._first
        single, links = self._length == 1, self._intervals.links_so_far[rows]
        repeats = (np.diff(rows) == period) & (np.diff(links) == period) & single[1:] & single[:-1]
        first, last = runs_of(repeats)
        enough = last - first + 1 >= cycles
        return self._between(rows[first[enough]], rows[last[enough]])

    def _sequences(self, chosen: NDArray[np.bool_]) -> Ranges:
        return self._between(self._first.compress(chosen), self._last.compress(chosen))

    def _between(self, first: NDArray[np.intp], last: NDArray[np.intp]) -> Ranges:
        return Ranges(self._intervals.sample.take(first), self._intervals.sample.take(last) + 1)
