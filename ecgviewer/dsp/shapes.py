"""A short description of each beat's waveform, in which distance means difference in shape."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.qrs import centre_offsets, shifted

SHAPE_SIZE = 16
#: The window to cut around each mark, in samples of the analysis signal.
BEFORE = 26
AFTER = 56

_TIME = np.arange(-16, 44)
_MOST_LEADS = 4
_FITTED_BEATS = 50_000


def _bells() -> NDArray[np.float32]:
    """Local means: close together over the QRS complex, and a few faint ones over the T wave."""
    middles = np.array([*np.linspace(-12.5, 12.5, 11), 19, 27, 36])
    in_qrs = middles < 15
    bells = np.exp(-0.5 * ((_TIME[:, None] - middles) / np.where(in_qrs, 1.3, 3.5)) ** 2)
    bells = bells / bells.sum(axis=0) - 1 / len(_TIME)
    return (bells * np.where(in_qrs, 1, 0.6)).astype(np.float32)


_BELLS = _bells()


def outlines_mv(windows: NDArray[np.float32], usable: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Shape (beats, leads, means): each lead's waveform, lined up by the `usable` leads."""
    offsets = centre_offsets(windows * usable[:, :, None], BEFORE)
    waves = shifted(windows, BEFORE + _TIME[0] + offsets, len(_TIME))
    return (waves.reshape(-1, len(_TIME)) @ _BELLS).reshape(*usable.shape, _BELLS.shape[1])


def in_few_leads(outline: NDArray[np.float32]) -> NDArray[np.float32]:
    """A fixed mix of many leads keeps distances roughly, and a month of beats in memory."""
    if (leads := outline.shape[1]) <= _MOST_LEADS:
        return outline
    mix = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (_MOST_LEADS, leads))
    return mix @ outline / _MOST_LEADS**0.5


def levelled_outlines(
    outline: NDArray[np.float32], usable: NDArray[np.bool_]
) -> NDArray[np.float16]:
    """One row for each of some minutes of `outlines_mv`, in units of their median beat's size.

    A lead that is not `usable` (beats, leads) counts as the median beat, so that noise in one
    lead does not make a new shape.
    """
    if not len(outline):
        return np.zeros((0, min(outline.shape[1], _MOST_LEADS) * outline.shape[2]), np.float16)
    usual = np.median(outline[:: 1 + len(outline) // 200], axis=0)
    size = np.linalg.norm(usual, axis=1, keepdims=True)
    size = np.maximum(size, max(0.5 * size.max(), 0.01))
    outline = np.where(usable[:, :, None], outline, usual) / size
    outline /= max(np.linalg.norm(usual / size), 1)
    return in_few_leads(outline).reshape(len(outline), -1).clip(-4, 4).astype(np.float16)


def main_components(
    outline: NDArray[np.float16], typical: NDArray[np.bool_]
) -> NDArray[np.float16]:
    """Each row in the `SHAPE_SIZE` directions in which the `typical` rows differ most."""
    shape = np.zeros((len(outline), SHAPE_SIZE), np.float16)
    if not len(outline):
        return shape
    fitted = np.flatnonzero(typical | ~typical.any())
    some = outline[fitted[:: 1 + len(fitted) // _FITTED_BEATS]].astype(np.float32)
    axes = np.linalg.eigh(some.T @ some)[1][:, : -SHAPE_SIZE - 1 : -1]
    for start in range(0, len(outline), _FITTED_BEATS):
        rows = slice(start, start + _FITTED_BEATS)
        shape[rows, : axes.shape[1]] = outline[rows].astype(np.float32) @ axes
    return shape
