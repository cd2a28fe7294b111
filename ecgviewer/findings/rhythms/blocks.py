"""The type of a second-degree block that nobody has named, and what edits leave of a block."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import SECOND_DEGREE, Rhythm
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.corrections import Corrections
from ecgviewer.findings.waves.conduction import DROPPED_BEAT, SHORTEST_ESCAPE_S, Conduction

#: In Wenckebach, the PR after a dropped beat is shorter by this than the one before it.
_PR_RECOVERY_S = 0.03
#: So the gap is shorter than two of the intervals before it, by at least this share.
_SHORTER_GAP = 0.05
#: In 2:1 block, this share of the intervals hold a blocked P wave.
_TWO_TO_ONE_SHARE = 0.75


def by_type(
    blocks: Ranges, intervals: Intervals, conduction: Conduction | None
) -> dict[Rhythm, Ranges]:
    """`blocks` of the second degree, divided by their PR intervals, or else by their timing."""
    types = [_type_of(start, stop, intervals, conduction) for start, stop in blocks.pairs]
    return {
        rhythm: blocks.take(np.array([each == rhythm for each in types], bool))
        for rhythm in SECOND_DEGREE
    }


def after_edits(
    blocks: Ranges, intervals: Intervals, conduction: Conduction | None, corrections: Corrections
) -> Ranges:
    """The model's `blocks`, without the intervals that edits show to have been conducted.

    What is left of such a block stands only if a beat is still missing in it.
    """
    sample, inserted, removed = intervals.sample, corrections.inserted, corrections.removed_p_waves
    edited = blocks.take(blocks.counts(inserted) + blocks.counts(removed) > 0)
    if not edited or len(sample) < 2:
        return blocks
    lost = conduction.unconducted if conduction else sample[:0]
    holds_p = np.diff(lost.searchsorted(sample), prepend=0) > 0
    beside = np.add.outer(sample.searchsorted(inserted), [0, 1]).ravel().clip(1, len(sample) - 1)
    beside = beside[intervals.rr[beside] < SHORTEST_ESCAPE_S * intervals.fs]
    rows = np.append(beside, sample.searchsorted(removed).clip(1, len(sample) - 1))
    rows = rows[~holds_p[rows]]
    left = edited - Ranges.merged(sample[rows - 1] + 1, sample[rows] + 1)

    rr = np.where(intervals.linked, intervals.rr, np.inf)
    missing = intervals.rr > DROPPED_BEAT * np.minimum(np.roll(rr, 1), np.roll(rr, -1))
    missing[rows] = False
    middles = (sample - intervals.rr // 2)[missing | holds_p]
    untouched = edited.take(left.overlap(edited.start, edited.stop) == edited.lengths)
    return (blocks - edited) | untouched | left.take(left.counts(middles) > 0)


def _type_of(start: int, stop: int, intervals: Intervals, conduction: Conduction | None) -> Rhythm:
    """Mobitz II, the most serious, unless something speaks for another."""
    sample, rr = intervals.sample, intervals.rr
    first, after = sample.searchsorted([start, stop]).tolist()
    rows = np.arange(first + 1, after)
    if not len(rows):
        return Rhythm.MOBITZ_2
    blocked = conduction.blocked if conduction else sample[:0]
    gaps = np.intersect1d(
        rows, sample.searchsorted(blocked[slice(*blocked.searchsorted([start, stop]))])
    )
    if not len(gaps):
        gaps = rows[rr[rows] > DROPPED_BEAT * rr[max(first, 1) : after + 1].min()]
    if len(rows) > 1 and (not len(gaps) or len(gaps) >= _TWO_TO_ONE_SHARE * len(rows)):
        return Rhythm.TWO_TO_ONE
    if not len(gaps):
        return Rhythm.MOBITZ_2
    if (
        conduction
        and (both := conduction.with_p_wave[gaps] & conduction.with_p_wave[gaps - 1]).any()
    ):
        before, since = (_pr(sample[gaps[both] - back], conduction.p_waves) for back in (1, 0))
        recovers = np.median(before - since) >= _PR_RECOVERY_S * intervals.fs
    else:
        recovers = np.median(2 * rr[gaps - 1] * (1 - _SHORTER_GAP) - rr[gaps]) > 0
    return Rhythm.WENCKEBACH if recovers else Rhythm.MOBITZ_2


def _pr(beats: NDArray[np.int64], p_waves: NDArray[np.int64]) -> NDArray[np.int64]:
    return beats - p_waves[p_waves.searchsorted(beats) - 1]
