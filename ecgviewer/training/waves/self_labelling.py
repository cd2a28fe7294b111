"""Model-labelled waves for the recordings that nobody has delineated.

A beat in steady rhythm gets the median marks of the beats around it. Those are better than the
detector's marks on any one beat, so the detector can learn from them.
"""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ecgviewer.analysis.delineation import Delineation, delineate
from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.qrs import REACH, centre_offsets, cut_windows
from ecgviewer.networks.detector import FLUTTER, RHYTHM_STEP, Detector
from ecgviewer.training.databases import Times
from ecgviewer.training.rhythm_labels import AF_OR_FLUTTER, LABEL_STEP, UNKNOWN, Labels, either
from ecgviewer.training.waves.marked import DOUBTFUL, NOT_ECTOPIC, Marked
from ecgviewer.training.waves.patients import Diagnosed

_BLOCK_BEATS = 24
#: Beats with these symbols keep their own marks.
_OF_MANY_SHAPES = "VQ"
#: The detector's probability from which a complex is marked, and from which it is a beat.
_CANDIDATE = 0.15
_SURE = 0.7
#: This share of the beats of a block must have a mark close to the median.
_AGREEING_SHARE = 0.6
#: How close, in samples.
_P_WITHIN = 2.5
_QRS_WITHIN = 2
_T_WITHIN = 4
#: A P wave that is conducted peaks this long before the QRS.
_PR_S = (0.05, 0.38)
#: An interval is steady if it is within this share of the last.
_STEADY_SHARE = 0.15
#: A normal beat has this correlation with the usual one.
_SAME_SHAPE = 0.9
#: Intervals that change by less than this share are no AF, nor flutter if they are this long.
_REGULAR = 0.04
_FLUTTER_RR_S = 0.52
_WITHOUT_P = AF_OR_FLUTTER | either(Rhythm.JUNCTIONAL, Rhythm.VT, Rhythm.VF, Rhythm.UNREADABLE)


def labelled_holter(detector: Detector, record: Marked) -> Marked:
    found = delineate(detector, record.signal_mv, _CANDIDATE)
    return _with_median_marks(record, found, sinus=True)


def labelled_short(detector: Detector, record: Diagnosed) -> Marked:
    """Its beats are the detector's. One that is early or of another shape is not called normal."""
    excerpt, margin = record.excerpt, 4 * ANALYSIS_FS
    padded = np.pad(excerpt.signal_mv, ((0, 0), (margin, margin)))
    found = delineate(detector, padded, _CANDIDATE)
    inside = (found.position >= margin) & (found.position < margin + excerpt.length)
    if inside.sum() < 4:
        return excerpt
    at = np.rint(found.position[inside]).astype(np.intp)
    windows = cut_windows(padded, at, REACH, REACH + 1)
    offsets = centre_offsets(windows, REACH)
    shapes = cut_windows(padded, at + np.rint(offsets).astype(int), 10, 11).reshape(len(at), -1)
    usual = np.median(shapes, axis=0)
    alike = shapes @ usual / (np.linalg.norm(shapes, axis=1) * np.linalg.norm(usual) + 1e-9)
    sure = found.probability[inside] > _SURE
    symbol = np.select(
        [~sure, alike > _SAME_SHAPE], [DOUBTFUL, "N"], NOT_ECTOPIC if record.sinus else "Q"
    )
    beats = Marked.of(replace(excerpt, position=at + offsets - margin, symbol=symbol))
    beats.atria_known[:] = (excerpt.atria > 0).any()
    beats = replace(
        beats, atria=excerpt.atria, rhythm=excerpt.rhythm, spikes_known=excerpt.spikes_known
    )
    found = replace(found, waves=found.waves.moved(-margin))
    beats = replace(beats, beats_known=not record.monitored)
    return _with_median_marks(beats, found, sinus=record.sinus or record.monitored)


def _with_median_marks(record: Marked, found: Delineation, *, sinus: bool) -> Marked:
    position, waves = record.position, found.waves
    if not len(found.position):
        return record
    row = nearest_indices(found.position.astype(np.int64), position.astype(np.int64))
    missed = np.where(abs(found.position[row] - position) < 8, 0, np.nan)[:, None]
    own_qrs, own_t = (marks[row] - position[:, None] + missed for marks in (waves.qrs, waves.t))
    own_p = _p_before(waves.p[waves.p_detection > 0.3], position)

    normal, intervals = groups_of(record.symbol) == Group.N, np.diff(position, prepend=-1e4)
    steady = normal & np.r_[False, normal[:-1]] & (intervals < 1.8 * ANALYSIS_FS)
    steady &= abs(intervals / np.r_[intervals[1:2], intervals[:-1]] - 1) < _STEADY_SHARE
    no_p = (record.atria > 0).any(axis=0).take(position.astype(int) // RHYTHM_STEP, mode="clip")
    qrs, t, p = (np.full((len(position), 3), np.nan) for _ in range(3))
    odd = np.isin(record.symbol, list(_OF_MANY_SHAPES))
    qrs[odd], t[odd] = own_qrs[odd], own_t[odd]
    for symbol in set(record.symbol) - {DOUBTFUL, NOT_ECTOPIC, *_OF_MANY_SHAPES}:
        rows = np.flatnonzero(record.symbol == symbol)
        for block in np.array_split(rows, max(len(rows) // _BLOCK_BEATS, 1)):
            qrs[block] = _median(own_qrs[block], ONSET, _QRS_WITHIN)
            # QT follows the rate, so where that is uneven a beat keeps its own T wave.
            even = block[steady[block] & ~no_p[block]]
            t[block] = own_t[block]
            t[even] = _median(own_t[even], END, _T_WITHIN)
            p[even] = _median(own_p[even], PEAK, _P_WITHIN) if sinus else np.nan
    qrs[:, PEAK] = 0
    has_p = np.isfinite(p[:, PEAK])
    atria = record.atria.copy()
    with_p = np.r_[has_p, False][position.searchsorted(np.arange(atria.shape[1]) * RHYTHM_STEP)]
    atria[:, with_p] = 0
    waves = replace(record.waves, qrs=qrs + position[:, None], t=t + position[:, None])
    rhythm = _by_the_beats(record, with_p.repeat(RHYTHM_STEP // LABEL_STEP))
    record = replace(record, waves=waves, atria=atria, rhythm=rhythm)
    known = record.atria_known | np.r_[has_p, False]
    return record.with_p_waves((p + position[:, None])[has_p], known)


def _by_the_beats(record: Marked, with_p: NDArray[np.bool_]) -> Labels:
    """The labels without the rhythms that steady P waves, or regular beats, rule out."""
    normal, log_rr = groups_of(record.symbol) == Group.N, np.log(np.diff(record.position) + 1)
    among = np.flatnonzero(normal[:-2] & normal[1:-1] & normal[2:])
    ruled_out = np.where(with_p, _WITHOUT_P, 0)
    if len(among) > _BLOCK_BEATS:
        change = median_filter(abs(np.diff(log_rr))[among], _BLOCK_BEATS)
        regular = (change < _REGULAR) & (log_rr[among] > np.log(_FLUTTER_RR_S * ANALYSIS_FS))
        time = np.arange(len(with_p)) * LABEL_STEP
        ruled_out |= AF_OR_FLUTTER * (np.interp(time, record.position[among], regular) == 1)
    even = len(log_rr) > 2 and np.median(abs(np.diff(log_rr))) < _REGULAR
    if even and (record.atria[FLUTTER] == 1).all():
        ruled_out |= either(Rhythm.AF)
    left = record.rhythm & ~ruled_out
    return np.where((left > 0) & (record.rhythm != UNKNOWN), left, record.rhythm).astype(np.int16)


def _p_before(p: Times, position: Times) -> Times:
    """For each beat, the marks of the P wave that it follows, from the beat; NaN if it has none."""
    p = np.vstack([np.full((1, 3), -1e6), p])
    own = p[p[:, PEAK].searchsorted(position - _PR_S[0] * ANALYSIS_FS) - 1] - position[:, None]
    own[own[:, PEAK] < -_PR_S[1] * ANALYSIS_FS] = np.nan
    return own


def _median(marks: Times, column: int, within: float) -> NDArray[np.float64]:
    """NaN unless enough of the beats agree on the mark in `column`."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all may be NaN
        median = np.nanmedian(marks, axis=0) if len(marks) >= 3 else np.full(3, np.nan)
        agreeing = np.mean(abs(marks[:, column] - median[column]) < within)
    return median if agreeing >= _AGREEING_SHARE else np.full(3, np.nan)
