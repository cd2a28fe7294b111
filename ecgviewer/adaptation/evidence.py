"""What is known of a recording's labels from its reviewer, and on what grounds."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import telling_answers
from ecgviewer.core.labels import groups_of
from ecgviewer.formats.stored.row_file import Table


class Basis(IntEnum):
    """How a beat came by its label. From `BULK` on, the reviewer decided it."""

    ABSENT = 0  # deleted, withdrawn or in unreadable time: it tells nothing
    UNREAD = 1
    SEEN = 2  # read, and left standing
    BULK = 3  # labelled with its whole template or group, or imported
    CONFIRMED = 4
    CORRECTED = 5  # chosen because it was wrong, so not typical of its group
    ANSWERED = 6  # chosen by the program


@dataclass(frozen=True, eq=False)
class Evidence:
    """One row for each detection."""

    basis: NDArray[np.uint8]
    #: The label that was decided or read; for any other beat, the one that it has now.
    symbol: NDArray[np.str_]

    @cached_property
    def group(self) -> NDArray[np.int8]:
        return groups_of(self.symbol)

    @property
    def decided(self) -> NDArray[np.bool_]:
        return self.basis >= Basis.BULK

    def answers(self, model: NDArray[np.int8]) -> tuple[NDArray[np.intp], NDArray[np.str_]]:
        """The rows and symbols of the answers that beats follow. `model` has their first groups."""
        rows = np.flatnonzero(self.basis == Basis.ANSWERED)
        return telling_answers(rows, self.symbol[rows], model[rows])

    def without(self, rows: NDArray[np.intp]) -> "Evidence":
        """As if the reviewer had not come to these beats."""
        basis = self.basis.copy()
        basis[rows] = Basis.UNREAD
        return replace(self, basis=basis)


@dataclass(frozen=True, eq=False)
class Shown:
    """The beats on screen, as in `Beats`."""

    sample: NDArray[np.int64]
    symbol: NDArray[np.str_]
    origin: NDArray[np.uint8]
    #: The detection that each is, or -1.
    row: NDArray[np.intp]

    def lay_over(self, by_detection: Table, beats: slice, values: np.ndarray) -> None:
        """Write the `values` of these `beats` into their rows of `by_detection`."""
        row = self.row[beats]
        by_detection[row[row >= 0]] = values[row >= 0]
