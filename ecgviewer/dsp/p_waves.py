"""Whether the same wave comes before one beat after another, as a P wave does."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.prepared import ANALYSIS_FS

#: The 220 ms before the QRS, which is taken to begin between 60 and 140 ms before its mark.
_WINDOW = np.arange(-28, 0)
_NEAREST_ONSET, _FURTHEST_ONSET = 8, 18
#: The QRS has begun where the usual beat has this share of its steepest slope.
_ONSET_SLOPE = 0.12
#: After a shorter interval the window holds the last beat's T wave, which always repeats.
_SHORTEST_RR_S = 0.5
#: Every other beat may be ectopic, so a beat is compared with each of the last two.
_LAGS = (1, 2)
#: The best of many leads would look like a P wave by chance.
_LEADS_USED = 2


def _wave_filter() -> NDArray[np.float32]:
    """A matrix that removes muscle noise and the T wave's tail from the window before a beat.

    It averages pairs of samples, and subtracts the parabola that fits them best.
    """
    points = len(_WINDOW) // 2
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, points), 3))[0]
    return (np.eye(points) - trend @ trend.T).repeat(2, axis=0).astype(np.float32)


_WAVE_FILTER = _wave_filter()


def p_wave_likeness(
    filtered_mv: NDArray[np.float32], beats: NDArray[np.integer]
) -> tuple[NDArray[np.integer], NDArray[np.float16]]:
    """The beats whose P wave could be seen, and its correlation with those before it.

    The correlations have shape (beats, views), with a view for each lag on each of the
    two leads that show the clearest waves.
    """
    beats = beats[1:][np.diff(beats) > _SHORTEST_RR_S * ANALYSIS_FS]
    onsets = beats - _qrs_lead_in(filtered_mv, beats)
    waves = filtered_mv.take(onsets[:, None] + _WINDOW, axis=1, mode="clip") @ _WAVE_FILTER
    waves /= np.linalg.norm(waves, axis=-1, keepdims=True) + 1e-9
    views = np.array([np.einsum("lbt,lbt->lb", waves, np.roll(waves, lag, 1)) for lag in _LAGS])
    clearest = np.argsort(views.sum(axis=(0, 2)))[-_LEADS_USED:]
    skipped = max(_LAGS)
    return beats[skipped:], np.concatenate(views[:, clearest]).T[skipped:].astype(np.float16)


def _qrs_lead_in(filtered_mv: NDArray[np.float32], beats: NDArray[np.integer]) -> int:
    """How many samples before its mark the usual QRS starts.

    The search for a P wave stops there, or a wide complex's upstroke would pass for one.
    """
    if not len(beats):
        return _NEAREST_ONSET
    around = beats[:: 1 + len(beats) // 64, None] + np.arange(-_FURTHEST_ONSET, _NEAREST_ONSET)
    usual = np.median(filtered_mv.take(around, axis=1, mode="clip"), axis=1)
    slope = np.linalg.norm(np.diff(usual), axis=0)
    steep = slope > _ONSET_SLOPE * slope.max()
    # Two gentle steps in a row end the search; one may be the tip of a Q wave.
    onset = _FURTHEST_ONSET - _NEAREST_ONSET // 2
    while onset > 1 and steep[onset - 2 : onset].any():
        onset -= 1
    return int(np.clip(_FURTHEST_ONSET - onset + 3, _NEAREST_ONSET, _FURTHEST_ONSET))
