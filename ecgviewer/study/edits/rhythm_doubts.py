"""Finds a review's stretches in doubt, and keeps what an edit of labels leaves true."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.doubted_rhythms import Parts, doubted_stretches, part_edges
from ecgviewer.adaptation.hinted_rhythms import hinted_stretches
from ecgviewer.adaptation.rhythm_belief import VIEW, RhythmBelief
from ecgviewer.adaptation.rhythm_changes import possible_changes
from ecgviewer.adaptation.stretch_timing import Timing
from ecgviewer.adaptation.stretches import Stretch
from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.core.rhythms import Reading
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.state import State
from ecgviewer.study.taught_rhythms import premature_in_af, taught_rhythms


class RhythmDoubts:
    """Safe in several threads."""

    def __init__(self) -> None:
        self._changes = Memo[NDArray[np.int64]]()
        self._belief = Memo[RhythmBelief | None]()
        self._parts = Memo[Parts]()

    def stretches(self, state: State, snapshot: Snapshot, timing: Timing) -> list[Stretch]:
        if not (reading := snapshot.reading):
            return hinted_stretches(snapshot, timing)
        possible = self._changes.get(reading, lambda: possible_changes(reading, state.fs))
        edges, premature = part_edges(snapshot, possible), premature_in_af(state, snapshot.settled)
        belief = self._belief.get(
            (ByIdentity(state.marks), premature.tobytes()),
            lambda: _belief(state, reading, premature),
        )
        key = (reading, belief, edges.tobytes())
        parts = self._parts.get(key, lambda: Parts.of(edges, reading, belief))
        return doubted_stretches(snapshot, timing, parts)


def _belief(state: State, reading: Reading, premature: NDArray[np.int64]) -> RhythmBelief | None:
    """None while there is nothing to add to the reading."""
    taught, labels = taught_rhythms(state, premature), state.model_labels
    if not (len(taught.ranges) and labels) or len(reading.sample) < 2:
        return None
    return RhythmBelief(taught, reading, partial(labels.likeness.view, count=VIEW), state.fs)
