"""What the detector should say of a marked excerpt. NaN is where anything goes."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.labels import GROUP_SYMBOLS, Group
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.networks import detector as rows
from ecgviewer.networks.detector import RHYTHM_STEP, STEP
from ecgviewer.training.corpus import FLUTTER_WAVE
from ecgviewer.training.databases import Times
from ecgviewer.training.rhythm_labels import LABEL_STEP, Labels, either
from ecgviewer.training.waves.marked import DOUBTFUL, Marked

Floats = NDArray[np.float32]

#: A peak's target is 1 up to this distance, in samples.
_PLATEAU = 2.5
#: It is 0 from this distance on.
_FOOT = 7.0
#: Whatever lies further than this before a beat belongs to the beat before it.
_BEFORE_A_BEAT = 14
#: Up to this far from a beat, there is surely no other.
_ALONE = 24
_CONDUCTED = GROUP_SYMBOLS[Group.N] + GROUP_SYMBOLS[Group.S]


def targets_of(excerpt: Marked) -> tuple[Floats, Floats, Floats, Labels]:
    """The peaks, segments and atria of `Tracks`, without the batch axis, and the rhythm."""
    waves, position = excerpt.waves, excerpt.position
    time = np.arange(0, excerpt.length, STEP, dtype=np.float64) + (STEP - 1) / 2
    peaks = np.empty((4, len(time)), np.float32)
    for row, at in (
        (rows.QRS, position),
        (rows.P_WAVE, waves.p[:, PEAK]),
        (rows.SPIKE, waves.spikes),
    ):
        peaks[row] = ((_FOOT - _distance(at, time)) / (_FOOT - _PLATEAU)).clip(0, 1)
    unsure = np.isin(excerpt.symbol, [DOUBTFUL, FLUTTER_WAVE])
    atria_known = excerpt.atria_known[position.searchsorted(time)]
    unjudged = _distance(position[unsure], time) < _ALONE
    if not excerpt.beats_known:
        unjudged |= (_distance(position, time) > _ALONE) & ~(atria_known & bool(len(position)))
    peaks[rows.QRS, unjudged] = np.nan
    peaks[rows.P_WAVE, ~atria_known] = np.nan
    peaks[rows.SPIKE] += 0 if excerpt.spikes_known else np.nan
    peaks[rows.VENTRICULAR] = _ventricular(excerpt, time)

    edges = {
        rows.IN_QRS: (waves.qrs[:, ONSET], waves.qrs[:, END]),
        rows.IN_ST_T: (waves.qrs[:, END], np.minimum(waves.t[:, END], _next(waves.qrs[:, ONSET]))),
        rows.IN_T: (waves.t[:, ONSET], np.minimum(waves.t[:, END], _next(waves.qrs[:, ONSET]))),
    }
    segments, samples = np.empty((4, excerpt.length), np.float32), np.arange(excerpt.length)
    beat = position.searchsorted(samples + _BEFORE_A_BEAT)
    # Far from a marked beat, there may be one that is not marked.
    far = samples - np.append(-1e6, position)[beat] > 5 * _ALONE
    far = np.where(atria_known.repeat(STEP) | excerpt.beats_known, 0, np.where(far, np.nan, 0))
    for row, (onset, end) in edges.items():
        unknown = np.append(np.nan, 0 * (onset + end))[beat] + far
        segments[row] = _inside(onset, end, excerpt.length) + unknown
    segments[rows.IN_P] = _inside(waves.p[:, ONSET], waves.p[:, END], excerpt.length)
    segments[rows.IN_P, ~atria_known.repeat(STEP)] = np.nan
    steps = RHYTHM_STEP // LABEL_STEP
    return peaks, segments, excerpt.atria, excerpt.rhythm[steps // 2 :: steps]


def _ventricular(excerpt: Marked, time: Times) -> Times:
    """Around each beat of a known group; throughout a VT whose beats nobody has marked."""
    in_vt = excerpt.rhythm[(time // LABEL_STEP).astype(np.intp)] == either(Rhythm.VT)
    target = np.where(in_vt & (not excerpt.beats_known), 1, np.nan)
    for symbols, value in (
        (excerpt.known_symbols(_CONDUCTED), 0),
        (excerpt.known_symbols("VEr/"), 1),
    ):
        target[_distance(excerpt.position[symbols], time) < _FOOT] = value
    return target


def _next(onset: Times) -> Times:
    return np.nan_to_num(np.append(onset[1:], np.inf), nan=np.inf)[: len(onset)]


def _distance(at: Times, time: Times) -> Times:
    if not len(at):
        return np.full(len(time), np.inf)
    return abs(at[nearest_indices(at, time)] - time)  # type: ignore[arg-type]


def _inside(onset: Times, end: Times, length: int) -> Times:
    """The share of each sample that lies inside a wave, so that an edge has a fractional place."""
    known = onset < end
    edges = np.concatenate([onset[known], end[known]]).clip(-0.5, length - 0.5) + 0.5
    sign, whole = np.repeat([1, -1], known.sum()), edges.astype(np.intp)
    steps = np.bincount(whole, sign * (1 - edges % 1), length + 2)
    steps += np.bincount(whole + 1, sign * (edges % 1), length + 2)
    return np.cumsum(steps[:length]).clip(0, 1)
