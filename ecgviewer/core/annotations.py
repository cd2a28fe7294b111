"""The contents of an annotation file."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import NOT_A_BEAT, groups_of


@dataclass(frozen=True, eq=False)
class Annotations:
    """Beats and other marks with every WFDB field, as parallel arrays in file order."""

    sample: NDArray[np.int64]
    symbol: NDArray[np.str_]
    subtype: NDArray[np.int16]
    chan: NDArray[np.int16]
    num: NDArray[np.int16]
    #: An object array of `str`, empty where there is no note.
    note: NDArray[np.object_]

    @classmethod
    def of(
        cls,
        sample: ArrayLike,
        symbol: ArrayLike,
        note: ArrayLike | None = None,
        subtype: ArrayLike | None = None,
    ) -> "Annotations":
        """Annotations whose other fields are zero."""
        samples = np.asarray(sample, np.int64)
        count = len(samples)
        return cls(
            sample=samples,
            symbol=np.asarray(symbol, "U1"),
            subtype=np.zeros(count, np.int16) if subtype is None else np.asarray(subtype, np.int16),
            chan=np.zeros(count, np.int16),
            num=np.zeros(count, np.int16),
            note=np.full(count, "", object) if note is None else np.asarray(note, object),
        )

    @classmethod
    def joined(cls, *parts: "Annotations") -> "Annotations":
        """All of `parts`, one after another."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def __len__(self) -> int:
        return len(self.sample)

    def take(self, rows: NDArray[np.integer] | NDArray[np.bool_]) -> "Annotations":
        return Annotations(*(column[rows] for column in vars(self).values()))

    @property
    def is_beat(self) -> NDArray[np.bool_]:
        return groups_of(self.symbol) != NOT_A_BEAT

    def beats(self) -> Beats:
        """The beats among them, in time order."""
        rows = np.flatnonzero(self.is_beat)
        rows = rows[np.argsort(self.sample[rows], kind="stable")]
        return Beats.of(self.sample[rows], self.symbol[rows])
