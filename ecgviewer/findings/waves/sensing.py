"""The kinds of pacing, and where a pacemaker may have sensed wrongly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import PACED_SYMBOLS, Group, is_one_of
from ecgviewer.core.report_layout import Pacemaker
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.pacing import Pacing

#: A spike within this of a beat's mark fuses with it, which is no fault, in seconds.
_FUSION_S = 0.12
#: A pacemaker is blind for this long after its own spike, in seconds.
_BLIND_S = 0.35
#: Its timer has run on if a spike keeps the last interval to within this share.
_SAME_INTERVAL = 0.04
#: An interval is overdue if it is longer than that of the lower rate by this share.
_OVERDUE = 0.15
#: After a beat of the heart's own, hysteresis may let it wait this share longer.
_HYSTERESIS = 0.35
#: So many steady paced intervals show a lower rate that was not entered.
_FEWEST_STEADY = 10


@dataclass(frozen=True)
class PacingKinds:
    """Beats by the chambers that were paced. The atria count only where their spikes show."""

    atrial: int
    ventricular: int
    both: int
    fusion: int
    own: int


@dataclass(frozen=True)
class Sensing:
    """Each range is a suspicion, from a beat to what should not have followed it."""

    #: The beats that the pacemaker seems to have missed, each until the spike after it.
    under: Ranges
    #: The intervals that outlast the lower rate's with no spike.
    over: Ranges
    #: As entered, or else the slowest steady paced rate. Without one, `over` was not looked for.
    lower_bpm: float | None


def pacing_kinds(symbol: NDArray[np.str_], pacing: Pacing | None) -> PacingKinds:
    """`symbol` has the rows of `pacing`."""
    paced, fusion = is_one_of(symbol, "/"), is_one_of(symbol, "f")
    atrial = pacing.atrial & ~fusion if pacing else np.zeros(len(symbol), bool)
    kinds = (atrial & ~paced, paced & ~atrial, paced & atrial, fusion, ~(atrial | paced | fusion))
    return PacingKinds(*(int(np.count_nonzero(each)) for each in kinds))


def sensing_of(
    intervals: Intervals, symbol: NDArray[np.str_], pacing: Pacing | None, entered: Pacemaker
) -> Sensing:
    """`symbol` has the rows of `intervals`."""
    spikes = pacing.spikes if pacing else np.zeros(0, np.int64)
    paced = is_one_of(symbol, "/") | (pacing.atrial if pacing else False)
    if not (paced.any() or entered.lower_bpm):
        return Sensing(Ranges(), Ranges(), None)
    lower_bpm = entered.lower_bpm or _slowest_steady_bpm(intervals, paced)
    under = over = Ranges()
    if pacing and not entered.asynchronous:
        under = _unsensed(intervals, symbol, pacing)
    if lower_bpm:
        after_paced = np.roll(paced, 1)
        longest = 60 * intervals.fs / lower_bpm * (1 + np.where(after_paced, _OVERDUE, _HYSTERESIS))
        # A lower rate that was only seen in paced stretches says nothing of the others.
        rows = np.flatnonzero((intervals.rr > longest) & (after_paced | bool(entered.lower_bpm)))
        start, stop = intervals.sample[rows - 1], intervals.sample[rows]
        due = spikes.searchsorted([start + _FUSION_S * intervals.fs, start + longest[rows]])
        over = Ranges(start + 1, stop).take(due[0] == due[1])
    return Sensing(under, over, lower_bpm)


def _slowest_steady_bpm(intervals: Intervals, paced: NDArray[np.bool_]) -> float | None:
    rr = np.where(paced & np.roll(paced, 1), intervals.rr, 0)
    same = (rr > 0) & (abs(rr - np.roll(rr, 1)) <= _SAME_INTERVAL * rr)
    if len(steady := rr[same & np.roll(same, 1)]) < _FEWEST_STEADY:
        return None
    return float(60 * intervals.fs / np.sort(steady)[-_FEWEST_STEADY])


def _unsensed(intervals: Intervals, symbol: NDArray[np.str_], pacing: Pacing) -> Ranges:
    """Find the spikes that came on time, though a beat should have restarted the timer."""
    fs, sample, spikes = intervals.fs, intervals.sample, pacing.spikes
    # Each row follows two paced beats, whose interval the pacemaker would have kept.
    paced = (is_one_of(symbol, "/") & pacing.ventricular) | pacing.atrial
    rows = np.flatnonzero(
        ~is_one_of(symbol, PACED_SYMBOLS) & ~pacing.ventricular & intervals.linked
    )
    rows = rows[rows >= 2]
    rows = rows[paced[rows - 1] & paced[rows - 2] & intervals.linked[rows - 1]]
    # A lead in the atrium cannot see a ventricular beat.
    rows = rows[pacing.ventricular[rows - 1] | (intervals.group[rows] != int(Group.V))]
    if not len(rows):
        return Ranges()
    last = spikes[spikes.searchsorted(sample[rows - 1] + _FUSION_S * fs) - 1]
    interval = intervals.rr[rows - 1]
    earliest, latest = (last + interval * (1 + sign * _SAME_INTERVAL) for sign in (-1, 1))
    spike = np.append(spikes, np.iinfo(np.int64).max)[spikes.searchsorted(earliest)]
    missed = (spike <= latest) & (spike > sample[rows] + _FUSION_S * fs)
    missed &= sample[rows] > last + _BLIND_S * fs
    return Ranges.merged(sample[rows][missed], spike[missed] + 1)
