"""Heart-rate turbulence and deceleration capacity."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.core.labels import Group
from ecgviewer.findings.hrv import NN_LIMITS_MS
from ecgviewer.findings.intervals import Intervals

# The rules of turbulence are those of the ISHNE consensus (Bauer et al., JACC 2008;52:1353).
#: Sinus intervals before the V beat, whose mean is the reference.
_BEFORE = 5
#: Sinus intervals after its compensatory pause.
_AFTER = 15
#: The slope is fitted over so many.
_FITTED = 5
#: The V beat is early and its pause long by at least this share of the reference, and no sinus
#: interval is further from it.
_SHARE = 0.2
#: No sinus interval differs from the last by more, in ms.
_LARGEST_STEP_MS = 200.0
FEWEST_V_BEATS = 5
#: The onset is abnormal from this, in percent.
ABNORMAL_ONSET_PERCENT = 0.0
#: The slope is abnormal under this, in ms for each interval.
ABNORMAL_SLOPE_MS = 2.5

#: A larger lengthening is no anchor of deceleration (Bauer et al., Lancet 2006;367:1674).
_LARGEST_DECELERATION = 0.05
#: Our choice: about five minutes of sinus rhythm.
_FEWEST_ANCHORS = 100


@dataclass(frozen=True)
class Turbulence:
    """The figures are None with fewer than `FEWEST_V_BEATS` that are fit for them."""

    v_beats: int = 0
    onset_percent: float | None = None
    slope_ms: float | None = None


def turbulence_of(intervals: Intervals, sinus: NDArray[np.bool_]) -> Turbulence:
    """Measure how the sinus rate answers single V beats. `sinus` marks the rows of sinus beats.

    The onset is the mean of each beat's, and the slope is that of the mean tachogram.
    """
    rows = np.flatnonzero(intervals.group == int(Group.V))
    rows = rows[(rows > _BEFORE) & (rows < len(intervals) - _AFTER - 1)]
    others_so_far = np.append(0, np.cumsum(~sinus, dtype=np.int32))
    others_near = others_so_far.take(rows + _AFTER + 2) - others_so_far.take(rows - _BEFORE - 1)
    rows = rows[others_near == ~sinus.take(rows)]
    around = rows[:, None] + np.arange(-_BEFORE, _AFTER + 2)
    rr_ms = intervals.rr[around] * 1000 / intervals.fs
    before, coupling, pause, after = np.split(rr_ms, [_BEFORE, _BEFORE + 1, _BEFORE + 2], axis=1)
    reference, others = before.mean(axis=1, keepdims=True), np.hstack([before, after])
    rules = (
        (coupling > 0) & (coupling <= (1 - _SHARE) * reference),
        pause >= (1 + _SHARE) * reference,
        (others >= NN_LIMITS_MS[0]) & (others <= NN_LIMITS_MS[1]),
        abs(others - reference) <= _SHARE * reference,
        *(abs(np.diff(side)) <= _LARGEST_STEP_MS for side in (before, after)),
    )
    fit = np.hstack(rules).all(axis=1)
    if (count := int(fit.sum())) < FEWEST_V_BEATS:
        return Turbulence(count)
    onset = 100 * (after[fit, :2].sum(axis=1) / before[fit, -2:].sum(axis=1) - 1)
    windows = sliding_window_view(after[fit].mean(axis=0), _FITTED)
    slopes = np.polyfit(np.arange(_FITTED), windows.T, 1)[0]
    return Turbulence(count, float(onset.mean()), float(slopes.max()))


def deceleration_capacity_ms(intervals: Intervals, is_nn: NDArray[np.bool_]) -> float | None:
    """Average the four intervals around each one that is longer than the last.

    All four must be NN intervals, which `is_nn` marks. None if there are too few.
    """
    if len(intervals) < 4:
        return None
    rr, usable = intervals.rr, is_nn[:-3] & is_nn[1:-2] & is_nn[2:-1] & is_nn[3:]
    longer = rr[2:-1] - rr[1:-2]
    rows = np.flatnonzero(usable & (longer > 0) & (longer <= _LARGEST_DECELERATION * rr[1:-2]))
    if len(rows) < _FEWEST_ANCHORS:
        return None
    means = np.array([rr[step:].take(rows).mean() for step in range(4)])
    return float(means @ [-1, -1, 1, 1] / 4 * 1000 / intervals.fs)
