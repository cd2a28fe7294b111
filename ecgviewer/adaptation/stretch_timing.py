"""Measures stretches by the timing of their beats, and by their atrial signal."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.stretches import Doubt, Stretch, Suspicion
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import (
    ALL_RHYTHMS,
    ATRIAL_RHYTHMS,
    BLOCKS,
    VENTRICULAR_RHYTHMS,
    Rhythm,
)
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.intervals import median_interval
from ecgviewer.findings.ranges import Ranges, rows_between
from ecgviewer.findings.snapshot import Snapshot

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

#: An interval's distance from the nearest of the three before it counts up to this share of it.
#: In bigeminy and trigeminy one of those three matches, and in AF none does.
MOST_UNEVEN = 0.1
#: From these log odds, AF or flutter is hinted at.
RAISED_ODDS = -1.0
BEATS_AT_ONSET = 4
#: Timing and calls are averaged over so many beats.
_WINDOW_BEATS = 15
#: A beat counts as an S call from this probability.
_MAYBE_S = 0.2
#: A beat whose interval is below this share of those around it is premature.
_EARLY = 0.8
_LEAST_PROBABILITY = 0.02
_WIDE = (*VENTRICULAR_RHYTHMS, Rhythm.PACED)
_RUNS = (Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL)


class Timing:
    """What each beat's timing and atrial signal say. The rows are those of the `Intervals`."""

    def __init__(self, snapshot: Snapshot, atrial: NDArray[np.float16] | None) -> None:
        """`atrial` is as in `StoredAnalysis`."""
        self._snapshot, self._atrial, episodes = snapshot, atrial, snapshot.episodes.accepted
        self._urgent = episodes.take(episodes.urgent).ranges
        self._cluster = snapshot.beats.cluster[snapshot.intervals.counted]
        self.intervals = intervals = snapshot.intervals
        narrow, conduction = intervals.group <= int(Group.S), snapshot.conduction
        #: True for an interval that the atria timed.
        self.conducted = intervals.linked & narrow & np.roll(narrow, 1)
        self.with_p = conduction.with_p_wave if conduction else np.zeros(len(intervals))

    @cached_property
    def uneven(self) -> Floats:
        return self._uneven_at(np.arange(len(self.intervals)))

    def _uneven_at(self, rows: Rows) -> Floats:
        conducted, among, rr = (
            np.flatnonzero(self.conducted),
            self.conducted[rows],
            self.intervals.rr,
        )
        own, place, uneven = (
            rr[rows[among]],
            conducted.searchsorted(rows[among]),
            np.zeros(len(rows)),
        )
        before = (rr[conducted.take(place - back, mode="wrap")] for back in (1, 2, 3))
        nearest = reduce(np.minimum, (abs(own - each) for each in before))
        uneven[among] = np.minimum(nearest / own, MOST_UNEVEN)
        return uneven

    @cached_property
    def early(self) -> NDArray[np.bool_]:
        own, early = self.intervals.rr[self.conducted].astype(float), self.conducted.copy()
        early[self.conducted] = own < _EARLY * averaged(own)
        return early

    @cached_property
    def called_s(self) -> NDArray[np.bool_]:
        decided = self._snapshot.beats.decided[self.intervals.counted]
        return ~decided & (self.intervals.group == int(Group.S))

    @cached_property
    def maybe_s(self) -> NDArray[np.bool_]:
        beats, counted = self._snapshot.beats, self.intervals.counted
        return ~beats.decided[counted] & (beats.probabilities[counted, Group.S] > _MAYBE_S)

    @cached_property
    def odds(self) -> Floats:
        """The log odds of AF or flutter."""
        return self._atrial_odds(slice(None))[0]

    @cached_property
    def flutter(self) -> Floats:
        """The log odds of flutter against AF."""
        return self._atrial_odds(slice(None))[1]

    def _atrial_odds(self, rows: slice | Rows) -> tuple[Floats, Floats]:
        """`odds` and `flutter` at these rows. Unknown ones decide nothing."""
        sample = self.intervals.sample[rows]
        if self._atrial is not None:
            seconds = (sample / self.intervals.fs).astype(np.intp)
            af, flutter = self._atrial.take(seconds, axis=1, mode="clip").astype(float)
            return np.logaddexp(af, flutter), flutter - af
        if reading := self._snapshot.reading:
            shares = reading.atria[reading.steps_at(sample)].T.astype(float)
            af, flutter = np.log(shares.clip(_LEAST_PROBABILITY))
            neither = np.log((1 - shares.sum(axis=0)).clip(_LEAST_PROBABILITY))
            return np.logaddexp(af, flutter) - neither, flutter - af
        return np.full(len(sample), RAISED_ODDS - 1), np.full(len(sample), -np.e)

    def rows(self, start: int, stop: int) -> slice:
        return slice(*self.intervals.sample.searchsorted([start, stop]).tolist())

    def ranges(self, inside: NDArray[np.bool_]) -> Ranges:
        """Each run of rows, with half of the interval at either end."""
        first, stop = runs_of(inside)
        sample, rr = self.intervals.sample, np.append(self.intervals.rr, 0)
        reach = np.minimum(rr // 2, round(self.intervals.fs / 2))
        return Ranges.merged(sample[first] - reach[first], sample[stop - 1] + reach[stop] + 1)

    def unevenness(self, rows: slice) -> float:
        return float(self.uneven[rows].sum() / max(self.conducted[rows].sum(), 1))

    def speed_up(self, rows: slice) -> float:
        """How many times as fast the first beats come as those before them."""
        rr, first = self.intervals.rr, rows.start
        before, after = rr[max(first - BEATS_AT_ONSET, 0) : first], rr[first:][:BEATS_AT_ONSET]
        before, after = before[before > 0], after[after > 0]
        known = len(before) and len(after)
        return median_interval(before) / median_interval(after) if known else 1.0

    def _traits(self, first: Rows, stop: Rows, suspected: Sequence[Rhythm]) -> Floats:
        """Rate, unevenness, P waves, both log odds, and a run's onset or a block's gap."""
        count, intervals = len(first), self.intervals
        block, atrial, run = (
            np.array([each in some for each in suspected], bool)
            for some in (BLOCKS, ATRIAL_RHYTHMS, _RUNS)
        )
        reach = block * (_WINDOW_BEATS // 2)  # a dropped beat is known by the beats around it
        first, stop = np.maximum(first - reach, 0), np.minimum(stop + reach, len(intervals))
        rows, owner = rows_between(first, stop)

        def sums(values: Floats | NDArray[np.bool_], among: Mask | slice = slice(None)) -> Floats:
            return np.bincount(owner[among], values, count).astype(float)

        linked, length = intervals.linked[rows], np.maximum(stop - first, 1)
        usual, longest = _median_and_most(intervals.rr[rows[linked]], owner[linked], count)
        step = np.where(block, longest / usual, 1.0)
        for number in np.flatnonzero(run):
            step[number] = self.speed_up(slice(first[number], stop[number]))
        uneven = ~block * sums(self._uneven_at(rows)) / np.maximum(sums(self.conducted[rows]), 1)
        among = atrial[owner]
        odds = (sums(each, among) / length for each in self._atrial_odds(rows[among]))
        seen = sums(self.with_p[rows]) / length
        traits = np.column_stack([np.log(usual), uneven, seen, *odds, np.log(step)])
        return np.where(np.isnan(usual)[:, None], np.nan, traits)

    def stretches(self, suspicions: Sequence[Suspicion]) -> list[Stretch]:
        """All are measured at once, since a day has hundreds and each edit may change them."""
        if not suspicions:
            return []
        start, stop = np.array([each[:2] for each in suspicions], np.int64).T
        first, after = self.intervals.sample.searchsorted([start, stop])
        traits = self._traits(first, after, [each.suspected for each in suspicions])
        urgent = (2 * self._urgent.overlap(start, stop) > stop - start).tolist()
        found = []
        for number, (begin, end, suspected, reported, uncompared, doubt) in enumerate(suspicions):
            shape, rows = -1, slice(first[number], after[number])
            if (uncompared or suspected in _WIDE) and rows.stop > rows.start:
                shape = int(np.bincount(self._cluster[rows] + 1).argmax()) - 1
            doubt = doubt or Doubt.even(Rhythm.SINUS if reported else suspected)
            facts = (urgent[number], uncompared, shape, traits[number], doubt)
            found.append(Stretch(begin, end, suspected, reported, *facts))
        return found

    def as_shown(self, start: int, stop: int, uncompared: bool = False) -> Suspicion:
        """Suspected of the rhythm that the timeline gives to most of it."""
        time = np.zeros(len(ALL_RHYTHMS))
        for rhythm, first, last in self._snapshot.rhythms.between(start, stop):
            time[rhythm.column] += min(last, stop) - max(first, start)
        return Suspicion(start, stop, ALL_RHYTHMS[time.argmax()], True, uncompared)


def _median_and_most(rr: NDArray[np.int64], owner: Rows, count: int) -> tuple[Floats, Floats]:
    """Of the intervals of each of `count` owners, which are in order; NaN for one without any."""
    apart = owner * (rr.max(initial=0) + 1)
    ordered = np.append(np.sort(rr + apart) - apart, np.nan)
    sizes = np.bincount(owner, minlength=count)
    low, high, last = (
        ordered[np.where(sizes > 0, np.cumsum(sizes) - sizes + place, -1)]
        for place in ((sizes - 1) // 2, sizes // 2, sizes - 1)
    )
    return (low + high) / 2, last


def averaged(values: NDArray[np.floating] | NDArray[np.bool_]) -> Floats:
    """The mean of the window around each value, or of as much of it as there is."""
    total, rows, half = np.append(0, np.cumsum(values)), np.arange(len(values)), _WINDOW_BEATS // 2
    first, stop = np.maximum(rows - half, 0), np.minimum(rows + half + 1, len(values))
    return (total[stop] - total[first]) / (stop - first)
