"""How regular the atrial waves are, once the QRS complexes and T waves are taken out."""

from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.prepared import ANALYSIS_FS

_BAND_HZ = np.array([1.5, 15])
#: In samples from a beat's mark: its complex, which is left out, and the end of its T wave.
_QRS, _T_END = 8, 56
#: The cycles of flutter, in samples, from 360 a minute to 180. Faster atria fibrillate.
_CYCLES = np.arange(60 * ANALYSIS_FS / 360, 60 * ANALYSIS_FS / 180, 0.25)
#: Flutter is still in step after four cycles, and out of step halfway between. Coarse AF drifts.
_LAGS, _SIGNS = np.arange(1, 9) / 2, np.tile([-1, 1], 4)
_LONGEST_LAG = int(_CYCLES[-1] * _LAGS[-1]) + 2
#: A correlation from this few pairs of samples counts half.
_FEW_PAIRS = 40
#: In standard deviations, so that no ectopic T wave outweighs the rest.
_TALLEST = 2.5
_FEWEST_BEATS = 3
#: Transforms are quick at a multiple of this.
_FFT_STEP = 256


def flutter_regularity(signal_mv: NDArray[np.float32], beats: NDArray[np.intp]) -> float:
    """From about 0 to 1, for some seconds of analysis signal with beats at these samples.

    Flutter with a fixed ratio of conduction scores low: its waves go out with the T waves.
    """
    if len(beats) < _FEWEST_BEATS:
        return 0.0
    residue, between = _residue(signal_mv, beats)
    if between.sum() < ANALYSIS_FS:
        return 0.0
    length = ceil((len(between) + _LONGEST_LAG) / _FFT_STEP) * _FFT_STEP
    spectra = np.fft.rfft(np.vstack([residue, residue**2, between]), length)
    waves, powers, there = np.split(spectra, [len(residue), -1])
    products = [waves.conj() * waves, powers.conj() * there, there.conj() * powers]
    sums = np.fft.irfft(np.vstack([*products, there.conj() * there]), length)[:, :_LONGEST_LAG]
    (likeness, early, late), pairs = np.split(sums[:-1], 3), sums[-1]
    likeness *= pairs / (pairs + _FEW_PAIRS) / np.sqrt(abs(early * late) + 1e-12)
    lags = _CYCLES[:, None] * _LAGS
    by_lead = [np.interp(lags, np.arange(len(lead)), lead) @ _SIGNS for lead in likeness]
    return float(np.sort(by_lead, axis=0)[-2:].mean(axis=0).max() / len(_LAGS))


def _residue(
    signal_mv: NDArray[np.float32], beats: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The signal less its mean T wave, and which samples lie between the complexes."""
    time = np.arange(signal_mv.shape[1])
    since = time - beats[(beats.searchsorted(time + _QRS, "right") - 1).clip(0)]
    between = since > _QRS
    if not between.any():
        return np.zeros(signal_mv.shape), between
    # The complexes are bridged first, or the filter would ring with them.
    bridged = [np.interp(time, time[between], lead[between]) for lead in signal_mv]
    residue = _band_passed(np.array(bridged))
    in_t = between & (since < _T_END)
    count = np.bincount(since[in_t]).clip(1)
    for lead in residue:
        lead[in_t] -= (np.bincount(since[in_t], lead[in_t]) / count)[since[in_t]]
    residue *= between
    limit = _TALLEST * np.sqrt((residue**2).sum(axis=1, keepdims=True) / between.sum())
    return residue.clip(-limit, limit), between


def _band_passed(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """A second-order Butterworth filter, forwards and backwards, as gains on the spectrum.

    Importing scipy.signal for it would add a second to every analysis.
    """
    mirrored = np.hstack([signal, signal[:, ::-1]])
    return np.fft.irfft(np.fft.rfft(mirrored) * _gains(mirrored.shape[1]))[:, : signal.shape[1]]


@lru_cache(maxsize=4)
def _gains(length: int) -> NDArray[np.float64]:
    warped = np.tan(np.pi * np.fft.rfftfreq(length))
    low, high = np.tan(np.pi * _BAND_HZ / ANALYSIS_FS)
    passed = (warped * (high - low)) ** 4
    return passed / (passed + (warped**2 - low * high) ** 4)
