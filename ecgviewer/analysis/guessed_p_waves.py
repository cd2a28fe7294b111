"""Holds the detector's P waves to the signal where their timing alone would make a false block.

Atrial bigeminy has the timing of 3:2 block if its gap is twice its short interval. The detector
then tends to mark a P wave in the gap, whether or not there is one.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.delineation import Delineation, Floats, Times
from ecgviewer.core.waves import END, PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.qrs import cut_windows, detrended
from ecgviewer.findings.waves.conduction import LIKELY_P, PR_S, PREMATURE, SURE_P, is_midway

#: From this probability on, the detector's word is final.
_CERTAIN = 0.95
#: Sooner after a beat, the T wave would be measured in place of the P wave.
_CLEAR_S = 0.35
#: In samples: what is compared before and after a P wave's peak, and how far off the peak may be.
_BEFORE, _AFTER, _SLACK = 12, 8, 2
_NEIGHBOURS = 8
#: A P wave shows if it has this share of its neighbours' size, and this many times their scatter.
_LEAST_SIZE, _LEAST_SCATTERS = 0.5, 2


def without_guessed_p_waves(found: Delineation, signal_mv: Floats) -> Delineation:
    """A P wave in the gap after an early beat stays likely only if the signal shows it.

    It is compared with the conducted P waves around it. With too few of those, it stays.
    """
    waves, are_beats = found.waves, found.likely
    beats, margin = found.position[are_beats], _BEFORE + _SLACK
    inside = (waves.p[:, PEAK] > margin) & (waves.p[:, PEAK] < signal_mv.shape[1] - margin)
    rows = np.flatnonzero((waves.p_detection > LIKELY_P) & inside)
    p, detection = waves.p[rows, PEAK], waves.p_detection[rows]
    following = beats.searchsorted(p + PR_S[0] * ANALYSIS_FS)
    conducted = np.append(beats, np.inf)[following] - p < PR_S[1] * ANALYSIS_FS
    conducted &= np.diff(following, append=-1) != 0
    doubted = _after_early_beats(p, conducted, beats, following)
    doubted = doubted[detection[doubted] < _CERTAIN]
    t_end = np.fmax(waves.t[are_beats, END], beats + _CLEAR_S * ANALYSIS_FS)
    plain = conducted & (detection > SURE_P) & (p > np.append(0, t_end)[following] + _BEFORE)
    if not len(doubted) or plain.sum() < _NEIGHBOURS:
        return found
    lowered = waves.p_detection.copy()
    lowered[rows[doubted[~_shown(signal_mv, p[doubted], p[plain])]]] = LIKELY_P
    return replace(found, waves=replace(waves, p_detection=lowered))


def _after_early_beats(
    p: Times, conducted: NDArray[np.bool_], beats: Times, following: NDArray[np.intp]
) -> NDArray[np.intp]:
    """The rows of `p` that lie midway between two conducted ones, after a beat that came early."""
    rows = np.flatnonzero(conducted[:-2] & ~conducted[1:-1] & conducted[2:]) + 1
    rows = rows[following[rows] >= 3]
    last, second, third = (beats[following[rows] - back] for back in (1, 2, 3))
    midway = is_midway(p[rows] - p[rows - 1], p[rows + 1] - p[rows])
    early = last - second < PREMATURE * (second - third)
    return rows[midway & early & (p[rows] - last > _CLEAR_S * ANALYSIS_FS)]


def _shown(signal_mv: Floats, doubted: Times, plain: Times) -> NDArray[np.bool_]:
    """Whether the median of the nearest `plain` P waves is there at each of `doubted`."""
    first = (plain.searchsorted(doubted) - _NEIGHBOURS // 2).clip(0, len(plain) - _NEIGHBOURS)
    theirs = _shapes(signal_mv, plain[first[:, None] + np.arange(_NEIGHBOURS)])
    own = _shapes(signal_mv, doubted[:, None] + np.arange(-_SLACK, _SLACK + 1))
    usual = np.median(theirs, axis=1, keepdims=True)
    noise = np.median(np.square(theirs - usual).sum(axis=3, keepdims=True), axis=1, keepdims=True)
    # A matched filter, in which a noisy lead counts less and the usual P wave has the size 1.
    weights = usual / (noise + 1e-9)
    weights /= (weights * usual).sum(axis=(2, 3), keepdims=True) + 1e-12
    size, their_sizes = ((shapes * weights).sum(axis=(2, 3)) for shapes in (own, theirs))
    return size.max(axis=1) >= np.maximum(_LEAST_SIZE, _LEAST_SCATTERS * their_sizes.std(axis=1))


def _shapes(signal_mv: Floats, peaks: Times) -> Floats:
    """Detrended windows, of shape (*peaks.shape, leads, time)."""
    windows = cut_windows(signal_mv, np.rint(peaks).astype(np.intp).ravel(), _BEFORE, _AFTER)
    return detrended(windows).reshape(*peaks.shape, *windows.shape[1:])
