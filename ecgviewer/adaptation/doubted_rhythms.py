"""The stretches whose rhythm is in doubt, given the analysis and what the reviewer has said."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.rhythm_belief import RhythmBelief
from ecgviewer.adaptation.stretch_timing import Timing
from ecgviewer.adaptation.stretches import Doubt, Stretch, Suspicion
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import ALL_RHYTHMS, ATRIAL_RHYTHMS, BLOCKS, Reading, Rhythm
from ecgviewer.findings.ranges import rows_between
from ecgviewer.findings.snapshot import Snapshot

Samples = NDArray[np.int64]

#: A rhythm on show is in doubt if its rivals have this probability.
_DOUBTED = 0.1
#: A stretch is worth a question if so many seconds of it are expected to be wrong.
_WORTH_ASKING_S = 2.0
#: A second of one of these, wrongly there or absent, counts as so many of another.
_SERIOUS = (Rhythm.VF, Rhythm.VT, *BLOCKS)
_SERIOUS_WEIGHT = 2.0
#: A second of AF that is called flutter, or the other way round, counts as this share of one.
_ATRIAL_WEIGHT = 0.2
_LIKELIEST = 5
#: No episode is cut nearer than this to one of its ends.
_SHORTEST_PART_S = 4.0
#: A part is judged by at most so many of its steps.
_STEPS_A_PART = 8
_PLAIN = (Rhythm.SINUS.column, Rhythm.UNREADABLE.column)


def _weight(shown: Rhythm, true: Rhythm) -> float:
    """What a second of this mistake counts as. In noise only a dangerous rhythm is one."""
    if true in (shown, Rhythm.UNREADABLE if shown == Rhythm.SINUS else None):
        return 0
    if shown == Rhythm.UNREADABLE and true not in (Rhythm.VT, Rhythm.VF):
        return 0
    if shown in ATRIAL_RHYTHMS and true in ATRIAL_RHYTHMS:
        return _ATRIAL_WEIGHT
    return _SERIOUS_WEIGHT if shown in _SERIOUS or true in _SERIOUS else 1


_WEIGHTS = np.array([[_weight(shown, true) for true in Rhythm] for shown in Rhythm])


@dataclass(frozen=True, eq=False)
class Parts:
    """A whole recording in parts, each of which probably holds one rhythm."""

    #: Where each begins, and then the end of the last.
    edges: Samples
    #: Shape (parts, `Rhythm`).
    likely: NDArray[np.float32]

    @classmethod
    def of(cls, edges: Samples, reading: Reading, belief: RhythmBelief | None) -> "Parts":
        first, last = reading.steps_at(edges[:-1]), reading.steps_at(edges[1:] - 1)
        count = np.minimum(last + 1 - first, _STEPS_A_PART)
        turn, part = rows_between(np.zeros_like(count), count)
        at = edges[part] + (turn + 0.5) / count[part] * np.diff(edges)[part]
        steps = reading.steps_at(at.astype(np.int64))
        likely = belief.at(steps) if belief else reading.rhythms[steps]
        total = np.add.reduceat(likely.astype(np.float32), np.cumsum(count) - count)
        return cls(edges, total / count[:, None].astype(np.float32))


def part_edges(snapshot: Snapshot, possible: Samples) -> Samples:
    """The changes of rhythm on show, the edges of settled time, and the `possible` changes.

    Those last leave no sliver of an episode, and do not cut a paced rhythm.
    """
    timeline, end = snapshot.rhythms, snapshot.recording.n_samples
    changes, taken = np.append(timeline.changes, end), snapshot.settled | snapshot.uncompared
    after, shown = changes.searchsorted(possible, "right"), timeline.columns_at(possible)
    room = np.minimum(possible - changes[after - 1], changes.take(after, mode="clip") - possible)
    apart = (room >= _SHORTEST_PART_S * snapshot.recording.fs) & (shown != Rhythm.PACED.column)
    cuts = possible[apart | np.isin(shown, _PLAIN, kind="sort")]
    return np.unique(np.concatenate([changes, taken.start, taken.stop, cuts]).clip(0, end))


def doubted_stretches(snapshot: Snapshot, timing: Timing, parts: Parts) -> list[Stretch]:
    """Those outside the time that is settled."""
    timeline, beats = snapshot.rhythms, snapshot.beats
    found = [
        timing.as_shown(max(first, start), min(last, stop), uncompared=True)
        for start, stop in snapshot.uncompared.pairs
        for _, first, last in timeline.between(start, stop)
    ]
    start, stop, rows = parts.edges[:-1], parts.edges[1:], beats.sample.searchsorted(parts.edges)
    shown, count = timeline.columns_at(start), np.diff(rows)
    weights, plain = _WEIGHTS[shown], np.isin(shown, _PLAIN, kind="sort")
    for part in np.flatnonzero(shown == Rhythm.PACED.column):
        # The reader takes paced atria for a sinus rhythm.
        if 2 * np.sum(beats.group[rows[part] : rows[part + 1]] == int(Group.N)) > count[part]:
            weights[part, Rhythm.SINUS.column] = 0
    rivals, weight = parts.likely * (weights > 0), (parts.likely * weights).sum(axis=1)
    doubted = rivals.sum(axis=1) > _DOUBTED
    doubted &= weight * (stop - start) >= _WORTH_ASKING_S * snapshot.recording.fs
    doubted &= ~(snapshot.settled | snapshot.uncompared).contains(start)
    # The reviewer who has labelled most of its beats has said what it is.
    doubted &= 2 * np.diff(np.flatnonzero(beats.decided).searchsorted(rows)) <= count
    suspected = np.where(plain, rivals.argmax(axis=1), shown)
    for part in np.flatnonzero(doubted):
        extent, doubt = (int(start[part]), int(stop[part])), Doubt(rivals[part], weight[part])
        rhythm = ALL_RHYTHMS[suspected[part]]
        found.append(Suspicion(*extent, rhythm, not plain[part], doubt=doubt))
    return timing.stretches(found)


def likeliest_rhythms(reading: Reading, start: int, stop: int) -> list[Rhythm]:
    """The few that the analysis found likeliest in these samples, the likeliest first."""
    first, last = reading.steps_at(np.array([start, stop - 1]))
    likely = reading.rhythms[first : last + 1].mean(axis=0, dtype=np.float64)
    return [ALL_RHYTHMS[column] for column in np.argsort(-likely, kind="stable")[:_LIKELIEST]]
