"""The stored per-beat tables, and the patches that edits make to them.

A table is a NumPy record array in order of `sample`. These layouts are part of the review format.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import nearest_indices

Rows = NDArray[np.void]

#: What people decided. An empty symbol means "not a beat".
DECISIONS = "decisions"
#: Where answers have moved the model's labels of other beats.
FOLLOWERS = "followers"
#: Beats that the reviewer put into another template.
REGROUPED = "regrouped"
#: The tables that edits change, and undo changes back.
EDITED_TABLES = (DECISIONS, FOLLOWERS, REGROUPED)
#: The labels that the reviewer has read and left standing. Reading is no edit.
SEEN = "seen"

ROW_TYPES: dict[str, np.dtype] = {
    DECISIONS: np.dtype(
        [
            ("sample", "<i8"),
            ("symbol", "<U1"),
            ("origin", "u1"),
            ("step", "<i4"),  # the step of the history that says who decided, and when
            ("model_symbol", "<U1"),
            ("model_confidence", "<f4"),
            ("imported_row", "<i4"),  # the annotation that holds its other fields, or -1
        ]
    ),
    FOLLOWERS: np.dtype(
        [
            ("sample", "<i8"),
            ("symbol", "<U1"),
            ("confidence", "<f4"),
            ("probabilities", "<f2", (5,)),
        ]
    ),
    REGROUPED: np.dtype([("sample", "<i8"), ("cluster", "<i4")]),
    SEEN: np.dtype([("sample", "<i8"), ("symbol", "<U1")]),
}


def no_rows(table: str, count: int = 0) -> Rows:
    """`count` blank rows of `table`."""
    return np.zeros(count, ROW_TYPES[table])


def locate(
    ordered: NDArray[np.int64], samples: NDArray[np.int64], reach: int = 0
) -> NDArray[np.intp]:
    """For each of `samples`, the index of the nearest of `ordered` within `reach`, or -1."""
    if not len(ordered):
        return np.full(len(samples), -1, np.intp)
    ordered = np.ascontiguousarray(ordered)
    nearest = nearest_indices(ordered, samples)
    return np.where(abs(ordered[nearest] - samples) <= reach, nearest, -1)


def _opaque(rows: Rows) -> Rows:
    """The rows as plain bytes, which NumPy copies and compares many times faster than records."""
    return rows.view(f"V{rows.itemsize}")


def pick(rows: Rows, which: NDArray[np.integer] | NDArray[np.bool_]) -> Rows:
    return _opaque(rows)[which].view(rows.dtype)


@dataclass(frozen=True, eq=False)
class Patch:
    """Take out the rows `before` and put in the rows `after`."""

    before: Rows
    after: Rows

    @classmethod
    def putting(cls, table: Rows, rows: Rows) -> "Patch":
        """Add `rows`, in place of any at the same samples."""
        found = locate(table["sample"], rows["sample"])
        return cls(pick(table, found[found >= 0]), rows)

    @classmethod
    def between(cls, table: Rows, wanted: Rows) -> "Patch":
        """The smallest patch that turns `table` into `wanted`."""
        found = locate(table["sample"], wanted["sample"])
        same = found >= 0
        same[same] = _opaque(table)[found[same]] == _opaque(wanted)[same]
        stale = np.ones(len(table), bool)
        stale[found[same]] = False
        return cls(pick(table, stale), pick(wanted, ~same))

    def reversed(self) -> "Patch":
        return Patch(self.after, self.before)

    def applied_to(self, table: Rows) -> Rows:
        taken_out = np.searchsorted(table["sample"], self.before["sample"])
        if np.array_equal(self.before["sample"], self.after["sample"]):
            same_places = _opaque(table).copy()
            same_places[taken_out] = _opaque(self.after)
            return same_places.view(table.dtype)
        kept = np.delete(_opaque(table), taken_out)
        places = np.searchsorted(kept.view(table.dtype)["sample"], self.after["sample"])
        return np.insert(kept, places, _opaque(self.after)).view(table.dtype)
