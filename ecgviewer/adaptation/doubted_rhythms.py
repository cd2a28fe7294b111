"""The stretches whose rhythm the analysis itself doubts."""

from itertools import pairwise

import numpy as np

from ecgviewer.adaptation.stretches import Stretch, Timing, averaged
from ecgviewer.core.caching import once_for_each
from ecgviewer.core.rhythms import ALL_RHYTHMS, BLOCKS, Reading, Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

#: A rhythm on show is in doubt below this probability, and one that is not is suspected above this.
_SURE = 0.8
_SUSPECTED = 0.3
#: A stretch is worth a question if so many seconds of it are expected to be wrong.
_WORTH_ASKING_S = 4.0
#: A second of one of these counts as so many of another.
_SERIOUS = (Rhythm.VF, Rhythm.VT, *BLOCKS)
_SERIOUS_WEIGHT = 4.0
_WEIGHTS = np.array([_SERIOUS_WEIGHT if each in _SERIOUS else 1.0 for each in ALL_RHYTHMS])
_LIKELIEST = 5
#: A part of a stretch is asked about by itself if it lasts this long.
_SHORTEST_PART_S = 15.0
#: What may hide in sinus rhythm, and in noise.
_RIVALS: dict[Rhythm, list[Rhythm]] = {
    Rhythm.SINUS: [each for each in Rhythm if each not in (Rhythm.SINUS, Rhythm.UNREADABLE)],
    Rhythm.UNREADABLE: [Rhythm.VT, Rhythm.VF],
}


def doubted_stretches(snapshot: Snapshot, timing: Timing) -> list[Stretch]:
    """Those outside the time that is settled."""
    reading, timeline, fs = snapshot.reading, snapshot.rhythms, snapshot.recording.fs
    assert reading
    found = [
        timing.as_shown(max(first, start), min(last, stop), uncompared=True)
        for start, stop in snapshot.uncompared.pairs
        for _, first, last in timeline.between(start, stop)
    ]
    taken = snapshot.settled | snapshot.uncompared
    for each in timeline.other_than(Rhythm.SINUS, Rhythm.UNREADABLE):
        if each.decided:
            continue
        parts = _split(reading, each.start, each.stop, each.rhythm, fs)
        for start, stop in parts:
            sure = each.confidence
            if len(parts) > 1:
                sure = _mean_over(reading, start, stop)[each.rhythm.column]
            wrong_s = (1 - sure) * (stop - start) / fs
            worth = sure < _SURE and wrong_s * _WEIGHTS[each.rhythm.column] >= _WORTH_ASKING_S
            if worth and 2 * taken.within(start, stop) < stop - start:
                found.append(timing.stretch(start, stop, each.rhythm, True))
    return found + _suspected(snapshot, reading, timing, taken)


def likeliest_rhythms(reading: Reading, start: int, stop: int) -> list[Rhythm]:
    """The few that the analysis found likeliest in these samples, the likeliest first."""
    order = np.argsort(-_mean_over(reading, start, stop), kind="stable")
    return [ALL_RHYTHMS[column] for column in order[:_LIKELIEST]]


def _suspected(
    snapshot: Snapshot, reading: Reading, timing: Timing, taken: Ranges
) -> list[Stretch]:
    """Where another rhythm may hide in sinus rhythm, or a dangerous one in noise."""
    edges, fs = np.append(reading.start, snapshot.recording.n_samples), snapshot.recording.fs
    undecided, found = snapshot.beats.sample[~snapshot.beats.decided], []
    for shown, rivals in _RIVALS.items():
        columns, own = [each.column for each in rivals], snapshot.rhythms.ranges(shown)
        first, stop = runs_of(_rivalled(reading)[shown] & own.contains(reading.start))
        ranges = (Ranges.merged(edges[first], edges[stop]) & own) - taken
        worth = ranges.lengths * _SERIOUS_WEIGHT >= _WORTH_ASKING_S * fs
        # The reviewer who has labelled most of its beats has said what it is.
        worth &= 2 * ranges.counts(undecided) >= ranges.counts(snapshot.beats.sample)
        whole = ranges.take(worth).pairs
        for start, end in (part for pair in whole for part in _split(reading, *pair, shown, fs)):
            likely = _mean_over(reading, start, end)[columns]
            if likely @ _WEIGHTS[columns] * (end - start) >= _WORTH_ASKING_S * fs:
                found.append(timing.stretch(start, end, rivals[likely.argmax()], False))
    return found


@once_for_each
def _rivalled(reading: Reading) -> dict[Rhythm, np.ndarray]:
    """For sinus rhythm and for noise, True at each step where its rivals are likely enough."""
    found = {}
    for shown, rivals in _RIVALS.items():
        unsure = reading.rhythms[:, shown.column] < 1 - _SUSPECTED
        likely = reading.rhythms[unsure][:, [each.column for each in rivals]]
        found[shown] = np.zeros(len(unsure), bool)
        found[shown][unsure] = likely.sum(axis=1) > _SUSPECTED
    return found


def _split(
    reading: Reading, start: int, stop: int, shown: Rhythm, fs: float
) -> list[tuple[int, int]]:
    """Cut a stretch where its doubt begins or ends, and where one rival gives way to another."""
    shortest = _SHORTEST_PART_S * fs
    if stop - start < 2 * shortest or shown == Rhythm.PACED:
        return [(start, stop)]
    first, last = reading.steps_at(np.array([start, stop - 1]))
    likely = reading.rhythms[first : last + 1].astype(np.float32)
    sure = averaged(likely[:, shown.column]) >= _SURE
    if sure.all():
        return [(start, stop)]
    likely[:, shown.column] = 0
    rival = np.where(sure, -1, np.argmax([averaged(column) for column in likely.T], axis=0))
    changes = np.flatnonzero(np.diff(rival, prepend=-2))
    edges = np.append(np.maximum(reading.start[first + changes], start), stop)
    lasting = np.flatnonzero(np.diff(edges) >= shortest)
    cuts = lasting[1:][np.diff(rival[changes[lasting]]) != 0]
    return list(pairwise([start, *edges[cuts].tolist(), stop]))


def _mean_over(reading: Reading, start: int, stop: int) -> np.ndarray:
    first, last = reading.steps_at(np.array([start, stop - 1]))
    return reading.rhythms[first : last + 1].mean(axis=0, dtype=np.float64)
