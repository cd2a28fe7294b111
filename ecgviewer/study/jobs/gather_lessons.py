"""Gathers what Retrain learns rhythms and beats from, and what it must leave as it is."""

import numpy as np

from ecgviewer.adaptation.lessons import BeatLessons, RhythmLessons
from ecgviewer.adaptation.second_look import ANSWERS_NEEDED
from ecgviewer.core.rhythms import rhythm_of
from ecgviewer.findings.episodes.episode import V_RUN_KINDS
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.own_edits import edited_beats
from ecgviewer.study.state import State
from ecgviewer.study.storage.rows import Rows, locate
from ecgviewer.study.taught_rhythms import (
    TAUGHT_KINDS,
    premature_in_af,
    taught_rhythms,
    telling_verdicts,
)


def rhythm_lessons(state: State, snapshot: Snapshot) -> RhythmLessons:
    """Gather them from `state`, which lacks what Retrain has learned. `snapshot` has that."""
    settled = snapshot.settled
    taught = taught_rhythms(state, premature_in_af(state, settled))
    fixed = settled | _urgent(snapshot) | _unproven(state, snapshot, taught.ranges, taught.rhythm)
    judged = Ranges.of_pairs((each.start, each.stop) for each in telling_verdicts(state))
    return RhythmLessons(taught.rhythm, taught.ranges, taught.weight, settled, fixed, judged)


def _unproven(state: State, snapshot: Snapshot, lessons: np.ndarray, taught: np.ndarray) -> Ranges:
    """The longest episode of each rhythm that too few lessons deny for its finding to go unseen."""
    assert state.analysis
    reading, kept = state.analysis.reading, Ranges()
    if not (reading and len(lessons)):
        return kept
    middle = np.sort(lessons.sum(axis=1) // 2)
    told = taught[reading.steps_at(middle)]
    for kind, found in Ranges.by_kind(state.analysis.record.spans).items():
        if found and kind in TAUGHT_KINDS and (rhythm := rhythm_of(kind)):
            denials = np.count_nonzero(found.contains(middle) & (told != rhythm.column))
            if denials < ANSWERS_NEEDED and (own := snapshot.rhythms.ranges(rhythm)):
                kept |= own.take(np.arange(len(own)) == own.lengths.argmax())
    return kept


def beat_lessons(state: State, snapshot: Snapshot, seen: Rows) -> BeatLessons:
    """Gather them as `rhythm_lessons` does, with the beats that were `seen`."""
    assert state.analysis
    beats, row, edited = state.beats, state.merged.row, edited_beats(state)
    deleted = locate(state.analysis.sample, edited["deleted"])
    vouched = row[beats.decided | (locate(seen["sample"], beats.sample) >= 0)]
    inserted = np.isin(beats.sample, edited["inserted"]) & (row < 0) & state.counted
    run = snapshot.episodes.accepted.of_kind(*V_RUN_KINDS).longest
    fixed = (
        _urgent(snapshot) | state.hidden | Ranges.of_pairs([(run.start, run.stop)] if run else [])
    )
    gone = state.decisions["sample"][state.decisions["symbol"] == ""]
    return BeatLessons(
        deleted[deleted >= 0],
        vouched[vouched >= 0],
        beats.sample,
        row,
        beats.sample[inserted],
        beats.symbol[inserted],
        fixed | Ranges.merged(gone - state.reach, gone + state.reach),
    )


def _urgent(snapshot: Snapshot) -> Ranges:
    episodes = snapshot.episodes.accepted
    return episodes.take(episodes.urgent).ranges | snapshot.uncompared
