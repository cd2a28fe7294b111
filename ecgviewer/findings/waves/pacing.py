"""What follows each pacing spike."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.findings.ranges import Ranges

Samples = NDArray[np.int64]

#: A beat's mark lies this long after the spike that paced its ventricles, or its atria.
_VENTRICULAR_S = (-0.04, 0.15)
_ATRIAL_S = 0.56
#: A spike this soon after a beat finds the ventricles unable to answer.
_REFRACTORY_S = 0.36
#: A pacemaker's spikes come again at one interval, to within this share, which artefacts do not.
_INTERVALS_S = (0.35, 2.1)
_SAME_INTERVAL = 0.04
#: Spikes that pace nothing are a pacemaker's in an interval of this length.
_PAUSE_S = 2.0
#: Of so many spikes to either side, this share must lead their beats by the same time, to this.
_COMPARED = 24
_LOCKED_SHARE = 0.25
_SAME_LAG_S = 0.02
_AFTER_A_BEAT_S = 0.2
#: A spike is a pacemaker's if so many that are surely one's lie this near.
_FEWEST_NEAR = 4
_NEAR_S = 120


@dataclass(frozen=True, eq=False)
class Pacing:
    spikes: Samples
    #: The spikes with no beat after them.
    uncaptured: Samples
    #: From the first of such spikes in a row until the time for the last one's beat is over.
    no_capture: Ranges
    #: For each beat, whether a spike comes just before it, and whether one comes a PR before it.
    ventricular: NDArray[np.bool_]
    atrial: NDArray[np.bool_]


def pacemaker_spikes(candidates: Samples, beats: Samples, fs: float) -> Samples:
    """Those among the candidates that belong to a pacemaker, and are no artefacts.

    A pacemaker's spikes lead their beats by one fixed time, or keep their own through a pause.
    A stimulator's keep their own while the heart beats on.
    """
    if len(candidates) < _FEWEST_NEAR or not len(beats):
        return candidates[:0]
    row = beats.searchsorted(candidates + _VENTRICULAR_S[0] * fs)
    lag_s = ((beats.take(row, mode="clip") - candidates) / fs).astype(np.float32)
    others = sliding_window_view(
        np.pad(lag_s, _COMPARED, constant_values=np.nan), 2 * _COMPARED + 1
    )
    same = (abs(others - lag_s[:, None]) < _SAME_LAG_S).sum(axis=1)
    enough = np.maximum(_LOCKED_SHARE * np.isfinite(others).sum(axis=1), _FEWEST_NEAR)
    sure = (same >= enough) & (lag_s >= _VENTRICULAR_S[0]) & (lag_s < _ATRIAL_S)
    # A notch in each complex of a steady rhythm leads the next beat by a fixed time too.
    sure &= candidates - np.append(-np.inf, beats)[row] > _AFTER_A_BEAT_S * fs
    in_a_pause = np.diff(beats, prepend=0, append=candidates[-1])[row] > _PAUSE_S * fs
    for step in (1, 2):  # a pacemaker of both chambers has two spikes a beat
        gaps = (candidates[step:] - candidates[:-step]) / fs
        steady = abs(gaps[step:] / gaps[:-step] - 1) < _SAME_INTERVAL
        steady &= (gaps[step:] > _INTERVALS_S[0]) & (gaps[step:] < _INTERVALS_S[1])
        sure[step:-step] |= steady & in_a_pause[step:-step]
    near = np.diff(
        candidates[sure].searchsorted(np.add.outer([-_NEAR_S * fs, _NEAR_S * fs], candidates)),
        axis=0,
    )
    return candidates[near[0] >= _FEWEST_NEAR]


def pacing_of(
    spikes: Samples, beats: Samples, unjudged: Ranges, fs: float, n_samples: int
) -> Pacing:
    """`unjudged` is the time in which a beat could have been missed."""
    row = beats.searchsorted(spikes + round(_VENTRICULAR_S[0] * fs))
    lag_s = (np.append(beats, n_samples)[row] - spikes) / fs
    since_s = (spikes - np.append(-n_samples, beats)[row]) / fs
    ventricular, atrial = np.zeros((2, len(beats) + 1), bool)
    ventricular[row[lag_s < _VENTRICULAR_S[1]]] = True
    atrial[row[(lag_s >= _VENTRICULAR_S[1]) & (lag_s < _ATRIAL_S)]] = True

    reach = round(_ATRIAL_S * fs)
    failed = (lag_s >= _ATRIAL_S) & (since_s > _REFRACTORY_S)
    failed &= unjudged.overlap(spikes, spikes + reach) == 0
    # Between two paced beats at their usual interval, it is an artefact and no lost beat.
    rr = np.diff(beats, prepend=-n_samples, append=2 * n_samples)
    beside = np.minimum(rr[np.maximum(row - 1, 0)], rr[np.minimum(row + 1, len(beats))])
    failed &= (rr[row] > 1.15 * beside) | ~ventricular[row] | ~ventricular[np.maximum(row - 1, 0)]
    at, row = spikes[failed], row[failed]
    goes_on = np.append(np.diff(row) == 0, False)[: len(at)]
    ranges = Ranges.merged(
        at, np.where(goes_on, np.roll(at, -1), np.minimum(at + reach, n_samples))
    )
    return Pacing(spikes, at, ranges, ventricular[:-1], atrial[:-1])
