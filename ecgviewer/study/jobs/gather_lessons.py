"""Gathers what Retrain learns rhythms and beats from, and what it must leave as it is."""

from collections.abc import Sequence

import numpy as np

from ecgviewer.adaptation.lessons import BeatLessons, RhythmLessons, step_middles
from ecgviewer.adaptation.second_look import ANSWERS_NEEDED
from ecgviewer.core.beats import Origin
from ecgviewer.core.deciding import Setting
from ecgviewer.core.rhythms import Rhythm, rhythm_of
from ecgviewer.core.spans import WITHOUT_S, SpanKind
from ecgviewer.findings.episodes.episode import V_RUN_KINDS
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.own_edits import edited_beats
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Stroke
from ecgviewer.study.storage.rows import Rows, locate

#: As how many steps a mark or a verdict counts, and a premature beat in AF.
_MARK_WEIGHT = 5.0
_PREMATURE_WEIGHT = 2.0
#: No beat is premature in AF, so one with these symbols speaks against it, for so many s around.
#: An aberrant beat does not, since those are common in AF.
_PREMATURE = ("A", "S", "J")
_AROUND_PREMATURE_S = 2.0
#: A mark of noise says nothing of the heart.
_TAUGHT_KINDS = {each for each in SpanKind if rhythm_of(each)} - {SpanKind.UNREADABLE}


def rhythm_lessons(state: State, snapshot: Snapshot) -> RhythmLessons:
    """Gather them from `state`, which lacks what Retrain has learned. `snapshot` has that."""
    assert state.analysis
    documents, reading = state.documents, state.analysis.reading
    steps = step_middles(reading) if reading else np.zeros(0, np.int64)
    rhythm = Setting.of(steps, state.overlay.spans).rhythm.clip(Rhythm.SINUS.column)
    marks = [each for each in documents.painted if each.kind in _TAUGHT_KINDS]
    verdicts = [each for each in documents.verdicts if _TAUGHT_KINDS & {*each.kind.span_kinds}]
    marked = Ranges.of_pairs((each.start, each.stop) for each in marks)
    # An answer gives both a mark and a verdict, and is one lesson.
    verdicts = [each for each in verdicts if not _mostly_in(marked, each)]
    told = _edges([*marks, *verdicts])
    premature = _premature_in_af(state, snapshot.settled)
    for first, stop in steps.searchsorted(premature):
        rhythm[first:stop] = Rhythm.SINUS.column
    ranges = np.vstack([told, premature])
    weight = np.array([_MARK_WEIGHT] * len(told) + [_PREMATURE_WEIGHT] * len(premature), np.float32)
    fixed = snapshot.settled | _urgent(snapshot) | _unproven(state, snapshot, ranges, rhythm)
    return RhythmLessons(
        rhythm, ranges, weight, snapshot.settled, fixed, Ranges.merged(*_edges(verdicts).T)
    )


def _premature_in_af(state: State, settled: Ranges) -> np.ndarray:
    """Shape (beats, 2): the time around each beat that was called premature in the model's AF."""
    decisions, reach = state.decisions, round(_AROUND_PREMATURE_S * state.fs)
    own = (decisions["origin"] >= int(Origin.REVIEWED)) & np.isin(decisions["symbol"], _PREMATURE)
    sample = decisions["sample"][own]
    sample = sample[(Ranges.of(state.spans, *WITHOUT_S) - settled).contains(sample)]
    return np.column_stack([sample - reach, sample + reach])


def _unproven(state: State, snapshot: Snapshot, lessons: np.ndarray, taught: np.ndarray) -> Ranges:
    """The longest episode of each rhythm that too few lessons deny for its finding to go unseen."""
    assert state.analysis
    reading, kept = state.analysis.reading, Ranges()
    if not (reading and len(lessons)):
        return kept
    middle = np.sort(lessons.sum(axis=1) // 2)
    told = taught[reading.steps_at(middle)]
    for kind, found in Ranges.by_kind(state.analysis.record.spans).items():
        if found and kind in _TAUGHT_KINDS and (rhythm := rhythm_of(kind)):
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


def _mostly_in(time: Ranges, verdict: Judgement) -> bool:
    return 2 * (time & Ranges.of_pairs([(verdict.start, verdict.stop)])).total > (
        verdict.stop - verdict.start
    )


def _edges(extents: Sequence[Stroke | Judgement]) -> np.ndarray:
    return np.array([(each.start, each.stop) for each in extents], np.int64).reshape(-1, 2)
