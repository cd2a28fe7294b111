"""Where a lead carries no signal at all, and how tall its signal usually is."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d, percentile_filter

from ecgviewer.dsp.hysteresis import without_short_runs
from ecgviewer.dsp.prepared import ANALYSIS_FS, MARGIN_S

#: Lost signal is found in steps of an eighth of a second, so that beats beside it are kept.
STEPS_PER_S = 8

#: A lead that stays within this share of its usual height is off: a living baseline, even in a
#: pause, moves several times as much.
_FLAT_SHARE = 0.002
#: Resampling a constant leaves rounding errors of this share of its value.
_ROUNDING_SHARE = 2e-6
_FLAT_STEPS = 7
#: The low-pass rings this far into a flat range.
_RINGING_STEPS = 1
_USUAL_PERCENTILE = 75


def step_extremes(
    signal_mv: NDArray[np.float32],
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The lowest and the highest value in each step; NaN for a step that holds a NaN."""
    steps = signal_mv.reshape(*signal_mv.shape[:-1], -1, ANALYSIS_FS // STEPS_PER_S)
    # NumPy reduces a short last axis slowly.
    across = np.ascontiguousarray(np.moveaxis(steps, -1, 0))
    return across.min(axis=0), across.max(axis=0)


def usual_swing_mv(swing_mv: NDArray[np.float32], lost: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The height of each lead's beats in the surrounding minute, from that of each second.

    Both arguments have shape (leads, seconds). A pause of up to 45 s does not lower it.
    """
    usual = np.empty_like(swing_mv)
    for row, (swing, missing) in enumerate(zip(swing_mv, lost, strict=True)):
        known = swing if missing.all() else np.where(missing, np.median(swing[~missing]), swing)
        usual[row] = percentile_filter(known, _USUAL_PERCENTILE, 2 * MARGIN_S + 1, mode="nearest")
    return usual


def lost_steps(raw_mv: NDArray[np.float32], swing_mv: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Shape (leads, steps): True in a gap, and where a lead is flat or saturated.

    `raw_mv` keeps its offset and its NaNs; `swing_mv` is the height of each of its seconds.
    """
    low, high = step_extremes(raw_mv)
    lost = np.isnan(low)
    for row in np.flatnonzero(lost.any(axis=1)):
        # A few invalid samples hide no beat.
        steps = np.flatnonzero(lost[row])
        invalid = np.isnan(raw_mv[row].reshape(lost.shape[1], -1)[steps])
        lost[row, steps] = invalid.mean(axis=1) >= 0.5
    usual = usual_swing_mv(swing_mv, per_second(lost)).repeat(STEPS_PER_S, axis=1)
    still_mv = _FLAT_SHARE * usual + _ROUNDING_SHARE * np.abs(high)
    for lead, still in enumerate(high - low <= still_mv):
        if without_short_runs(still, _FLAT_STEPS).any():
            top = maximum_filter1d(np.where(still, high[lead], np.inf), _FLAT_STEPS)
            bottom = minimum_filter1d(np.where(still, low[lead], -np.inf), _FLAT_STEPS)
            flat = top - bottom <= still_mv[lead]
            lost[lead] |= maximum_filter1d(flat, _FLAT_STEPS + 2 * _RINGING_STEPS)
    return lost


def per_second(lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """True for each second of which more than half is lost."""
    return lost.reshape(*lost.shape[:-1], -1, STEPS_PER_S).sum(axis=-1) > STEPS_PER_S // 2


def in_steps(seconds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return seconds.repeat(STEPS_PER_S, axis=-1)
