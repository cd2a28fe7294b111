"""Keeps the labels that the reviewer has read and left standing."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import EditError
from ecgviewer.study.edits.decisions import whole_numbers
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import SEEN, locate, no_rows


def mark_range_seen(review: Review, start: int, stop: int, n_samples: int) -> None:
    """The beats with start <= sample < stop. The range may reach beyond the recording."""
    (start,), (stop,) = whole_numbers([start]), whole_numbers([stop])
    if start > stop or start > n_samples or stop < 0:
        raise EditError(
            f"Samples {start} to {stop} are no part of the recording, "
            f"which has {n_samples:,} samples"
        )
    beats = review.latest().beats
    mark_beats_seen(review, beats.sample[beats.between(start, stop)])


def mark_beats_seen(review: Review, samples: NDArray[np.int64]) -> None:
    """`samples` are in time order. Those with no beat, or with a decided one, are passed over."""
    beats = review.latest().beats
    indices = locate(beats.sample, samples)
    indices = indices[indices >= 0]
    indices = indices[~beats.decided[indices]]
    rows = no_rows(SEEN, len(indices))
    rows["sample"], rows["symbol"] = beats.sample[indices], beats.symbol[indices]
    if len(rows):
        review.add_seen(rows)
