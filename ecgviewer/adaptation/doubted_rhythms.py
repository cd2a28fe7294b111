"""The stretches whose rhythm the analysis itself doubts."""

import numpy as np

from ecgviewer.adaptation.stretches import Stretch, Timing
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


def doubted_stretches(snapshot: Snapshot, timing: Timing) -> list[Stretch]:
    """Those outside the time that is settled."""
    assert snapshot.reading
    found = [timing.as_shown(*pair, uncompared=True) for pair in snapshot.uncompared.pairs]
    taken, fs = snapshot.settled | snapshot.uncompared, snapshot.recording.fs
    for each in snapshot.rhythms:
        wrong_s = (1 - each.confidence) * (each.stop - each.start) / fs
        if (
            each.confidence < _SURE
            and each.rhythm not in (Rhythm.SINUS, Rhythm.UNREADABLE)
            and wrong_s * _WEIGHTS[each.rhythm.column] >= _WORTH_ASKING_S
        ):
            (settled,) = taken.overlap(np.array([each.start]), np.array([each.stop]))
            if 2 * settled < each.stop - each.start:
                found.append(timing.stretch(each.start, each.stop, each.rhythm, True))
    return found + _suspected(snapshot, snapshot.reading, timing, taken)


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
    others = [each for each in Rhythm if each not in (Rhythm.SINUS, Rhythm.UNREADABLE)]
    for shown, rivals in ((Rhythm.SINUS, others), (Rhythm.UNREADABLE, [Rhythm.VT, Rhythm.VF])):
        columns = [each.column for each in rivals]
        unsure = np.flatnonzero(reading.rhythms[:, shown.column] < 1 - _SUSPECTED)
        unsure = unsure[snapshot.rhythms.columns_at(reading.start[unsure]) == shown.column]
        raised = np.zeros(len(reading.start), bool)
        raised[unsure] = reading.rhythms[unsure][:, columns].sum(axis=1) > _SUSPECTED
        first, stop = runs_of(raised)
        ranges = (Ranges.merged(edges[first], edges[stop]) & snapshot.rhythms.ranges(shown)) - taken
        worth = ranges.lengths * _SERIOUS_WEIGHT >= _WORTH_ASKING_S * fs
        # The reviewer who has labelled most of its beats has said what it is.
        worth &= 2 * ranges.counts(undecided) >= ranges.counts(snapshot.beats.sample)
        for start, end in ranges.take(worth).pairs:
            likely = _mean_over(reading, start, end)[columns]
            if likely @ _WEIGHTS[columns] * (end - start) >= _WORTH_ASKING_S * fs:
                found.append(timing.stretch(start, end, rivals[likely.argmax()], False))
    return found


def _mean_over(reading: Reading, start: int, stop: int) -> np.ndarray:
    first, last = reading.steps_at(np.array([start, stop - 1]))
    return reading.rhythms[first : last + 1].mean(axis=0, dtype=np.float64)
