"""Gathers what the reviewer has done that bears on the rhythm."""

import numpy as np

from ecgviewer.core.spans import RHYTHMS, SpanKind
from ecgviewer.findings.episodes.episode import KIND_OF_RHYTHM, EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.corrections import Corrections, Samples
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Documents

_RHYTHM_KINDS = {*KIND_OF_RHYTHM.values(), EpisodeKind.SUSTAINED_VT}


def corrections_of(state: State) -> Corrections:
    beats, decisions, documents = state.beats, state.decisions, state.documents
    deleted = decisions["sample"][decisions["symbol"] == ""]
    removed = [edit.sample for edit in documents.p_waves if not edit.present]
    return Corrections(
        named=state.marks.named,
        later=_decided_since_marked(state),
        stated=_stated(documents),
        inserted=beats.sample[state.merged.row < 0],
        deleted=np.union1d(
            np.append(deleted, np.array(documents.learned.removed, np.int64)), state.withdrawn
        ),
        removed_p_waves=np.sort(np.array(removed, np.int64)),
    )


def settled_time(documents: Documents) -> Ranges:
    """The time whose rhythm has been answered, marked, judged or imported."""
    followers = [each for answer in documents.answers for each in answer.followers]
    marks = [each for each in documents.painted if each.kind in RHYTHMS]
    judged = [each for each in documents.verdicts if each.kind in _RHYTHM_KINDS]
    pairs = [(each.start, each.stop) for each in (*followers, *marks)]
    pairs += [(each.start, each.stop) for each in documents.answers]
    pairs += [(each.start, each.stop) for each in documents.stretches]
    pairs += [(each.start, each.stop) for each in judged]
    pairs += [(each.sample - 1, each.sample + 1) for each in documents.p_waves if each.present]
    return Ranges.of_pairs(pairs) | _stated(documents)


def _stated(documents: Documents) -> Ranges:
    imported = documents.imported
    if imported and SpanKind.AF in imported.kinds:
        return Ranges.merged([imported.start], [imported.stop])
    return Ranges()


def _decided_since_marked(state: State) -> Samples:
    """The beats and blocked P waves that are newer than any mark over them."""
    if not state.marks.named:
        return np.zeros(0, np.int64)
    added = [(edit.sample, edit.step) for edit in state.documents.p_waves if edit.present]
    p_waves, p_steps = np.array(added, np.int64).reshape(-1, 2).T
    sample = np.append(state.decisions["sample"], p_waves)
    order = np.argsort(sample, kind="stable")
    sample, step = sample[order], np.append(state.decisions["step"], p_steps)[order]
    marked_at = np.zeros(len(sample), np.int64)
    for stroke in state.documents.painted:
        if stroke.present and stroke.kind in RHYTHMS:
            marked_at[slice(*sample.searchsorted([stroke.start, stroke.stop]))] = stroke.step
    named = Ranges.of_pairs((span.start, span.stop) for span in state.marks.named)
    return sample[(step > marked_at) & named.contains(sample)]
