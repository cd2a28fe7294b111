"""What a channel looks like, for files whose names do not say."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

EXCERPT_S = 8.0
MOST_EXCERPTS = 24

_QRS_BAND_HZ = (8.0, 30.0)
_BEAT_BAND_HZ = (0.7, 8.0)
#: Noise has 3 and a sine 1.5. Sharp complexes with quiet between them give more.
_LEAST_KURTOSIS = 4.5
#: The amplitude in the QRS band over that below it. Pulse and pressure waves have less.
_LEAST_SHARPNESS = 0.1
_MOST_PULSE_SHARPNESS = 0.09
_LEAST_CORRELATION = 0.8
#: A lead may be off or noisy for most of the time.
_LEAST_ECG_SHARE = 0.25


class Look(StrEnum):
    """The values complete "it looks like"."""

    ECG = "an ECG"
    #: Noise, but also fibrillation and very fast rhythms, so it is never refused.
    UNCLEAR = "nothing in particular"
    FLAT = "a flat line"
    STEPS = "a switch or a counter"
    SLOW = "breathing or another slow wave"
    PULSE = "a pulse or pressure wave"


def look_of(excerpts: Sequence[NDArray[np.float32]], fs: float) -> Look:
    """Judged by pieces of about `EXCERPT_S`, in any unit."""
    looks = Counter(_look(piece.astype(float), fs) for piece in excerpts if len(piece) >= 2 * fs)
    if not looks:
        is_flat = all(not len(piece) or np.ptp(piece) == 0 for piece in excerpts)
        return Look.FLAT if is_flat else Look.UNCLEAR
    del looks[Look.FLAT]
    if not looks:
        return Look.FLAT
    if looks[Look.ECG] >= _LEAST_ECG_SHARE * looks.total():
        return Look.ECG
    usual, count = looks.most_common(1)[0]
    return usual if count >= 0.7 * looks.total() else Look.UNCLEAR


def is_featureless(values: NDArray[np.floating]) -> bool:
    """Whether it is a flat line, a switch or a counter."""
    steps = np.diff(values)
    return len(np.unique(values)) <= 4 or bool((steps == np.median(steps)).mean() > 0.9)


def _look(values: NDArray[np.float64], fs: float) -> Look:
    if is_featureless(values):
        return Look.STEPS if np.ptp(values) else Look.FLAT
    # With its mirror image the piece has no edge, which would pass for a complex.
    spectrum = np.fft.rfft(np.append(values, values[::-1]) - values.mean())
    hz = np.fft.rfftfreq(2 * len(values), 1 / fs)

    def band(low_hz: float, high_hz: float) -> NDArray[np.float64]:
        gain = (1 - 1 / (1 + (hz / low_hz) ** 8)) / (1 + (hz / high_hz) ** 8)
        return np.fft.irfft(spectrum * gain)[: len(values)]

    qrs, beat = band(*_QRS_BAND_HZ), band(*_BEAT_BAND_HZ)
    sharpness = qrs.std() / beat.std()
    if sharpness > _LEAST_SHARPNESS and _has_complexes(qrs, beat, fs):
        return Look.ECG
    if max(beat.std(), qrs.std()) < 0.08 * band(0.05, _BEAT_BAND_HZ[0]).std():
        return Look.SLOW
    is_pulse = sharpness < _MOST_PULSE_SHARPNESS and band(0.7, 2.8).std() > band(2.8, 8).std()
    return Look.PULSE if is_pulse else Look.UNCLEAR


def _has_complexes(qrs: NDArray[np.float64], beat: NDArray[np.float64], fs: float) -> bool:
    """Sharp peaks that recur with one shape, unlike muscle noise or a knock on an electrode."""
    parts = np.array_split(np.arange(len(qrs)), max(round(len(qrs) / fs / 1.3), 2))
    peaks = np.array([part[np.abs(qrs[part]).argmax()] for part in parts])
    usual_peak = np.median(np.abs(qrs[peaks]))
    limited = qrs.clip(-usual_peak, usual_peak)
    if np.mean(limited**4) <= _LEAST_KURTOSIS * np.mean(limited**2) ** 2:
        return False
    around = peaks[:, None] + np.arange(-round(0.2 * fs), round(0.3 * fs))
    alike = np.corrcoef((qrs + beat / 2).take(around, mode="clip"))
    alike[np.abs(peaks[:, None] - peaks) < 0.2 * fs] = 0  # the same complex
    return bool(np.median(alike.max(axis=1)) > _LEAST_CORRELATION)
