"""The beats of a recording as they stand now."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.labels import Group, groups_of

#: An unreviewed beat below this confidence is marked as doubtful.
DOUBT_THRESHOLD = 0.8
#: Two marks this close are the same beat, as in EC57.
SAME_BEAT_S = 0.15


class Origin(IntEnum):
    """Where a beat's label came from. The values are stored in reviews."""

    MODEL = 0
    FOLLOWED = 1  # still the model's, changed because a similar beat was answered
    IMPORTED = 2
    TEMPLATE = 3  # the reviewer labelled the whole template
    REVIEWED = 4
    ANSWERED = 5  # reviewed, and similar beats follow it


@dataclass(frozen=True, eq=False)
class Beats:
    """Parallel arrays in time order. An edit makes a new `Beats` and leaves this one as it is."""

    sample: NDArray[np.int64]
    symbol: NDArray[np.str_]
    #: The model's probability that the label's group is right; 1 for a decided beat.
    confidence: NDArray[np.float32]
    origin: NDArray[np.uint8]
    #: The model's opinion, shape (beats, 5) in `Group` order; zeros where it has none.
    probabilities: NDArray[np.float16]
    #: Beats of one shape share a number; -1 where the shape is unknown.
    cluster: NDArray[np.int32]

    @classmethod
    def of(cls, sample: ArrayLike, symbol: ArrayLike) -> "Beats":
        """Beats that come from annotations rather than from a model."""
        samples = np.asarray(sample, np.int64)
        count = len(samples)
        return cls(
            sample=samples,
            symbol=np.asarray(symbol, "U1"),
            confidence=np.ones(count, np.float32),
            origin=np.full(count, Origin.IMPORTED, np.uint8),
            probabilities=np.zeros((count, len(Group)), np.float16),
            cluster=np.full(count, -1, np.int32),
        )

    def __len__(self) -> int:
        return len(self.sample)

    @cached_property
    def group(self) -> NDArray[np.int8]:
        return groups_of(self.symbol)

    @cached_property
    def decided(self) -> NDArray[np.bool_]:
        """True where the label is not the model's to change."""
        return self.origin >= int(Origin.IMPORTED)

    @cached_property
    def doubtful(self) -> NDArray[np.bool_]:
        return self.confidence < DOUBT_THRESHOLD

    def between(self, start: float, stop: float) -> slice:
        """The beats with start <= sample < stop."""
        first, last = np.searchsorted(self.sample, np.ceil([start, stop]).astype(np.int64))
        return slice(int(first), int(last))

    def nearest(self, sample: float) -> int | None:
        """The index of the beat nearest to `sample`, or None if there are no beats."""
        if not len(self):
            return None
        return int(nearest_indices(self.sample, np.array([round(sample)]))[0])


def nearest_indices(ordered: NDArray[np.int64], samples: NDArray[np.int64]) -> NDArray[np.intp]:
    """For each of `samples`, the index of the nearest value in the non-empty `ordered`."""
    after = np.minimum(np.searchsorted(ordered, samples), len(ordered) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(abs(samples - ordered[before]) <= abs(ordered[after] - samples), before, after)
