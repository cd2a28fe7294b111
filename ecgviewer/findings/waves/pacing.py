"""What follows each pacing spike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.findings.ranges import Ranges

Samples = NDArray[np.int64]

#: A beat's mark lies this long after the spike that paced its ventricles, or its atria.
_VENTRICULAR_S, _ATRIAL_S = (-0.04, 0.15), 0.42
#: A spike this soon after a beat finds the ventricles unable to answer.
_REFRACTORY_S = 0.36
#: A pacemaker's spikes come again at one interval, to within this share, which artefacts do not.
_INTERVALS_S, _SAME_INTERVAL = (0.35, 2.1), 0.04
#: A spike is a pacemaker's if so many that are surely one's lie this near.
_FEWEST_NEAR, _NEAR_S = 4, 120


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
    """Those among the candidates that belong to a pacemaker, and are no artefacts."""
    if len(candidates) < _FEWEST_NEAR or not len(beats):
        return candidates[:0]
    sure = np.zeros(len(candidates), bool)
    for step in (1, 2):  # a pacemaker of both chambers has two spikes a beat
        gaps = (candidates[step:] - candidates[:-step]) / fs
        steady = (abs(gaps[step:] / gaps[:-step] - 1) < _SAME_INTERVAL) & (
            gaps[step:] > _INTERVALS_S[0]
        )
        sure[step:-step] |= steady & (gaps[step:] < _INTERVALS_S[1])
    lag_s = (
        beats.take(beats.searchsorted(candidates + _VENTRICULAR_S[0] * fs), mode="clip")
        - candidates
    ) / fs
    leads_a_beat = (lag_s >= _VENTRICULAR_S[0]) & (lag_s < _VENTRICULAR_S[1])
    in_a_row = np.diff(candidates) < _INTERVALS_S[1] * fs
    sure[1:] |= in_a_row & leads_a_beat[1:] & leads_a_beat[:-1] & (abs(np.diff(lag_s)) < 0.015)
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
