"""Signal that would be misread: a loose lead that only hums, and a rate too fast to count."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.recording import Recording
from ecgviewer.dsp.resample import bridge_gaps

FASTEST_COUNTED_BPM = 300

_MAINS_HZ = (50, 60)
#: A lead that comes loose hums so many times more than it did.
_HUM_RISE = 3.0
#: It also hums at least so much.
_LEAST_HUM_MV = 0.02
#: With the hum taken out, a lead on a patient is never as still as this.
_DEAD_MV = 0.002
#: Nor is the rest of its signal so small a share of the hum.
_DEAD_SHARE = 0.02
_COMPARED_S = 20

#: So many excerpts of a recording are looked at, each so long.
_WINDOWS = 24
_WINDOW_S = 3
_TOO_FAST_BPM = (1.12 * FASTEST_COUNTED_BPM, 900)
#: Narrow complexes have this share of their slope's energy in a quarter of the time. Flutter,
#: fibrillation and hum have not.
_NARROW_SHARE = 0.8
_REGULAR = 0.45


def only_hums(recording: Recording, last_beat: int, start: int, stop: int) -> bool:
    """Whether every lead, in this time without beats, holds mains hum and no living baseline."""
    hum, rest = _hum_and_rest(recording, start, stop)
    if not (hum > _LEAST_HUM_MV).any():
        return False
    earlier = max(last_beat - round(_COMPARED_S * recording.fs), 0)
    before, _ = _hum_and_rest(recording, earlier, last_beat)
    dead = rest < np.maximum(_DEAD_MV, _DEAD_SHARE * hum)
    humming = (hum > _LEAST_HUM_MV) & ((hum > _HUM_RISE * before) | dead)
    return bool(humming.any() and (humming | (rest < _DEAD_MV)).all())


def _hum_and_rest(recording: Recording, start: int, stop: int) -> tuple[NDArray, NDArray]:
    """The RMS of the hum in each lead, and of all else, in the median half second."""
    length = round(recording.fs / 2)
    signal = recording.read(start, start + max((stop - start) // length, 1) * length)
    bridge_gaps(signal)
    time = np.arange(length) / recording.fs
    parts = signal.reshape(len(signal), -1, length).astype(np.float64)
    slow = [np.ones(length), time]
    mains = [
        wave(2 * np.pi * hz * harmonic * time)
        for hz in _MAINS_HZ
        for harmonic in (1, 2, 3)
        for wave in (np.sin, np.cos)
        if harmonic == 1 or hz * harmonic < recording.fs / 2
    ]
    left = []
    for basis in map(np.array, (slow, slow + mains)):
        left.append((parts - parts @ np.linalg.pinv(basis) @ basis).var(axis=2))
    return np.sqrt(np.median(abs(left[0] - left[1]), axis=1)), np.sqrt(np.median(left[1], axis=1))


def uncountable_rate_bpm(recording: Recording) -> float | None:
    """The rate of the recording, if most of it shows narrow complexes too fast to count."""
    length = min(round(_WINDOW_S * recording.fs), recording.n_samples)
    starts = np.unique(np.linspace(0, recording.n_samples - length, _WINDOWS).astype(int))
    found = []
    for seen, start in enumerate(starts, 1):
        if rate := _fast_rate_bpm(recording.read(start, start + length), recording.fs):
            found.append(rate)
        if 2 * (seen - len(found)) >= len(starts):
            return None
    return float(np.median(found))


def _fast_rate_bpm(signal: NDArray[np.float32], fs: float) -> float | None:
    bridge_gaps(signal)
    energy = (np.diff(signal.astype(np.float64)) ** 2).sum(axis=0)
    shortest, longest = (round(60 * fs / bpm) for bpm in reversed(_TOO_FAST_BPM))
    if len(energy) < 6 * longest or not energy.any():
        return None
    if np.sort(energy)[-len(energy) // 4 :].sum() < _NARROW_SHARE * energy.sum():
        return None
    envelope = np.convolve(energy, np.hanning(max(round(0.05 * fs), 3)), "same")
    envelope = np.sqrt(envelope) - np.sqrt(envelope).mean()
    likeness = np.fft.irfft(abs(np.fft.rfft(envelope, 2 * len(envelope))) ** 2)
    lag = shortest + int(likeness[shortest : longest + 1].argmax())
    regular = shortest < lag < longest and likeness[lag] > _REGULAR * likeness[0]
    return 60 * fs / lag if regular else None
