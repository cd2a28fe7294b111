"""The speeds and gains of the strip, and choosing a gain at which its beats can be read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.ui.paper import STANDARD_GAIN_MM_MV, STANDARD_SPEED_MM_S

SPEEDS_MM_S = (6.25, 12.5, 25.0, 50.0, 100.0)
GAINS_MM_MV = (2.5, 5.0, 10.0, 20.0, 40.0)
ZOOMS_PX_MM = tuple(range(2, 13))

_QRS_HALF_WIDTH_S = 0.08
_FEWEST_BEATS = 2
_SMALLEST_READABLE_MM = 4.0
#: Neighbouring leads may overlap a little, as they do on paper.
_TALLEST_IN_LANES = 1.15
#: How much further the size has to change before a gain in use is given up.
_PATIENCE = 1.25


@dataclass(frozen=True)
class StripScale:
    speed_mm_s: float = STANDARD_SPEED_MM_S
    #: None: the standard gain wherever the beats fit, otherwise the nearest that does.
    gain_mm_mv: float | None = None
    px_per_mm: int = 4


def typical_height_mv(
    signal_mv: NDArray[np.float32], beats: NDArray[np.int64], fs: float
) -> float | None:
    """The median QRS height in the tallest lead, which no spike or electrode swing can move."""
    half = round(_QRS_HALF_WIDTH_S * fs)
    beats = beats[(beats >= half) & (beats < signal_mv.shape[1] - half)]
    if len(beats) < _FEWEST_BEATS:
        return None
    heights = np.ptp(signal_mv[:, beats[:, None] + np.arange(-half, half)], axis=2)
    return float(np.median(np.nan_to_num(heights), axis=1).max()) or None


def fitting_gain(height_mv: float | None, lane_mm: float, in_use: float) -> float:
    """The gain nearest the standard one at which a beat of that height fits and can be read.

    Without beats the gain is never raised: magnified, a flat line would pass for fibrillation.
    """
    if height_mv is None:
        return min(in_use, STANDARD_GAIN_MM_MV)
    smallest, tallest = _SMALLEST_READABLE_MM, _TALLEST_IN_LANES * lane_mm

    def fits(gain: float, slack: float) -> bool:
        return smallest / slack <= height_mv * gain <= tallest * slack

    if fits(STANDARD_GAIN_MM_MV, 1):
        return STANDARD_GAIN_MM_MV
    if fits(in_use, _PATIENCE):
        return in_use
    if height_mv * STANDARD_GAIN_MM_MV > tallest:
        return next((g for g in GAINS_MM_MV[::-1] if height_mv * g <= tallest), GAINS_MM_MV[0])
    return next((g for g in GAINS_MM_MV if height_mv * g >= smallest), GAINS_MM_MV[-1])
