"""Where a file's unbroken runs of samples lie on a time axis that has gaps."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple


class Segment(NamedTuple):
    """The samples start <= n < stop of the time axis are stored from sample `stored` on."""

    start: int
    stop: int
    stored: int


def lay_out(runs: Iterable[tuple[int, float]], n_stored: int, fs: float) -> list[Segment]:
    """Place runs, each a first stored sample and its time in seconds, so that none overlap."""
    firsts, times_s = zip(*runs, strict=True)
    segments, end = [], 0
    for first, last, time_s in zip(firsts, [*firsts[1:], n_stored], times_s, strict=True):
        start = max(round(time_s * fs), end)
        end = start + last - first
        segments.append(Segment(start, end, first))
    return segments


def overlaps(
    segments: Sequence[Segment], start: int, stop: int
) -> Iterator[tuple[slice, int, int]]:
    """For each segment in a range: its place in the range, and its stored start and stop."""
    for index in range(bisect_right(segments, start, key=lambda s: s.stop), len(segments)):
        segment = segments[index]
        if segment.start >= stop:
            return
        first, last = max(start, segment.start), min(stop, segment.stop)
        shift = segment.stored - segment.start
        yield slice(first - start, last - start), first + shift, last + shift
