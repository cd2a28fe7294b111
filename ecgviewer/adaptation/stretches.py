"""Finds the stretches whose rhythm is in doubt, and tells which of them are alike."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group
from ecgviewer.core.spans import WITHOUT_S, SpanKind, runs_of
from ecgviewer.dsp.hysteresis import bridged, likeliest_ranges
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

Floats = NDArray[np.float64]

#: Timing and calls are averaged over so many beats.
_WINDOW_BEATS = 15
#: An interval's distance from the nearest of the three before it counts up to this share of it.
#: In bigeminy and trigeminy one of those three matches, and in AF none does.
_MOST_UNEVEN = 0.1
#: The mean of that distance lies above the first in nearly all AF, and below the second in little.
_IRREGULAR, _REGULAR = 0.05, 0.035
#: A beat counts as an S call from this probability, and they are many from this share of beats.
_MAYBE_S, _MANY_S = 0.2, 0.2
#: Log odds of AF or flutter: raised, low enough to rule both out, and beyond doubt.
_RAISED_ODDS, _LOW_ODDS, _SURE_ODDS = -1.0, -4.5, 1.0
#: In log odds a beat, a stretch must gather this for each of its edges.
_ATRIAL_EDGE_COST, _RUN_EDGE_COST = 12.0, 3.0
_SHORTEST_ATRIAL_S, _FEWEST_BEATS, _SURE_AF_S = 15.0, 8, 30.0
#: A beat whose interval is below this share of those around it is premature.
_EARLY = 0.8
#: The sinus node never speeds up by this much at once, so a short run that does needs no question.
_ABRUPT, _LONG_RUN_S = 1.3, 30.0
_BEATS_AT_ONSET = 4
#: By how much the traits of like stretches may differ, in the order of `_Timing.traits`.
_TOLERANCES = np.array([0.25, 0.03, 0.4, 2.5, 3.0, 0.25])


class Rhythm(StrEnum):
    """An answer about a stretch. The values are stored in reviews."""

    AF = "af"
    FLUTTER = "flutter"
    SVT = "svt"
    SINUS = "sinus"  # at any rate: only a plainly premature beat in it can be an S beat
    ECTOPY = "ectopy"  # neither AF nor flutter, and the S beats are right
    BLOCK_2 = "block_2"
    BLOCK_3 = "block_3"
    NO_BLOCK = "no_block"

    @property
    def span_kind(self) -> SpanKind | None:
        return _SPAN_KINDS.get(self)


_SPAN_KINDS = {
    Rhythm.AF: SpanKind.AF,
    Rhythm.FLUTTER: SpanKind.ATRIAL_FLUTTER,
    Rhythm.SVT: SpanKind.SVT,
    Rhythm.BLOCK_2: SpanKind.AV_BLOCK_2,
    Rhythm.BLOCK_3: SpanKind.AV_BLOCK_3,
}
BLOCK_ANSWERS = (Rhythm.BLOCK_2, Rhythm.BLOCK_3, Rhythm.NO_BLOCK)
ATRIAL_ANSWERS = (Rhythm.AF, Rhythm.FLUTTER, Rhythm.SVT, Rhythm.SINUS, Rhythm.ECTOPY)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The samples start <= n < stop."""

    start: int
    stop: int
    suspected: Rhythm
    #: Whether the findings hold that rhythm already.
    reported: bool
    #: The samples of its plainly premature beats.
    early: NDArray[np.int64]
    traits: Floats

    @property
    def is_block(self) -> bool:
        return self.suspected in BLOCK_ANSWERS

    @property
    def answers(self) -> tuple[Rhythm, ...]:
        return BLOCK_ANSWERS if self.is_block else ATRIAL_ANSWERS

    @property
    def as_it_stands(self) -> Rhythm:
        """The answer that leaves the findings as they are."""
        return self.suspected if self.reported else Rhythm.ECTOPY

    def carries(self, rhythm: Rhythm) -> bool:
        """Whether like stretches follow this answer.

        A high-grade block is never talked down unseen, and no block or SVT is raised unseen.
        """
        if rhythm == Rhythm.NO_BLOCK:
            return self.suspected == Rhythm.BLOCK_2
        return rhythm == self.suspected or rhythm not in (*BLOCK_ANSWERS, Rhythm.SVT)


def likeness(stretches: list[Stretch]) -> NDArray[np.bool_]:
    """Shape (stretches, stretches): True where two are alike, and on the diagonal."""
    kinds = np.array([2 * list(Rhythm).index(each.suspected) + each.reported for each in stretches])
    alike = kinds[:, None] == kinds
    traits = np.reshape([each.traits for each in stretches], (-1, len(_TOLERANCES)))
    for trait in (traits / _TOLERANCES).astype(np.float32).T:
        alike &= abs(trait[:, None] - trait) <= 1
    return alike


def doubtful_stretches(
    snapshot: Snapshot, atrial: NDArray[np.float16] | None, settled: Ranges
) -> list[Stretch]:
    """Those outside the `settled` time. `atrial` is as in `Analysis`."""
    intervals = snapshot.intervals
    if len(intervals) < 2:
        return []
    timing = _Timing(snapshot, atrial)
    marked = _doubtful_marks(snapshot, timing, settled)
    taken = settled | Ranges.of(snapshot.spans, *WITHOUT_S) | intervals.vf | intervals.marked_vt
    blocks = snapshot.episodes.accepted.of_kind(*BLOCK_KINDS)
    missed = _missed_atrial(snapshot, timing, taken | blocks.of_kind(EpisodeKind.AV_BLOCK_3).ranges)
    taken |= Ranges.of_pairs((each.start, each.stop) for each in missed)
    degree = {EpisodeKind.AV_BLOCK_2: Rhythm.BLOCK_2, EpisodeKind.AV_BLOCK_3: Rhythm.BLOCK_3}
    open_blocks = blocks.take(~blocks.confirmed & (settled.overlap(blocks.start, blocks.stop) <= 1))
    return [
        *marked,
        *missed,
        *_runs_of_s(snapshot, timing, taken),
        *(timing.stretch(each.start, each.stop, degree[each.kind], True) for each in open_blocks),
    ]


class _Timing:
    """What each beat's timing and atrial signal say. The rows are those of the `Intervals`."""

    def __init__(self, snapshot: Snapshot, atrial: NDArray[np.float16] | None) -> None:
        self.intervals = intervals = snapshot.intervals
        beats, rr = snapshot.beats, intervals.rr
        narrow = intervals.group <= int(Group.S)
        #: True for an interval that the atria timed.
        self.conducted = intervals.linked & narrow & np.roll(narrow, 1)
        own = rr[self.conducted].astype(float)
        nearest = np.min([abs(own - np.roll(own, back)) for back in (1, 2, 3)], axis=0)
        self.uneven, self.early = np.zeros(len(rr)), np.zeros(len(rr), bool)
        self.uneven[self.conducted] = np.minimum(nearest / own, _MOST_UNEVEN)
        self.early[self.conducted] = own < _EARLY * _averaged(own)
        open_to_doubt = ~beats.decided[intervals.counted]
        self.called_s = open_to_doubt & (intervals.group == int(Group.S))
        self.maybe_s = open_to_doubt & (beats.probabilities[intervals.counted, Group.S] > _MAYBE_S)
        self.with_p = snapshot.conduction.with_p_wave if snapshot.conduction else np.zeros(len(rr))
        #: The log odds of AF or flutter, and of flutter against AF. Unknown ones decide nothing.
        self.odds, self.flutter = np.full(len(rr), _RAISED_ODDS - 1), np.full(len(rr), -np.e)
        if atrial is not None:
            seconds = (intervals.sample / intervals.fs).astype(np.intp)
            af, flutter = atrial.take(seconds, axis=1, mode="clip").astype(float)
            self.odds, self.flutter = np.logaddexp(af, flutter), flutter - af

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
        before, after = rr[max(first - _BEATS_AT_ONSET, 0) : first], rr[first:][:_BEATS_AT_ONSET]
        before, after = before[before > 0], after[after > 0]
        return float(np.median(before) / np.median(after)) if len(before) and len(after) else 1.0

    def traits(self, rows: slice, suspected: Rhythm) -> Floats:
        """Rate, unevenness, P waves, both log odds, and a run's onset or a block's gap."""
        block = suspected in BLOCK_ANSWERS
        if block:  # a dropped beat is known by the beats around it
            rows = slice(max(rows.start - _WINDOW_BEATS // 2, 0), rows.stop + _WINDOW_BEATS // 2)
        rr = self.intervals.rr[rows][self.intervals.linked[rows]]
        if not len(rr):
            return np.full(len(_TOLERANCES), np.inf)
        step = rr.max() / np.median(rr) if block else 1.0
        if suspected in (Rhythm.SVT, Rhythm.ECTOPY):
            step = self.speed_up(rows)
        atrial = suspected in (Rhythm.AF, Rhythm.FLUTTER)
        odds = (self.odds[rows].mean(), self.flutter[rows].mean()) if atrial else (0, 0)
        seen = self.with_p[rows].mean()
        uneven = 0 if block else self.unevenness(rows)
        return np.array([np.log(np.median(rr)), uneven, seen, *odds, np.log(step)])

    def stretch(self, start: int, stop: int, suspected: Rhythm, reported: bool) -> Stretch:
        rows = self.rows(start, stop)
        early = self.intervals.sample[rows][self.early[rows]]
        return Stretch(start, stop, suspected, reported, early, self.traits(rows, suspected))


def _doubtful_marks(snapshot: Snapshot, timing: _Timing, settled: Ranges) -> list[Stretch]:
    """The analysis's AF and flutter that is short, weak or much like the other, and regular AF."""
    found = []
    for rhythm, sign in ((Rhythm.AF, -1), (Rhythm.FLUTTER, 1)):
        marks = Ranges.of(snapshot.spans, _SPAN_KINDS[rhythm])
        for start, stop in marks.take(settled.overlap(marks.start, marks.stop) == 0).pairs:
            rows = timing.rows(start, stop)
            if rows.start < rows.stop and (
                stop - start
                < min(_SURE_AF_S * timing.intervals.fs, snapshot.recording.n_samples / 2)
                or timing.odds[rows].mean() < _SURE_ODDS
                or sign * timing.flutter[rows].mean() < _SURE_ODDS
                or (rhythm == Rhythm.AF and timing.unevenness(rows) < _REGULAR)
            ):
                found.append(timing.stretch(start, stop, rhythm, True))
    return found


def _missed_atrial(snapshot: Snapshot, timing: _Timing, taken: Ranges) -> list[Stretch]:
    """Where the atrial signal hints at AF or flutter, or S calls crowd an irregular rhythm."""
    conducted, odds = timing.conducted, _averaged(timing.odds)
    irregular = np.zeros(len(conducted), bool)
    irregular[conducted] = _averaged(timing.uneven[conducted]) > _IRREGULAR
    crowded = irregular & (_averaged(timing.maybe_s) > _MANY_S) & (odds > _LOW_ODDS)
    evidence = np.where(crowded, 1.0, (timing.odds - _RAISED_ODDS + irregular).clip(-2, 2))
    # Ventricular and paced beats hide the atria, and say little either way.
    evidence[~conducted] = np.minimum(evidence[~conducted], 0) / 4
    evidence[taken.contains(timing.intervals.sample)] = 0
    if evidence.clip(0).sum() < _ATRIAL_EDGE_COST / 2:  # as on most days, and the search is slow
        return []
    inside = likeliest_ranges(evidence, _ATRIAL_EDGE_COST)
    # The evidence fades at the ends, and S calls just beyond them belong to the same rhythm.
    beside = (
        np.convolve(inside, np.ones(2 * _BEATS_AT_ONSET + 1), "full")[
            _BEATS_AT_ONSET:-_BEATS_AT_ONSET
        ]
        > 0
    )
    inside = bridged(inside | (beside & timing.called_s), _BEATS_AT_ONSET)
    ranges = timing.ranges(inside) - taken
    shortest = min(_SHORTEST_ATRIAL_S * timing.intervals.fs, snapshot.recording.n_samples / 2)
    found = []
    for start, stop in ranges.take(ranges.lengths >= shortest).pairs:
        rows = timing.rows(start, stop)
        if conducted[rows].sum() < _FEWEST_BEATS or evidence[rows].mean() <= 0:
            continue
        flutters = timing.flutter[rows].mean() > 0
        # A regular rhythm is no AF. If it is a run of S calls, it is asked about as that.
        if flutters or timing.unevenness(rows) >= _REGULAR:
            found.append(
                timing.stretch(start, stop, Rhythm.FLUTTER if flutters else Rhythm.AF, False)
            )
    return found


def _runs_of_s(snapshot: Snapshot, timing: _Timing, taken: Ranges) -> list[Stretch]:
    """Where beat after beat is called S though it keeps the time of those around it."""
    steady_s = timing.called_s & ~timing.early & (timing.uneven < _MOST_UNEVEN)
    in_a_row = steady_s & (np.roll(timing.called_s, 1) | np.roll(timing.called_s, -1))
    if in_a_row.sum() < _FEWEST_BEATS:
        return []
    evidence = np.select([in_a_row, timing.called_s, timing.conducted], [1, 0.01, -0.5], -0.1)
    ranges, found = timing.ranges(likeliest_ranges(evidence, _RUN_EDGE_COST)) - taken, []
    for start, stop in ranges.pairs:
        rows, brief = timing.rows(start, stop), stop - start < _LONG_RUN_S * timing.intervals.fs
        if in_a_row[rows].sum() < _FEWEST_BEATS or (brief and timing.speed_up(rows) > _ABRUPT):
            continue
        (bpm,) = timing.intervals.mean_bpm(np.array([rows.start]), np.array([rows.stop]))
        fast = bpm > snapshot.thresholds.svt_bpm
        found.append(timing.stretch(start, stop, Rhythm.SVT if fast else Rhythm.ECTOPY, True))
    return found


def _averaged(values: NDArray[np.floating] | NDArray[np.bool_]) -> Floats:
    """The mean of the window around each value, or of as much of it as there is."""
    total, rows, half = np.append(0, np.cumsum(values)), np.arange(len(values)), _WINDOW_BEATS // 2
    first, stop = np.maximum(rows - half, 0), np.minimum(rows + half + 1, len(values))
    return (total[stop] - total[first]) / (stop - first)
