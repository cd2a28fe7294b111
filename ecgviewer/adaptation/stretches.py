"""Stretches whose rhythm can be asked about, and which of them are alike."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

Floats = NDArray[np.float64]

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
#: By how much the traits of like stretches may differ, in the order of `Timing.traits`.
_TOLERANCES = np.array([0.25, 0.03, 0.4, 2.5, 3.0, 0.25])
_LEAST_PROBABILITY = 0.02
_WIDE = (*VENTRICULAR_RHYTHMS, Rhythm.PACED)
_NEVER_UNSEEN = (Rhythm.VF, Rhythm.COMPLETE_BLOCK, Rhythm.UNREADABLE)
_RUNS = (Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL)


class Doubt(NamedTuple):
    #: For each `Rhythm` but the one on show, the probability that a moment is truly of it.
    rivals: NDArray[np.floating]
    #: The share of the time that is expected to be wrong, with serious mistakes counting for more.
    weight: float

    @classmethod
    def even(cls, rival: Rhythm) -> "Doubt":
        return cls((np.arange(len(Rhythm)) == rival.column) / 2, 0.5)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The samples start <= n < stop."""

    start: int
    stop: int
    suspected: Rhythm
    #: Whether the findings hold that rhythm already, and whether they call it urgent.
    reported: bool
    urgent: bool
    #: A wide rhythm that had no conducted beat to be compared with.
    uncompared: bool
    #: In a wide rhythm, the commonest shape of its beats; otherwise -1.
    shape: int
    traits: Floats
    doubt: Doubt

    @property
    def at_stake(self) -> float:
        """How many of its samples are expected to be wrong, weighed as in `Doubt`."""
        return self.doubt.weight * (self.stop - self.start)

    @property
    def unnamed(self) -> bool:
        """Whether it passes for sinus rhythm only because there is nothing to compare it with."""
        return self.uncompared and self.suspected == Rhythm.SINUS

    def is_shown_as(self, rhythm: Rhythm | None) -> bool:
        """Whether this answer leaves it as it is. No answer leaves an uncompared one so."""
        same = (self.suspected,) if self.reported else (None, Rhythm.SINUS)
        return rhythm in same and not self.uncompared

    def follows(self, rhythm: Rhythm | None) -> bool:
        """Whether it takes the answer about a like stretch.

        Nothing urgent is talked down unseen, and no VF, high-grade block or noise is raised unseen.
        """
        if rhythm == self.suspected and self.reported:
            return True
        return not self.urgent and rhythm not in _NEVER_UNSEEN


def are_alike(some: list[Stretch], others: list[Stretch]) -> NDArray[np.bool_]:
    """Shape (some, others): True where two are alike."""

    def columns(stretches: list[Stretch]) -> NDArray[np.float32]:
        # Any difference in kind is beyond the tolerance.
        kinds = [(s.suspected.column, s.reported, s.uncompared, s.shape) for s in stretches]
        traits = np.reshape([each.traits for each in stretches], (-1, len(_TOLERANCES)))
        return np.hstack([2 * np.reshape(kinds, (-1, 4)), traits / _TOLERANCES]).T.astype(
            np.float32
        )

    alike = np.ones((len(some), len(others)), bool)
    for ours, theirs in zip(columns(some), columns(others), strict=True):
        alike &= abs(ours[:, None] - theirs) <= 1
    return alike


def most_typical(stretches: list[Stretch]) -> Stretch:
    """The one whose traits are nearest to the median."""
    traits = np.nan_to_num([each.traits / _TOLERANCES for each in stretches])
    return stretches[int(abs(traits - np.median(traits, axis=0)).sum(axis=1).argmin())]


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
        rows, uneven = np.flatnonzero(self.conducted), np.zeros(len(self.intervals))
        own = self.intervals.rr[rows]
        nearest = reduce(np.minimum, (abs(own - np.roll(own, back)) for back in (1, 2, 3)))
        uneven[rows] = np.minimum(nearest / own, MOST_UNEVEN)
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

    def _atrial_odds(self, rows: slice) -> tuple[Floats, Floats]:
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

    def traits(self, rows: slice, suspected: Rhythm) -> Floats:
        """Rate, unevenness, P waves, both log odds, and a run's onset or a block's gap."""
        block = suspected in BLOCKS
        if block:  # a dropped beat is known by the beats around it
            rows = slice(max(rows.start - _WINDOW_BEATS // 2, 0), rows.stop + _WINDOW_BEATS // 2)
        rr = self.intervals.rr[rows][self.intervals.linked[rows]]
        if not len(rr):
            return np.full(len(_TOLERANCES), np.nan)
        step = rr.max() / median_interval(rr) if block else 1.0
        if suspected in _RUNS:
            step = self.speed_up(rows)
        atrial = suspected in ATRIAL_RHYTHMS
        odds = [each.mean() for each in self._atrial_odds(rows)] if atrial else [0, 0]
        seen = np.count_nonzero(self.with_p[rows]) / len(self.with_p[rows])
        uneven = 0 if block else self.unevenness(rows)
        return np.array([np.log(median_interval(rr)), uneven, seen, *odds, np.log(step)])

    def stretch(
        self,
        start: int,
        stop: int,
        suspected: Rhythm,
        reported: bool,
        uncompared: bool = False,
        doubt: Doubt | None = None,
    ) -> Stretch:
        """Without a `doubt`, it is as likely to be wrong as right."""
        doubt = doubt or Doubt.even(Rhythm.SINUS if reported else suspected)
        rows, shape = self.rows(start, stop), -1
        if (uncompared or suspected in _WIDE) and rows.stop > rows.start:
            shape = int(np.bincount(self._cluster[rows] + 1).argmax()) - 1
        in_urgent = self._urgent.within(start, stop)
        urgent, traits = bool(2 * in_urgent > stop - start), self.traits(rows, suspected)
        return Stretch(start, stop, suspected, reported, urgent, uncompared, shape, traits, doubt)

    def as_shown(self, start: int, stop: int, uncompared: bool = False) -> Stretch:
        """Suspected of the rhythm that the timeline gives to most of it."""
        time = np.zeros(len(ALL_RHYTHMS))
        for rhythm, first, last in self._snapshot.rhythms.between(start, stop):
            time[rhythm.column] += min(last, stop) - max(first, start)
        return self.stretch(start, stop, ALL_RHYTHMS[time.argmax()], True, uncompared)


def averaged(values: NDArray[np.floating] | NDArray[np.bool_]) -> Floats:
    """The mean of the window around each value, or of as much of it as there is."""
    total, rows, half = np.append(0, np.cumsum(values)), np.arange(len(values)), _WINDOW_BEATS // 2
    first, stop = np.maximum(rows - half, 0), np.minimum(rows + half + 1, len(values))
    return (total[stop] - total[first]) / (stop - first)
