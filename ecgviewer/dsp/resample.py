"""Any recording at a model's sampling rate, read in pieces."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, isclose

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.recording import Recording

_MAX_PHASES = 256
_KAISER_BETA = 5.0
#: The kernel reaches this many periods of the cut-off frequency to either side.
_KERNEL_PERIODS = 5.0


@dataclass(eq=False, kw_only=True)
class Resampled(Recording):
    """`source` at another rate, with no delay. A gap stays NaN and does not ring."""

    source: Recording = field(repr=False)
    cutoff_hz: float

    @classmethod
    def of(cls, source: Recording, fs: float, cutoff_hz: float | None = None) -> "Resampled":
        """`source` at the rate `fs`.

        `cutoff_hz` is where the low-pass halves the amplitude. By default it just stops aliasing.
        """
        return cls(
            path=source.path,
            fs=fs,
            n_samples=ceil(source.n_samples * fs / source.fs),
            leads=source.leads,
            source=source,
            cutoff_hz=min(cutoff_hz or np.inf, 0.43 * min(fs, source.fs)),
        )

    def _read(self, start: int, stop: int) -> NDArray[np.float32]:
        step = self.source.fs / self.fs
        ratio = Fraction(step).limit_denominator(_MAX_PHASES)
        exact = isclose(ratio, step, rel_tol=1e-12)
        if not exact:
            # An odd rate drifts against any small ratio: go near twice the rate, then interpolate.
            ratio = Fraction(ceil(step * 16), 32)
        kernels = _kernels(ratio, self.cutoff_hz / self.source.fs)
        _, taken, made = kernels.shape
        per_output = step / float(ratio)
        first = floor(start * per_output - 1) // made
        last = floor(stop * per_output + 3) // made + 1

        raw = self.source.read((first - 1) * taken, (last + 1) * taken)
        gaps = bridge_gaps(raw)
        frames = raw.reshape(len(raw), -1, taken)
        signal = frames[:, :-2] @ kernels[0]
        signal += frames[:, 1:-1] @ kernels[1]
        signal += frames[:, 2:] @ kernels[2]
        signal = signal.reshape(len(raw), -1)

        if exact:
            signal = signal[:, start - first * made : stop - first * made]
        else:
            signal = interpolate(signal, np.arange(start, stop) * per_output - first * made)
        if gaps is not None:
            nearest = (np.arange(start, stop) * step).astype(np.intp) - (first - 1) * taken
            np.copyto(signal, np.nan, where=gaps.take(nearest, axis=1))
        return signal


@lru_cache(maxsize=16)
def _kernels(step: Fraction, cutoff: float) -> NDArray[np.float32]:
    """A windowed sinc as three matrices, for the frame before, this frame and the next.

    Matrix products are over ten times faster than SciPy's polyphase loop.
    """
    reach = _KERNEL_PERIODS / cutoff
    repeats = ceil(reach / step.numerator)
    taken, made = step.numerator * repeats, step.denominator * repeats
    lag = np.arange(-taken, 2 * taken)[:, None] - np.arange(made) * float(step)
    taper = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lag / reach) ** 2, 0)))
    weights = np.sinc(2 * cutoff * lag) * taper * (abs(lag) < reach)
    return (weights / weights.sum(axis=0)).reshape(3, taken, made).astype(np.float32)


def bridge_gaps(signal: NDArray[np.float32]) -> NDArray[np.bool_] | None:
    """Draw straight lines over each lead's invalid samples, in place, and return their mask."""
    valid = np.isfinite(signal)
    if valid.all():
        return None
    for lead, known in zip(signal, valid, strict=True):
        if not known.any():
            lead[:] = 0
        elif not known.all():
            edges = np.flatnonzero(known[1:] != known[:-1])
            beside_gap, gaps = np.unique(edges + known[edges + 1]), np.flatnonzero(~known)
            lead[gaps] = np.interp(gaps, beside_gap, lead[beside_gap])
    return ~valid


def cubic_weights(fraction: NDArray[np.floating]) -> tuple[NDArray[np.floating], ...]:
    """Catmull-Rom weights of the samples at -1, 0, 1 and 2 for a point `fraction` past 0."""
    t = fraction.astype(np.float32)
    return (
        t * ((2 - t) * t - 1) / 2,
        (t * t * (3 * t - 5) + 2) / 2,
        t * ((4 - 3 * t) * t + 1) / 2,
        t * t * (t - 1) / 2,
    )


def interpolate(
    signal: NDArray[np.float32], positions: NDArray[np.floating]
) -> NDArray[np.float32]:
    """The (leads, samples) `signal` between its samples; its ends are held."""
    whole = np.floor(positions).astype(np.intp)
    values = np.zeros((len(signal), *positions.shape), np.float32)
    for offset, weight in enumerate(cubic_weights(positions - whole), -1):
        values += signal.take(whole + offset, axis=1, mode="clip") * weight
    return values
