"""The speeds and gains of the strip, and choosing a gain at which its beats can be read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.dsp.display import FilteredSignal, finite_median
from ecgviewer.ui.look.ecg_paper import STANDARD_GAIN_MM_MV, STANDARD_SPEED_MM_S

SPEEDS_MM_S = (6.25, 12.5, 25.0, 50.0, 100.0)
GAINS_MM_MV = (2.5, 5.0, 10.0, 20.0, 40.0)
ZOOMS_PX_MM = tuple(range(2, 13))

_QRS_HALF_WIDTH_S = 0.08
_FEWEST_BEATS = 2
_SMALLEST_READABLE_MM = 4.0
#: Neighbouring leads may overlap a little, as they do on paper.
_TALLEST_IN_LANES = 1.1
#: How much further the size has to change before a gain in use is given up.
_PATIENCE = 1.25
_BEATS_MEASURED = 40
_SHARE_THAT_FITS = 0.88


@dataclass(frozen=True)
class StripScale:
    speed_mm_s: float = STANDARD_SPEED_MM_S
    #: None: the standard gain wherever the beats fit, otherwise the nearest that does.
    gain_mm_mv: float | None = None
    px_per_mm: int = 4


def typical_height_mv(
    signal_mv: NDArray[np.float32], beats: NDArray[np.int64], fs: float
) -> NDArray[np.float32] | None:
    """Each lead's median QRS height, which no spike or electrode swing can move."""
    half = round(_QRS_HALF_WIDTH_S * fs)
    beats = beats[(beats >= half) & (beats < signal_mv.shape[1] - half)]
    if len(beats) < _FEWEST_BEATS:
        return None
    heights = np.ptp(signal_mv[:, beats[:, None] + np.arange(-half, half)], axis=2)
    medians = finite_median(heights)
    return medians if medians.any() else None


def fitting_gain(heights_mv: NDArray[np.float32] | None, lane_mm: float, in_use: float) -> float:
    """The gain nearest the standard one at which the leads fit and the tallest can be read.

    Without beats the gain is never raised: magnified, a flat line would pass for VF.
    """
    if heights_mv is None:
        return min(in_use, STANDARD_GAIN_MM_MV)
    tallest_mv = float(heights_mv.max())
    # Leads share the room, but one of them cannot use more than two lanes.
    most = _TALLEST_IN_LANES * lane_mm / max(float(heights_mv.mean()), tallest_mv / 2)
    least = min(_SMALLEST_READABLE_MM / tallest_mv, most)
    if least <= STANDARD_GAIN_MM_MV <= most:
        return STANDARD_GAIN_MM_MV
    if least / _PATIENCE <= in_use <= most * _PATIENCE:
        return in_use
    if most < STANDARD_GAIN_MM_MV:
        return next((gain for gain in GAINS_MM_MV[::-1] if gain <= most), GAINS_MM_MV[0])
    return next((gain for gain in GAINS_MM_MV if gain >= least), GAINS_MM_MV[-1])


def usual_reaches_mv(signal: FilteredSignal, beats: NDArray[np.int64]) -> NDArray[np.float32]:
    """How far most of a recording's beats reach above and below the baseline, (leads, 2)."""
    waves = np.nan_to_num(signal.beats(beats[:: len(beats) // _BEATS_MEASURED + 1]))
    reaches = np.sort(np.stack([waves.max(axis=2), -waves.min(axis=2)], axis=2), axis=0)
    return reaches[int(_SHARE_THAT_FITS * len(reaches))]
