"""Whether a signal's beats are as fast and as sharp as a heart's, at a given sampling rate.

A wrong rate stretches the intervals and the complexes alike, as no slow or fast rhythm does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: Long enough for several beats, also if the rate is several times too low.
PACE_EXCERPT_S = 40.0
PACE_EXCERPTS = 6

_SLOPE_S = 0.012
#: A complex is at least this share as steep as the steepest are.
_LEAST_STEEPNESS = 0.5
#: A wave that is steep for longer has no complexes.
_MOST_STEEP_SHARE = 0.4
_LEAST_BEATS = 4
#: The medians of 265 recordings from five databases.
_USUAL_RR_S = 0.8
_USUAL_RISE_S = 0.016
#: How much the interval counts beside the complex.
_RR_WEIGHT = 0.6
_MOST_STRETCH = 1.6


@dataclass(frozen=True)
class Pace:
    #: The usual interval between beats.
    rr_s: float
    #: The height of the usual complex over its steepest slope.
    rise_s: float

    @property
    def is_likely(self) -> bool:
        slowness, width = self.rr_s / _USUAL_RR_S, self.rise_s / _USUAL_RISE_S
        stretch = slowness**_RR_WEIGHT * width ** (1 - _RR_WEIGHT)
        return 1 / _MOST_STRETCH < stretch < _MOST_STRETCH


def pace_of(excerpts: Sequence[NDArray[np.float32]], fs: float) -> Pace | None:
    """The pace of the beats in these excerpts. None if no beats can be told."""
    found = [pace for piece in excerpts if (pace := _pace(piece.astype(float), fs))]
    if not found:
        return None
    return Pace(*np.median([(pace.rr_s, pace.rise_s) for pace in found], axis=0).tolist())


def _pace(values: NDArray[np.float64], fs: float) -> Pace | None:
    lag = max(round(_SLOPE_S * fs), 2)
    if len(values) < 100 * lag:
        return None
    smooth = np.convolve(values, np.ones(lag), "valid")
    slope = np.abs(smooth[lag:] - smooth[:-lag])
    steepest = np.median([part.max() for part in np.array_split(slope, _LEAST_BEATS + 1)])
    steep = np.flatnonzero(slope > _LEAST_STEEPNESS * steepest)
    waits = np.sort(np.diff(steep))
    if len(waits) < _LEAST_BEATS or len(steep) > _MOST_STEEP_SHARE * len(slope):
        return None
    # Most of the time passes between complexes, however many steep samples each has.
    usual_wait = waits[np.searchsorted(np.cumsum(waits), waits.sum() / 2)]
    complexes = np.split(steep, np.flatnonzero(np.diff(steep) > usual_wait / 3) + 1)
    if len(complexes) < _LEAST_BEATS:
        return None
    at = np.array([each[slope[each].argmax()] for each in complexes]) + lag
    rr = float(np.median(np.diff(at)))
    reach = max(round(rr / 8), 2)
    beats = values.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip")
    beat = np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
    if not np.ptp(beat):
        return None
    return Pace(rr / fs, float(np.ptp(beat) / np.abs(np.diff(beat)).max() / fs))
