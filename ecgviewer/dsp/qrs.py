"""Windows around beats in the analysis signal, and where in them the QRS complex lies."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.dsp.resample import cubic_weights

#: `centre_offsets` looks this many samples to either side, and `SLACK` is the most it answers.
REACH = 20
SLACK = 8

_CENTRE_HALF_WIDTH = 13.0
_PEAK_HALF_WIDTH = 7
#: A peak of the other polarity must be this much taller to take the mark from the usual one.
_POLARITY_PREFERENCE = 1.6
#: Marks this many samples apart are on different peaks.
_OTHER_PEAK = 6
#: They are steadied if they jump between peaks in this share of the like complexes.
_JUMPING_SHARE = 0.1
#: A like complex differs from the usual by less than this share of its energy.
_ALIKE_SHARE = 0.3


def cut_windows(
    signal: NDArray[np.float32], at: NDArray[np.intp], before: int, after: int
) -> NDArray[np.float32]:
    """Shape (beats, leads, before + after). Every window must lie inside `signal`."""
    return sliding_window_view(signal, before + after, axis=1).transpose(1, 0, 2)[at - before]


def detrended(windows: NDArray[np.float32]) -> NDArray[np.float32]:
    """Windows (beats, leads, time) without the level and the slope that each lies on."""
    ramp = np.linspace(-1, 1, windows.shape[2], dtype=np.float32)
    keep = (
        np.eye(len(ramp), dtype=np.float32) - 1 / len(ramp) - np.outer(ramp, ramp) / (ramp @ ramp)
    )
    return (windows.reshape(-1, len(ramp)) @ keep).reshape(windows.shape)


def centre_offsets(windows: NDArray[np.float32], middle: int) -> NDArray[np.float32]:
    """How far each complex's centre of slope energy lies from column `middle`.

    Unlike a peak, this point is the same for either polarity and never jumps from R to S, so
    beats of one shape line up to a fraction of a sample.
    """
    # With the beats last, NumPy runs along long rows.
    near = np.ascontiguousarray(
        np.moveaxis(windows[:, :, middle - REACH : middle + REACH + 1], 0, 2)
    )
    slope = near[:, 2:] - near[:, :-2]
    energy = np.einsum("ltb,ltb->tb", slope, slope) + np.float32(1e-12)
    time = np.arange(1 - REACH, REACH, dtype=np.float32)
    centre = np.zeros(len(windows), np.float32)
    for _ in range(3):
        weight = np.square(time[:, None] - centre)
        np.subtract(_CENTRE_HALF_WIDTH**2, weight, out=weight).clip(0, np.inf, out=weight)
        weight *= energy
        centre = time @ weight / weight.sum(axis=0)
    return centre.clip(-SLACK, SLACK)


def shifted(
    windows: NDArray[np.float32], starts: NDArray[np.floating], length: int
) -> NDArray[np.float32]:
    """`length` samples of each window from its fractional column in `starts`."""
    whole = np.floor(starts).astype(np.intp)
    beats, taps = np.arange(len(windows))[:, None], whole[:, None] + np.arange(-1, 3)
    moved = sliding_window_view(windows, length, axis=2)[beats, :, taps]
    weights = np.stack(cubic_weights(starts - whole), axis=1)[:, None]
    leads = windows.shape[1]
    return (weights @ moved.reshape(-1, 4, leads * length)).reshape(-1, leads, length)


def peak_positions(
    signal: NDArray[np.float32], near: NDArray[np.floating], usable: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """The fractional position of the QRS peak close to each of `near`.

    The peak is taken from the first lead that is `usable` (beats, leads) and not much smaller
    than the rest, since that is the lead that a reader looks at.
    """
    at = np.rint(near).astype(np.intp)
    if not len(at):
        return at.astype(np.float64)
    beats = np.arange(len(at))
    complexes = cut_windows(signal, at, REACH, REACH + 1) * usable[:, :, None]
    at += np.rint(centre_offsets(complexes, REACH)).astype(np.intp)
    windows = cut_windows(signal, at, _PEAK_HALF_WIDTH + 1, _PEAK_HALF_WIDTH + 2)
    top, bottom = windows.max(axis=2), windows.min(axis=2)

    height = np.median(top - bottom, axis=0) * usable
    own = (top - bottom) * usable
    clear = (height >= 0.4 * height.max(axis=1, keepdims=True)) & (
        own >= 0.25 * own.max(axis=1, keepdims=True)
    )
    lead = np.where(clear.any(axis=1), clear.argmax(axis=1), own.argmax(axis=1))
    polarity = np.where(np.median(top + bottom, axis=0) < 0, -1, 1).astype(np.float32)
    wave = windows[beats, lead] * polarity[lead, None]
    inner = wave[:, 1:-1]
    is_turn = (inner - wave[:, :-2]) * (inner - wave[:, 2:]) > 0
    size = np.maximum(inner * _POLARITY_PREFERENCE, -inner) * np.where(is_turn, 1, 0.1)
    peak = size.argmax(axis=1) + 1

    left, centre, right = (wave[beats, peak + step] for step in (-1, 0, 1))
    curve = 2 * (left - 2 * centre + right)
    vertex = np.divide(left - right, curve, out=np.zeros_like(curve), where=curve != 0)
    position = at + (peak - _PEAK_HALF_WIDTH - 1) + vertex.clip(-0.5, 0.5).astype(np.float64)
    return near + _steadied(position - near, complexes)


def _steadied(offset: NDArray[np.float64], complexes: NDArray[np.float32]) -> NDArray[np.float64]:
    """Where the usual complex has two peaks to choose from, as a paced one has, one for all."""
    if np.count_nonzero(abs(np.diff(offset)) > _OTHER_PEAK) <= _JUMPING_SHARE * len(offset):
        return offset
    usual = np.median(complexes, axis=0)
    alike = ((complexes - usual) ** 2).sum(axis=(1, 2)) < _ALIKE_SHARE * (usual**2).sum()
    if not alike.any():
        return offset
    chosen = np.quantile(offset[alike], 0.5, method="lower")
    astray = alike & (abs(offset - chosen) > _OTHER_PEAK)
    return np.where(astray, np.median(offset[alike & ~astray]), offset)
