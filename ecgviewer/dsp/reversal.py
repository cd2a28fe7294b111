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
    size = np.sqrt(np.einsum("blt,blt->bl", waves, waves)) + np.float32(1e-9)
    # Across a change, beats a few apart are mirror images for a few beats running.
    early, late = slice(-_REFERENCE_BEATS), slice(_REFERENCE_BEATS, None)
    across = np.einsum("blt,blt->bl", waves[late], waves[early]) < (
        _MIRRORED * size[late] * size[early]
    )
    for lead in np.flatnonzero(across.sum(axis=0) >= 2):
        unit = waves[:, lead] / size[:, lead, None]
        for first in runs_of(across[:, lead])[0]:
            before = slice(max(first - _FEWEST_BEATS, 0), first + 1)
            later = slice(first + _REFERENCE_BEATS, first + _REFERENCE_BEATS + _FEWEST_BEATS)
            usual = np.median(unit[before] * signs[before, lead, None], axis=0)
            usual /= np.linalg.norm(usual) + 1e-9
            if np.sum(unit[later] @ usual * signs[later, lead] < _MIRRORED) < _FEWEST_BEATS - 2:
                continue
            if abs(np.median(log_intervals[before]) - np.median(log_intervals[later])) < _ON_TIME:
                likeness = unit[first:] @ usual * signs[first:, lead]
                signs[first + np.argmax(likeness < 0) :, lead] *= -1
    return signs
