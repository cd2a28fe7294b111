"""Chooses the beat whose label would teach most."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.learning.likeness import Likeness


def best_question(
    likeness: Likeness,
    rows: NDArray[np.intp],
    confidence: NDArray[np.float32],
    asked: NDArray[np.intp],
) -> tuple[int, float]:
    """An index into `rows`, and how many labels its answer is expected to put right."""
    doubt = 1.002 - confidence
    if len(asked):
        doubt *= 1 - likeness.between(rows, asked).max(0)
    drawn = np.unique(np.searchsorted(np.cumsum(doubt), np.linspace(0, doubt.sum(), 602)[1:-1]))
    drawn = np.minimum(drawn, len(rows) - 1)
    gain = likeness.between(rows[drawn], rows[drawn]) @ np.maximum(doubt[drawn], doubt.sum() / 600)
    return int(drawn[gain.argmax()]), float(gain.max())
