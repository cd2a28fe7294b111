"""The shapes of the ventricular beats."""

from dataclasses import dataclass

import numpy as np

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group
from ecgviewer.findings.intervals import Intervals, median_interval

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
    cluster, before = beats.cluster[intervals.counted].take(rows), intervals.group.take(rows - 1)
    coupled = intervals.linked.take(rows) & ((before == int(Group.N)) | (before == int(Group.Q)))
    shapes = []
    for number, count in enumerate(np.bincount(cluster + 1)[1:].tolist()):
        if count < _LEAST_SHARE * len(rows):
            continue
        of_shape = cluster == number
        row, coupling_ms = rows[of_shape.argmax()], None
        if len(own := rows.compress(of_shape & coupled)):
            usual = median_interval(rr := intervals.rr.take(own))
            row = own[abs(rr - usual).argmin()]
            coupling_ms = 1000 * usual / intervals.fs
        shapes.append(
            VShape(count, 100 * count / len(rows), coupling_ms, int(intervals.sample[row]))
        )
    return sorted(shapes, key=lambda shape: -shape.beats)
