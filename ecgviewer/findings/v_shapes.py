"""The shapes of the ventricular beats."""

from dataclasses import dataclass

import numpy as np

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group
from ecgviewer.findings.intervals import Intervals

#: A rarer cluster is taken for a distorted beat of another shape. Of the V beats; our choice.
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class VShape:
    beats: int
    #: Of the V beats.
    percent: float
    #: The median time since the beat before, of those that follow a normal or paced beat.
    coupling_ms: float | None
    #: One of its beats, with the usual coupling interval.
    sample: int


def v_shapes_of(beats: Beats, intervals: Intervals) -> list[VShape]:
    """The V templates that are no strays, the commonest first. Empty if no shape is known."""
    rows = np.flatnonzero(intervals.group == int(Group.V))
    cluster = beats.cluster[intervals.counted][rows]
    coupled = intervals.linked[rows] & np.isin(intervals.group[rows - 1], (Group.N, Group.Q))
    numbers, counts = np.unique(cluster[cluster >= 0], return_counts=True)
    shapes = []
    for number, count in zip(numbers.tolist(), counts.tolist(), strict=True):
        if count < _LEAST_SHARE * len(rows):
            continue
        row, coupling_ms = rows[cluster == number][0], None
        if len(own := rows[(cluster == number) & coupled]):
            usual = np.median(intervals.rr[own])
            row = own[abs(intervals.rr[own] - usual).argmin()]
            coupling_ms = float(1000 * usual / intervals.fs)
        shapes.append(
            VShape(count, 100 * count / len(rows), coupling_ms, int(intervals.sample[row]))
        )
    return sorted(shapes, key=lambda shape: -shape.beats)
