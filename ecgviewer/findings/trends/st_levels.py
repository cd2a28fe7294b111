"""The ST level of each median beat, the patient's baseline, and the usual beat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.median_beats import (
    ISOELECTRIC_S,
    WAVE_BEFORE,
    WAVE_FS,
    Mark,
    MedianBeats,
    UsualMarks,
)
from ecgviewer.dsp.averaging import quantile_of_known
from ecgviewer.findings.trends.reasons import NOISY_MV, Codes, Reason, first_of

Floats = NDArray[np.floating]

#: ST is measured this long after the J point.
_ST_S = 0.08
#: In a fast rhythm it is measured sooner, before the T wave.
_FAST_ST_S = 0.06
#: A rhythm is fast under this interval.
_FAST_RR_S = 0.5
_AROUND_ST_S = (-0.008, 0.0, 0.008)
#: A lead whose complex is lower than this is off.
_LOWEST_QRS_MV = 0.05
#: The share of the recording that counts as its opening.
_OPENING_SHARE = 0.2
#: The opening is the baseline if it lies this much nearer to zero.
_LASTING_SHIFT_MV = 0.1
#: A complex that is conducted otherwise is this much wider or narrower than the usual.
_OTHER_WIDTH_S = 0.03
#: It is also this unlike it in shape.
_OTHER_SHAPE = 0.8
#: A lead whose complex is the mirror image of the usual has been connected the other way round.
_MIRRORED = -0.8
_QRS_S = np.arange(0.008, 0.085, 0.008)
_QRS_START_S = 0.06
#: One step away from the usual beat, in RR, PR, QRS and QT.
_STEPS_S = (0.06, 0.008, 0.004, 0.008)
#: The same in ST, and in noise.
_STEP_MV = 0.02
_NOISE_STEP_MV = 0.015
#: A window that lacks a value is this many steps away.
_LACKING = 4.0
#: The usual beat has a P wave if this share of the windows do, or its onset could not be corrected.
_SINUS_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Measured:
    """The median beats under the reviewer's marks, whatever their labels. One row a window."""

    marks_s: Floats
    #: Seconds from the beat's sample to where ST is measured.
    st_point_s: Floats
    #: Shape (windows, leads); NaN where a lead is noisy or off.
    level_mv: Floats
    #: Shape (windows, leads): True where a lead is off.
    flat: NDArray[np.bool_]
    #: Shape (windows, leads, time): the start of each complex, scaled to a length of 1.
    qrs_shape: Floats
    #: The same in mV, and only as far as the ST level has no part in it.
    qrs_start_mv: Floats

    @classmethod
    def of(cls, medians: MedianBeats, shifts_s: Floats) -> "Measured":
        marks_s = medians.marks_s + shifts_s
        onset_s = marks_s[:, [Mark.QRS_ONSET]]
        st_point_s = marks_s[:, Mark.QRS_END] + np.where(
            medians.rr_s < _FAST_RR_S, _FAST_ST_S, _ST_S
        )
        zero = _at(medians, onset_s + ISOELECTRIC_S).mean(axis=2)
        level = _at(medians, st_point_s[:, None] + _AROUND_ST_S).mean(axis=2) - zero
        qrs = _at(medians, onset_s + _QRS_S) - zero[..., None]
        flat = ~(abs(qrs).max(axis=2) > _LOWEST_QRS_MV)
        clean = (medians.noise_mv < NOISY_MV) & ~flat
        start_mv = qrs[..., _QRS_S < _QRS_START_S]
        qrs /= np.linalg.norm(qrs, axis=2, keepdims=True) + np.float32(1e-6)
        return cls(marks_s, st_point_s, np.where(clean, level, np.nan), flat, qrs, start_mv)


@dataclass(frozen=True, eq=False)
class StLevels:
    #: The window of the usual beat; None if no window has a beat to measure.
    usual: int | None
    #: Shape (windows, leads); NaN where there is none.
    level_mv: Floats
    baseline_mv: Floats
    #: Why a window has a level in no lead.
    reasons: Codes

    @cached_property
    def distance_mv(self) -> Floats:
        """The largest from the baseline in any lead."""
        distance: Floats = np.fmax.reduce(abs(self.level_mv - self.baseline_mv), axis=1)
        return distance

    @classmethod
    def of(
        cls, medians: MedianBeats, measured: Measured, qrs: Codes, st: Codes, pinned: int | None
    ) -> "StLevels":
        """`qrs` and `st` are the windows' reasons. `pinned` is the one that the reviewer marked."""
        level = np.where(st[:, None] == 0, measured.level_mv, np.nan)
        if qrs.all():
            return cls(None, level, _baseline(level), st)
        usual = pinned
        if usual is None or qrs[usual]:
            usual = _most_typical(medians, qrs == 0, level - _baseline(level))
        other = _unlike(measured, usual) & np.isfinite(level)
        level[other] = np.nan
        none = np.asarray(np.isnan(level).all(axis=1))
        reasons = first_of(st, (none & other.any(axis=1), Reason.OTHER_QRS), (none, Reason.NOISE))
        return cls(usual, level, _baseline(level), reasons)


def mark_shifts_s(medians: MedianBeats, marks: UsualMarks | None, window: int | None) -> Floats:
    """How far the reviewer has moved each mark. Every median beat's marks move as far."""
    if marks is None:
        return np.zeros(len(Mark))
    return np.nan_to_num(np.array(marks.marks_s, float) - medians.marks_s[window])


def _at(medians: MedianBeats, time_s: Floats) -> Floats:
    """Each window's wave at its own times (windows, times), as (windows, leads, times)."""
    last = medians.wave_mv.shape[2] - 1
    position = (np.nan_to_num(time_s) * WAVE_FS + WAVE_BEFORE).clip(0, last - 1e-3)[:, None]
    index = position.astype(np.intp)
    low, high = (
        np.take_along_axis(medians.wave_mv, index + step, 2).astype(np.float32) for step in (0, 1)
    )
    return low + (high - low) * (position - index).astype(np.float32)


def _baseline(level_mv: Floats) -> Floats:
    """Each lead's median level, unless a shift that came to stay has taken the median with it."""
    known = np.flatnonzero(np.isfinite(level_mv).any(axis=1))
    if not len(known):
        return np.full(level_mv.shape[1], np.nan)
    opening = known[: max(round(_OPENING_SHARE * len(known)), 1)]
    whole, first = (quantile_of_known(level_mv[rows].T) for rows in (known, opening))
    shifted = (abs(whole - first) >= _LASTING_SHIFT_MV) & (abs(first) < abs(whole))
    return np.where(shifted, first, whole)


def _most_typical(medians: MedianBeats, among: NDArray[np.bool_], shift_mv: Floats) -> int:
    with_p_wave = among & np.isfinite(medians.marks_s[:, Mark.P_ONSET])
    rows = np.flatnonzero(with_p_wave if with_p_wave.sum() >= _SINUS_SHARE * among.sum() else among)
    values = np.vstack([medians.rr_s[rows], np.diff(medians.marks_s[rows]).T])
    steps = abs(values - quantile_of_known(values)[:, None]) / np.reshape(_STEPS_S, (-1, 1))
    by_lead = abs(shift_mv[rows]) / _STEP_MV + medians.noise_mv[rows] / _NOISE_STEP_MV
    distance = np.nan_to_num(steps, nan=_LACKING).sum(axis=0)
    distance += 2 * np.nan_to_num(by_lead, nan=_LACKING).mean(axis=1)
    return int(rows[distance.argmin()])


def _unlike(measured: Measured, usual: int) -> NDArray[np.bool_]:
    """Where the ST level differs for no better reason than that the complex does."""
    likeness = np.einsum("wlt,lt->wl", measured.qrs_shape, measured.qrs_shape[usual])
    likeness[np.isnan(measured.level_mv) | np.isnan(measured.level_mv[usual])] = np.nan
    width_s = measured.marks_s[:, Mark.QRS_END] - measured.marks_s[:, Mark.QRS_ONSET]
    # Width alone will not do: a large ST shift can move the J point that the detector finds.
    conducted_otherwise = abs(width_s - width_s[usual]) >= _OTHER_WIDTH_S
    conducted_otherwise &= (likeness < _OTHER_SHAPE).any(axis=1)
    return conducted_otherwise[:, None] | (likeness < _MIRRORED)
