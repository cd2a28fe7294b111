"""Whether the same wave comes before one beat after another, as a P wave does."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.prepared import ANALYSIS_FS

#: From 280 ms to 60 ms before the beat.
_WINDOW = np.arange(-36, -8)
#: After a shorter interval the window holds the last beat's T wave, which always repeats.
_SHORTEST_RR_S = 0.5
#: Every other beat may be ectopic, so a beat is compared with each of the last two.
_LAGS = (1, 2)


def _wave_filter() -> NDArray[np.float32]:
    """Averages pairs of samples and takes away a parabola: muscle noise, and the T wave's tail."""
    points = len(_WINDOW) // 2
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, points), 3))[0]
    return (np.eye(points) - trend @ trend.T).repeat(2, axis=0).astype(np.float32)


_WAVE_FILTER = _wave_filter()


def p_wave_likeness(
    filtered_mv: NDArray[np.float32], beats: NDArray[np.integer]
) -> tuple[NDArray[np.integer], NDArray[np.float16]]:
    """The beats whose P wave could be seen, and its correlation with those before it.

    The correlations have shape (beats, views), with a view for each lead and lag.
    """
    beats = beats[1:][np.diff(beats) > _SHORTEST_RR_S * ANALYSIS_FS]
    waves = filtered_mv.take(beats[:, None] + _WINDOW, axis=1, mode="clip") @ _WAVE_FILTER
    waves /= np.linalg.norm(waves, axis=-1, keepdims=True) + 1e-9
    views = [np.einsum("lbt,lbt->bl", waves, np.roll(waves, lag, axis=1)) for lag in _LAGS]
    skipped = max(_LAGS)
    return beats[skipped:], np.hstack(views)[skipped:].astype(np.float16)
