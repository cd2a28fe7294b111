"""What the atrial signal of each second says for AF and for flutter."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.delineation import Delineation
from ecgviewer.dsp.flutter_waves import flutter_regularity
from ecgviewer.dsp.prepared import ANALYSIS_FS, MARGIN_S
from ecgviewer.dsp.readability import LIKELY
from ecgviewer.networks.detector import AF, FLUTTER

#: What is taken off both log odds, by those of noise: the detector takes it for fibrillation.
_NOISE_DISCOUNTS = ((-8.0, 0.0), (0.0, 3.2))
_WINDOW_S = 10
#: Only where flutter trails AF by less than these log odds is it worth measuring the waves.
_FURTHEST_BEHIND = 6.0
#: What flutter gains on AF, by the regularity of the waves. Most AF stays below the first.
_REGULARITY_CREDITS = ((0.4, 0.6), (0.0, 8.0))


def atrial_log_odds(
    signal_mv: NDArray[np.float32], found: Delineation, noise: NDArray[np.float32]
) -> NDArray[np.float16]:
    """As in `Analysis`, for a piece with its margins. `noise` is as in `Readings`."""
    odds = found.rhythms.reshape(2, len(noise), -1).mean(axis=2)
    odds -= np.interp(noise, *_NOISE_DISCOUNTS)
    beats = np.rint(found.position[found.probability > LIKELY]).astype(np.intp)
    starts_s = np.arange(MARGIN_S, len(noise) - MARGIN_S, _WINDOW_S)
    af, flutter = odds[[AF, FLUTTER]][:, starts_s[:, None] + np.arange(_WINDOW_S)].mean(axis=2)
    for start_s in starts_s[(af > 0) & (af - flutter < _FURTHEST_BEHIND)].tolist():
        start, stop = start_s * ANALYSIS_FS, (start_s + _WINDOW_S) * ANALYSIS_FS
        near = beats[slice(*beats.searchsorted([start - ANALYSIS_FS, stop]))]
        regularity = flutter_regularity(signal_mv[:, start:stop], near - start)
        odds[FLUTTER, start_s : start_s + _WINDOW_S] += np.interp(regularity, *_REGULARITY_CREDITS)
    return odds.astype(np.float16)
