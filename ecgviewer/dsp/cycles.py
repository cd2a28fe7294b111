"""How closely a signal repeats itself at the rate of a tachycardia, and where each cycle lies."""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, rfft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.qrs import cut_windows

#: The cycles that are looked for, in samples: 400 to 95 a minute.
_LAGS = np.arange(19, 82)
#: A second is judged with this many samples to either side of its middle.
_REACH = 192
#: Slower changes than this many samples are baseline.
_BASELINE = 81
#: Two cycles repeat as well as one, so the shortest lag with this share of the best is taken.
_NEARLY_BEST = 0.85
#: The phase is smoothed with a bell of this many cycles.
_PHASE_CYCLES = 0.7


def repetition(
    signal_mv: NDArray[np.float32], seconds: NDArray[np.intp]
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """For each of `seconds`: the correlation of one cycle with the next, and its samples."""
    padded = np.pad(signal_mv, ((0, 0), (_REACH, _REACH)))
    middles = seconds * ANALYSIS_FS + ANALYSIS_FS // 2 + _REACH
    windows = cut_windows(padded, middles, _REACH, _REACH)
    windows = windows - uniform_filter1d(windows, _BASELINE)
    products = irfft((abs(rfft(windows, 4 * ANALYSIS_FS)) ** 2).sum(axis=1))[:, _LAGS]
    energy = np.cumsum((windows**2).sum(axis=1), axis=1)
    early, late = energy[:, -1 - _LAGS], energy[:, -1:] - energy[:, _LAGS - 1]
    correlation = products / np.sqrt(early * late + 1e-12)
    inner = correlation[:, 1:-1]
    peaks = np.where((inner > correlation[:, :-2]) & (inner >= correlation[:, 2:]), inner, 0)
    best = peaks.max(axis=1, initial=0)
    lag = _LAGS[1:-1][(peaks >= _NEARLY_BEST * best[:, None]).argmax(axis=1)]
    return best.astype(np.float32), lag.astype(np.float32)


def turns(signal_mv: NDArray[np.float32], cycle: NDArray[np.floating]) -> NDArray[np.float64]:
    """The cycles that have passed at each sample, on the lead that shows them best.

    `cycle` is their rough length in samples, at each sample.
    """
    rough = np.cumsum(1 / cycle, dtype=np.float64)
    level = uniform_filter1d(signal_mv, round(float(np.median(cycle))))
    turned = (signal_mv - level) * np.exp(-2j * np.pi * rough)
    fundamental = gaussian_filter1d(turned, _PHASE_CYCLES * np.median(cycle), mode="constant")
    ahead = np.unwrap(np.angle(fundamental[abs(fundamental).mean(axis=1).argmax()])) / (2 * np.pi)
    return np.maximum.accumulate(rough + ahead)
