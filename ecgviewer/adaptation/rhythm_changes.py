"""Where a recording's rhythm may change, so that no question is about several rhythms at once."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.rhythm_belief import RATE_SCALE, log_intervals
from ecgviewer.core.rhythms import Reading
from ecgviewer.core.spans import runs_of
from ecgviewer.dsp.hysteresis import bridged

#: The reader wavers where no rhythm has this probability, and for up to so many steps in between.
_FIRM = 0.8
_STEPS_BETWEEN = 2
#: How much the root of each probability counts beside the rate.
_OPINION_SCALE = 3.0
#: So many steps before a moment are compared with as many after it, and a cut there must take this
#: much off their sum of squares.
_REACHES = (5, 20, 80)
_LEAST_GAIN = 12.0
#: No part has more steps than this.
_MOST_STEPS = 4096


def possible_changes(reading: Reading, fs: float) -> NDArray[np.int64]:
    """The samples where the reader begins or ceases to waver, or its opinion or the rate shifts."""
    if len(reading.sample) < 2:
        return reading.start[:0]
    cuts = []
    for first in range(0, len(reading.start), _MOST_STEPS):
        part = slice(first, first + _MOST_STEPS)
        likely, start = reading.rhythms[part].astype(np.float32), reading.start[part]
        around = reading.sample.searchsorted(start)[:, None] + np.arange(-1, 2)
        rate = RATE_SCALE * np.sort(log_intervals(reading, around, fs))[:, 1]
        opinion = _OPINION_SCALE * np.sqrt(likely[:, likely.max(axis=0) > 1 - _FIRM])
        known = np.append(0, runs_of(bridged(likely.max(axis=1) < _FIRM, _STEPS_BETWEEN)))
        cuts.append(start[_shifts(np.column_stack([opinion, rate]), known)])
    return np.concatenate(cuts)


def _shifts(traits: np.ndarray, known: NDArray[np.intp]) -> NDArray[np.intp]:
    """The rows that are `known` to be cuts, and those where the mean of the traits shifts."""
    total = np.vstack([np.zeros(traits.shape[1]), np.cumsum(traits, axis=0, dtype=float)])
    cut = np.zeros(len(total), bool)
    cut[known] = True
    for reach in _REACHES:
        rows = np.arange(reach, len(total) - reach)
        step = total[rows + reach] - 2 * total[rows] + total[rows - reach]
        gain = np.einsum("rt,rt->r", step, step) / (2 * reach)
        for row in rows[np.argsort(-gain, kind="stable")[: np.sum(gain > _LEAST_GAIN)]].tolist():
            cut[row] |= not cut[row - reach + 1 : row + reach].any()
    return np.flatnonzero(cut[:-1])
