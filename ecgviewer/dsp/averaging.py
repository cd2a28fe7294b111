"""Beats laid over one another, with the baseline taken from their own PR segments."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.core.median_beats import ISOELECTRIC_S

#: PR segments further apart than this say nothing of the baseline between them.
_LONGEST_STEP_S = 2.5


def levelled_beats(
    signal_mv: NDArray[np.float32],
    fs: float,
    at: NDArray[np.intp],
    onset: NDArray[np.float64],
    before: int,
    after: int,
) -> NDArray[np.float32]:
    """The signal around the increasing samples `at`, shape (leads, beats, time).

    `onset` is the position of each QRS onset. A straight line from each PR segment to the next is
    taken off: unlike a high-pass filter, that cannot move the ST segment.
    """
    knots = np.rint(onset[:, None] + np.multiply(ISOELECTRIC_S, fs)).astype(np.intp)
    level, knot = signal_mv.take(knots, axis=1, mode="clip").mean(axis=2), knots.mean(axis=1)
    step = np.diff(knot, append=np.inf)
    slope = np.diff(level, append=level[:, -1:]) / np.maximum(step, 1).astype(np.float32)
    slope[np.isnan(slope) | (step > _LONGEST_STEP_S * fs)] = 0
    beats = sliding_window_view(signal_mv, before + after, axis=1)[:, at - before]
    beats -= (level + slope * (at - knot).astype(np.float32))[..., None]
    beats -= slope[..., None] * np.arange(-before, after, dtype=np.float32)
    return beats


def quantile_of_known(values: NDArray[np.floating], share: float = 0.5) -> NDArray[np.floating]:
    """A quantile along the last axis without its NaNs, many times faster than `np.nanquantile`."""
    ordered = np.sort(values)
    place = share * np.maximum(np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1, 0)
    low, high = (
        np.take_along_axis(ordered, side(place).astype(np.intp), -1) for side in (np.floor, np.ceil)
    )
    return ((low + high) / 2)[..., 0]
