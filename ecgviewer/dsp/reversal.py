"""Leads whose polarity changes in the middle of a recording, as when two cables are swapped."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.spans import runs_of

#: A beat is the mirror image of the usual one from this correlation down, P and T wave included.
_MIRRORED = -0.85
#: An ectopic beat may happen to be one. So many in a row, on time, are the lead's doing.
_FEWEST_BEATS = 8
_ON_TIME = 0.15
_REFERENCE_BEATS = 5


def polarities(
    waves: NDArray[np.float32], log_intervals: NDArray[np.float32]
) -> NDArray[np.float32]:
    """+1 or -1 for each beat and lead of `waves` (beats, leads, time), to turn them all one way."""
    signs = np.ones(waves.shape[:2], np.float32)
    if len(waves) < 2 * _FEWEST_BEATS:
        return signs
    unit = waves / (np.linalg.norm(waves, axis=2, keepdims=True) + np.float32(1e-9))
    # Across a change, beats a few apart are mirror images for a few beats running.
    across = np.einsum("blt,blt->bl", unit[_REFERENCE_BEATS:], unit[:-_REFERENCE_BEATS]) < _MIRRORED
    for lead in np.flatnonzero(across.sum(axis=0) >= 2):
        for first in runs_of(across[:, lead])[0]:
            before, after = (
                slice(max(first - _FEWEST_BEATS, 0), first + 1),
                first + _REFERENCE_BEATS,
            )
            later = slice(after, after + _FEWEST_BEATS)
            usual = np.median(unit[before, lead] * signs[before, lead, None], axis=0)
            likeness = unit[:, lead] @ usual * signs[:, lead] / (np.linalg.norm(usual) + 1e-9)
            steady = abs(np.median(log_intervals[before]) - np.median(log_intervals[later]))
            if np.sum(likeness[later] < _MIRRORED) >= _FEWEST_BEATS - 2 and steady < _ON_TIME:
                signs[first + np.argmax(likeness[first:] < 0) :, lead] *= -1
    return signs
