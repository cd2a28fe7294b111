"""The signal conditioning of the published networks. Signals are (leads, samples) at 360 Hz."""

from functools import cache

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import ndimage, optimize, signal

#: Every paper works at the rate of the MIT-BIH Arrhythmia Database.
FS = 360

_WAVELET_LEVELS = 9
#: Pieces that start on a multiple of this are filtered alike, wherever they were cut.
ALIGNMENT = 2**_WAVELET_LEVELS
#: No filter here carries an edge further into a piece than this many samples.
REACH = 11 * ALIGNMENT

Signal = NDArray[np.float32]


@cache
def low_pass_taps() -> NDArray[np.float64]:
    """Wu's 12-tap FIR filter, whose gain is 3 dB down at 35 Hz."""

    def excess_gain(cutoff_hz: float) -> float:
        response = signal.freqz(signal.firwin(12, cutoff_hz, fs=FS), worN=[35.0], fs=FS)[1]
        return abs(response[0]) - 0.5**0.5

    return signal.firwin(12, optimize.brentq(excess_gain, 20, 100), fs=FS)


def median_and_low_pass(leads: Signal) -> Signal:
    """Subtract the baseline that medians over 200 and then 600 ms leave, and smooth."""
    # SciPy's fast running median is for one-dimensional input only.
    baseline = [ndimage.median_filter(ndimage.median_filter(lead, 73), 217) for lead in leads]
    return ndimage.convolve1d(leads - np.stack(baseline), low_pass_taps())


def db6_denoise(leads: Signal) -> Signal:
    """Drop the wavelet bands below 0.35 Hz (the baseline) and above 45 Hz (noise)."""
    bands = pywt.wavedec(leads, "db6", level=_WAVELET_LEVELS)
    for band in (bands[0], *bands[-2:]):
        band[:] = 0
    return pywt.waverec(bands, "db6")[:, : leads.shape[1]]


def unfiltered(leads: Signal) -> Signal:
    """Leave the leads as they are, for `cdae`, which learns to remove noise itself."""
    return leads
