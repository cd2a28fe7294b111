"""Which P waves are not conducted, and what kind of AV block that makes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.core.caching import Memo
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import runs_of
from ecgviewer.core.waves import BY_REVIEWER, PEAK, Waves
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.ranges import Ranges

Samples = NDArray[np.int64]
Mask = NDArray[np.bool_]

#: The detector's probability from which a P wave counts.
LIKELY_P = 0.5
#: A beat follows the peak of the P wave that it is conducted from by this long.
PR_S = (0.05, 0.55)

_NEARBY_S = 5
#: From this probability on, a P wave needs no support from the rhythm around it.
SURE_P = 0.85
_T_WAVE_S = 0.4
#: Two cycles of the atria are alike to within this share.
_SAME_CYCLE = 0.15
#: A P wave is premature if the time since the last is under this share of that to the next.
PREMATURE = 0.78
#: It is late if that share is over this.
_LATE = 1.3
#: Faster atria are in a tachycardia, whose block is healthy.
_SHORTEST_PP_S = 0.42
_LONGEST_PP_S = 2.0
#: A dropped beat makes its interval this much longer than one beside it.
DROPPED_BEAT = 1.3
#: The usual interval is the median of so many to either side.
_USUAL_INTERVALS = 6
#: A longer one may itself be a pause, as it is in blocked atrial bigeminy.
_LONGEST_USUAL_S = 1.25
#: So many intervals in a row that each hold a blocked P wave need no shorter one beside them.
_FEWEST_IN_A_ROW = 3
#: Dropped beats with no more than this many conducted ones between them are one episode.
_MOST_BEATS_BETWEEN = 6
#: Complete block: for so many intervals, the ventricles keep a slow steady time of their own, the
#: atria are faster, and the time from the last P wave to each beat is all over the place.
_DISSOCIATED_INTERVALS = 5
SHORTEST_ESCAPE_S = 1.0
_STEADY_SHARE = 0.12
#: Where they are dissociated, the atria are so many times faster than the ventricles.
_ATRIA_FASTER = 1.2
#: The time from P wave to QRS then varies by at least so much.
_PR_SPREAD_S = 0.16


@dataclass(frozen=True, eq=False)
class Conduction:
    """P waves are named by the samples of their peaks."""

    #: Every P wave that counts, outside the time in which none can be judged.
    p_waves: Samples
    #: Those that came on time and were not conducted, and those that came too early to be.
    blocked: Samples
    blocked_premature: Samples
    second_degree: Ranges
    #: High-grade and complete block, and standstill.
    third_degree: Ranges
    #: For each row of the `Intervals`, whether a P wave comes before it at a PR interval.
    with_p_wave: Mask
    #: All that no beat follows, whatever their timing.
    unconducted: Samples
    #: In samples, how far P waves are sought to tell whether they can be seen.
    nearby: int
    #: Those that the reviewer has added as blocked.
    added: Samples

    def within(self, second: Ranges, complete: Ranges, none: Ranges) -> "Conduction":
        """Where a block of either degree is known, and where it is known that there is `none`."""
        if not (second or complete or none):
            return self
        unrelated = self.p_waves[complete.contains(self.p_waves)]
        dropped = np.setdiff1d(
            self.unconducted[second.contains(self.unconducted)], self.blocked_premature
        )
        blocked = self.blocked[~none.contains(self.blocked) | np.isin(self.blocked, self.added)]
        return replace(
            self,
            blocked=np.union1d(blocked, np.append(dropped, unrelated)),
            blocked_premature=self.blocked_premature[~complete.contains(self.blocked_premature)],
            unconducted=np.union1d(self.unconducted, unrelated),
        )

    def p_waves_in(self, start: Samples, stop: Samples) -> NDArray[np.intp]:
        """How many P waves lead to no beat in each of these ranges between beats.

        -1 where there is none, and the beats around show none either, so that none can be seen.
        """
        count = self.unconducted.searchsorted(stop) - self.unconducted.searchsorted(start)
        reach = stop - start + self.nearby
        seen = self.p_waves.searchsorted(stop + reach) - self.p_waves.searchsorted(start - reach)
        return np.where(count > 0, count, np.where(seen >= 3, 0, -1))


@dataclass(frozen=True, eq=False)
class _Pairing:
    """The P waves that count, each with the beat that it could have caused."""

    p: Samples
    detection: NDArray[np.float32]
    #: That beat's row in the `Intervals`, and whether the P wave is the last before it.
    row: NDArray[np.intp]
    last: Mask
    #: As in `Conduction`.
    with_p_wave: Mask
    #: The rows of `p` that no beat follows at a PR interval.
    lost: NDArray[np.intp]


class ConductionFinder:
    """Pairs P waves with beats at fixed times, and keeps what their labels cannot change."""

    def __init__(
        self, intervals: Intervals, waves: Waves, unjudged: Ranges, n_samples: int
    ) -> None:
        """`unjudged` is the time in which there are no P waves to go by, such as AF and noise."""
        self._intervals, self._waves = intervals, waves
        self._unjudged, self._n_samples = unjudged, n_samples
        self._faint, self._beat_before_faint = _faint_but_telling(intervals, waves)
        self._slow = np.flatnonzero(intervals.rr >= SHORTEST_ESCAPE_S * intervals.fs)
        self._pairing, self._conduction = Memo[_Pairing](), Memo[Conduction]()

    def conduction(self, group: NDArray[np.int8]) -> Conduction:
        """`group` is that of each row of the `Intervals`. Safe in several threads."""
        intervals, unjudged = self._intervals, self._unjudged
        faint = self._faint[group[self._beat_before_faint] == int(Group.N)]
        pairing = self._pairing.get(faint.tobytes(), lambda: self._paired(faint))
        p, lost = pairing.p, pairing.lost
        if not len(p) or not len(intervals):
            none, nearby = p[:0], round(_NEARBY_S * intervals.fs)
            with_p_wave = pairing.with_p_wave
            return Conduction(p, none, none, Ranges(), Ranges(), with_p_wave, none, nearby, none)
        had_a_chance = _had_a_chance(intervals, group, p[lost], pairing.row[lost], unjudged)
        lost = lost[had_a_chance | (pairing.detection[lost] == BY_REVIEWER)]
        escapes = self._slow[group[self._slow] != int(Group.Q)]
        return self._conduction.get(
            (pairing, lost.tobytes(), escapes.tobytes()),
            lambda: _blocks(intervals, pairing, lost, escapes, unjudged),
        )

    def _paired(self, faint: NDArray[np.intp]) -> _Pairing:
        waves, fs, beats = self._waves, self._intervals.fs, self._intervals.sample
        counts = waves.p_detection > LIKELY_P
        counts[faint] = True
        p, detection = np.rint(waves.p[:, PEAK][counts]).astype(np.int64), waves.p_detection[counts]
        kept = ~self._unjudged.contains(p) & (p >= 0) & (p < self._n_samples)
        p, detection = p[kept], detection[kept]
        row = beats.searchsorted(p + round(PR_S[0] * fs))
        last = np.diff(row, append=-1) != 0
        # The recording may end, or become unreadable, before the beat comes.
        following = np.append(beats, self._n_samples)[row]
        conducted = last & (following - p < PR_S[1] * fs) & (detection != BY_REVIEWER)
        with_p_wave = np.zeros(len(beats), bool)
        with_p_wave[row[conducted & (row < len(beats))]] = True
        return _Pairing(p, detection, row, last, with_p_wave, np.flatnonzero(~conducted))


def _blocks(
    intervals: Intervals,
    pairing: _Pairing,
    lost: NDArray[np.intp],
    escapes: NDArray[np.intp],
    unjudged: Ranges,
) -> Conduction:
    """The `lost` P waves could have been conducted. The beats `escapes` are slow, and not paced."""
    p, detection, row, with_p_wave = pairing.p, pairing.detection, pairing.row, pairing.with_p_wave
    fs, beats, by_reviewer = intervals.fs, intervals.sample, detection[lost] == BY_REVIEWER
    on_time, premature = _timing(p, lost, fs)
    # In a T wave a P wave is more guessed than seen, and after an early beat it could not be
    # conducted anyway. So it counts only if the beat before it came from the sinus node too.
    in_t_wave = (row[lost] > 0) & (p[lost] - beats[row[lost] - 1] < _T_WAVE_S * fs)
    ends = (lost + np.array([[-1], [0]])).clip(1, len(p) - 1)
    earlier, before = p[ends] - p[ends - 1] if len(p) > 1 else (1, 1)
    after_sinus = with_p_wave[row[lost] - 1] & (abs(before / earlier - 1) < _SAME_CYCLE)
    on_time &= ~in_t_wave | after_sinus
    # A doubtful one must stand clear in steady rhythm, or among others, as in 2:1 block.
    company = np.diff(row[lost[on_time]].searchsorted(np.add.outer([-2, 3], row[lost])), axis=0)[0]
    on_time &= (detection[lost] > SURE_P) | (company > 2) | after_sinus & ~in_t_wave
    on_time &= detection[lost] > LIKELY_P
    on_time |= by_reviewer & ~premature
    lasts = _lengthens_its_interval(intervals, row[lost]) | by_reviewer
    blocked, blocked_premature = lost[on_time & lasts], p[lost[premature & lasts]]

    rows, dropped = np.unique(row[blocked], return_counts=True)
    # The beats on either side of each gap; at an end of the recording, its outermost P wave.
    before = np.where(rows > 0, beats[rows - 1], p[blocked[:1]].sum())
    after = np.append(beats, p[blocked[-1:]].sum())[rows] + 1
    complete = _dissociated(intervals, pairing, escapes)
    third = complete | _joined(rows[dropped > 1], before[dropped > 1], after[dropped > 1], 1)
    second = _joined(rows, before, after, _MOST_BEATS_BETWEEN) - third - unjudged
    # What is left beside a worse block is its ragged edge.
    edge = (third.overlap(second.start - 1, second.stop + 1) > 0) & (
        second.lengths < _NEARBY_S * fs
    )
    third, second = third | second.take(edge), second.take(~edge)
    return Conduction(
        p,
        np.union1d(p[blocked], p[complete.contains(p)]),
        blocked_premature[~complete.contains(blocked_premature)],
        second,
        third - unjudged,
        with_p_wave,
        np.union1d(p[lost], p[complete.contains(p)]),
        round(_NEARBY_S * fs),
        p[detection == BY_REVIEWER],
    )


def _faint_but_telling(
    intervals: Intervals, waves: Waves
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The doubtful P waves that come early after a conducted beat, and explain the pause after it.

    Their rows in `waves.p`, and those of these beats, which must be normal for them to count.
    """
    beats, peaks = intervals.sample, waves.p[:, PEAK]
    faint = np.flatnonzero(waves.p_detection <= LIKELY_P)
    likely, longest_pr = peaks[waves.p_detection > LIKELY_P], PR_S[1] * intervals.fs
    if not len(faint) or not len(likely) or len(beats) < 2:
        return faint[:0], faint[:0]
    p = peaks[faint]
    row = beats.searchsorted(np.ceil(p).astype(np.int64)).clip(1, len(beats) - 1)
    clear = (p > beats[row - 1]) & (p < beats[row] - longest_pr)
    faint, p, row = faint[clear], p[clear], row[clear]
    later = likely.searchsorted(p)
    before, after = (likely.take(later + step, mode="clip") for step in (-1, 0))
    conducted = (before < beats[row - 1]) & (beats[row - 1] - before < longest_pr)
    around = np.arange(-_USUAL_INTERVALS, _USUAL_INTERVALS + 1)
    usual = np.sort(intervals.rr.take(row[:, None] + around, mode="clip"))[:, _USUAL_INTERVALS]
    shortest = np.minimum(usual, intervals.rr[row - 1])
    expected = np.maximum(shortest, PREMATURE * usual).clip(max=_LONGEST_USUAL_S * intervals.fs)
    pause = (intervals.rr[row] > DROPPED_BEAT * expected) & (usual > 0)
    # Among many early beats the usual interval is an early one, and no measure of the sinus node.
    cycle = np.maximum(usual, intervals.rr[row - 1])
    early = p - before < PREMATURE * np.minimum(after - p, cycle)
    # A P wave that comes on time in the pause is a block, which must not be explained away.
    early &= after > beats[row] - longest_pr
    telling = conducted & pause & early
    return faint[telling], row[telling] - 1


def _had_a_chance(
    intervals: Intervals,
    group: NDArray[np.int8],
    p: Samples,
    row: NDArray[np.intp],
    unjudged: Ranges,
) -> Mask:
    """False for a P wave that met ventricles which had just beaten by themselves, or soon did."""
    beats, fs = intervals.sample, intervals.fs
    own_time = group >= int(Group.V)  # V, F and Q
    previous, following = np.maximum(row - 1, 0), np.minimum(row, len(beats) - 1)
    in_the_way = (own_time[previous] & (row > 0) & (p - beats[previous] < 0.7 * fs)) | (
        own_time[following] & (abs(beats[following] - p) < PR_S[1] * fs)
    )
    return ~in_the_way & (unjudged.overlap(p, p + round(PR_S[1] * fs)) == 0)


def is_midway(before: NDArray[np.float64], after: NDArray[np.float64]) -> Mask:
    """Whether a P wave with these times to its neighbours is neither premature nor late."""
    return (before > PREMATURE * after) & (before < _LATE * after)


def _timing(p: Samples, lost: NDArray[np.intp], fs: float) -> tuple[Mask, Mask]:
    """Whether each of the `lost` P waves keeps the atria's time, and whether it is premature."""
    rows = lost + np.arange(-2, 3)[:, None]
    near = np.where((rows >= 0) & (rows < len(p)), p.take(rows, mode="clip"), np.nan)
    earlier, before, after, later = np.diff(near, axis=0) / fs
    plausible = (before > _SHORTEST_PP_S) & (before < _LONGEST_PP_S)
    even = is_midway(before, after)
    # The P wave beside it may be hidden in a T wave or a complex, or lie beyond the recording.
    like_earlier = (abs(before / earlier - 1) < _SAME_CYCLE) & ~(after < PREMATURE * before)
    like_later = (
        (abs(after / later - 1) < _SAME_CYCLE) & ~(before < 1.7 * after) & (after > _SHORTEST_PP_S)
    )
    on_time = plausible & (even | like_earlier) | like_later & (after < _LONGEST_PP_S)
    return on_time, ~on_time & (before <= PREMATURE * after)


def _lengthens_its_interval(intervals: Intervals, row: NDArray[np.intp]) -> Mask:
    """A U wave or an artefact that is taken for a P wave leaves the rhythm as it is."""
    rows = row + np.array([0, -2, -1, 1, 2])[:, None]
    real = (rows >= 0) & (rows < len(intervals)) & intervals.linked.take(rows, mode="clip")
    rr = np.where(real, intervals.rr.take(rows, mode="clip"), np.inf)
    own, beside = rr[0], rr[1:].min(axis=0)
    holds_one = np.zeros(len(intervals) + 1, bool)
    holds_one[row] = True
    first, stop = runs_of(holds_one)
    run = first.searchsorted(row, "right") - 1
    return (own > DROPPED_BEAT * beside) | (stop[run] - first[run] >= _FEWEST_IN_A_ROW)


def _joined(rows: NDArray[np.intp], start: Samples, stop: Samples, most_between: int) -> Ranges:
    near = np.append(np.diff(rows) <= most_between, False)[: len(rows)]
    return Ranges.merged(start, np.where(near, np.roll(stop, -1), stop))


def _dissociated(intervals: Intervals, pairing: _Pairing, escapes: NDArray[np.intp]) -> Ranges:
    count, beats, fs = _DISSOCIATED_INTERVALS, intervals.sample, intervals.fs
    p, row, last = pairing.p, pairing.row, pairing.last
    firsts = escapes[: 1 - count][escapes[count - 1 :] - escapes[: 1 - count] == count - 1]
    if len(beats) <= count or not len(firsts):
        return Ranges()
    held = np.bincount(row, minlength=len(beats) + 1)[:-1]
    firsts = firsts[sliding_window_view(held, count)[firsts].sum(axis=1) > count]
    pr = np.full(len(beats) + 1, np.nan)
    pr[row[last]] = (np.append(beats, 0)[row[last]] - p[last]) / fs
    rr, own = (sliding_window_view(each, count)[firsts] for each in (intervals.rr, pr))
    spread = np.fmax.reduce(own, axis=1) - np.fmin.reduce(own, axis=1)
    shortest = rr.min(axis=1)
    kept = (np.ptp(rr, axis=1) <= _STEADY_SHARE * shortest) & ~(spread < _PR_SPREAD_S)
    firsts, shortest = firsts[kept], shortest[kept]
    # A day in complete block has 50,000 of these, so those with as many P waves go together.
    first_p, stop_p = row.searchsorted([firsts, firsts + count])
    found, cycles = np.zeros(len(firsts), bool), np.diff(p)
    for held_p in np.unique(stop_p - first_p):
        alike = stop_p - first_p == held_p
        pp = sliding_window_view(cycles, held_p - 1)[first_p[alike]]
        cycle = np.percentile(pp, 30, axis=1)
        # A P wave that hides in a complex doubles an interval, but the others keep their time.
        ratio = pp / cycle[:, None]
        steady = np.mean(abs(ratio - np.rint(ratio).clip(1)) < 0.18, axis=1) > 0.8
        faster = (cycle > _SHORTEST_PP_S * fs) & (cycle < shortest[alike] / _ATRIA_FASTER)
        found[alike] = steady & faster
    return Ranges.merged(beats[firsts[found] - 1], beats[firsts[found] + count - 1] + 1)
