"""An annotation file as the starting labels."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.beats import SAME_BEAT_S, Origin
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import RHYTHMS, SpanKind, cut_out
from ecgviewer.findings.marks import spans_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.words.wording import format_percent, listing, plural
from ecgviewer.formats.readers import annotations_for
from ecgviewer.formats.stored.array_file import read_arrays, write_arrays
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.followers import commit_marks
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import ImportRecord
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, Patch, Rows, locate, no_rows, pick
from ecgviewer.study.storage.stored_analysis import stored_file

#: A longer time without a beat, between two or at an end of the recording, was not annotated.
_LONGEST_GAP_S = 10
_RHYTHM_MARKS = ["+", "[", "]"]
_NOISE_MARK = "~"


def describe_annotations(recording: Recording, path: Path) -> str:
    """What importing the file would bring, such as "2,601 beat labels and rhythm marks"."""
    marks = _inside(annotations_for(recording, path), recording)
    beats, parts = marks.sample[first_beat_rows(marks)], []
    if len(beats):
        share = _beat_ranges(beats, recording).total / recording.n_samples
        part = f" for {format_percent(100 * share)} of the time" if share < 0.95 else ""
        parts.append(plural(len(beats), "beat label") + part)
    parts += ["rhythm marks"] * int(np.isin(marks.symbol, _RHYTHM_MARKS).any())
    parts += ["noise marks"] * (_NOISE_MARK in marks.symbol)
    if not parts:
        return "no beats, rhythms or noise marks"
    return listing(parts) + ("" if len(beats) else ", but no beats")


def import_annotations(review: Review, recording: Recording, path: Path) -> Change:
    """A file brings what it holds, for the time that it covers, but never overrules a reviewer.

    Its beats replace the model's and those of an earlier import. So do its marks, if it has any.
    """
    new, state = annotations_for(recording, path), review.latest()
    inside = _inside(new, recording)
    if not len(inside):
        raise RecordingError(f"{path.name} has no annotations inside this recording")
    covered = _beat_ranges(inside.sample[first_beat_rows(inside)], recording)
    earlier, old = state.documents.imported, imported_annotations(state)
    kinds = _kinds_marked(new)
    stays = np.where(old.is_beat, covered.overlap(old.sample, old.sample + 1) == 0, not kinds)
    annotations = Annotations.joined(new, old.take(stays))

    decisions = state.decisions
    replaced = (decisions["origin"] == int(Origin.IMPORTED)) & covered.contains(decisions["sample"])
    kept = pick(decisions, ~replaced)
    renumbered = np.where(stays, len(new) + np.cumsum(stays) - 1, -1)
    kept["imported_row"] = np.append(renumbered, -1)[kept["imported_row"]]
    rows = _beat_decisions(review, new, kept)

    file = review.new_file()
    # JSON keeps a note's closing NUL, which a NumPy string would drop.
    notes = np.frombuffer(json.dumps(annotations.note.tolist()).encode(), np.uint8)
    write_arrays(file, **{**vars(annotations), "note": notes})
    beat_ranges = (covered | state.imported_beats).pairs
    if earlier and not kinds:
        record = replace(earlier, file=file.name, beat_ranges=beat_ranges)
    else:
        start, stop = _marked_range(inside, covered, recording)
        spans = cut_out(spans_of(new, recording.n_samples), stop, recording.n_samples, *SpanKind)
        record = ImportRecord(file.name, beat_ranges, start, stop, kinds, tuple(spans))
    patch = Patch.between(decisions, Patch.putting(kept, rows).applied_to(kept))
    documents = replace(state.documents, imported=record)
    return commit_marks(review, "Import labels", documents, {DECISIONS: patch})


def imported_annotations(state: State) -> Annotations:
    """The imported file as it was; empty if none was imported."""
    if not state.documents.imported:
        return Annotations.of([], [])
    arrays = read_arrays(stored_file(state.folder, state.documents.imported.file))
    return Annotations(**{**arrays, "note": np.array(json.loads(arrays["note"].tobytes()), object)})


def first_beat_rows(annotations: Annotations) -> np.ndarray:
    """The rows of the beats in time order. Of several at one sample, the first is the beat."""
    rows = np.flatnonzero(annotations.is_beat)
    return rows[np.unique(annotations.sample[rows], return_index=True)[1]]


def _inside(annotations: Annotations, recording: Recording) -> Annotations:
    return annotations.take((annotations.sample >= 0) & (annotations.sample < recording.n_samples))


def _beat_decisions(review: Review, annotations: Annotations, kept: Rows) -> Rows:
    """Make decisions of the file's beats in the recording, but for those beside a `kept` one."""
    state, beat_rows = review.state, first_beat_rows(annotations)
    samples = annotations.sample[beat_rows]
    free = locate(kept["sample"], samples, state.reach) < 0
    beat_rows = beat_rows[free & (samples >= 0) & (samples < state.n_samples)]
    rows = no_rows(DECISIONS, len(beat_rows))
    rows["sample"], rows["symbol"] = annotations.sample[beat_rows], annotations.symbol[beat_rows]
    rows["origin"], rows["step"] = Origin.IMPORTED, review.position + 1
    rows["imported_row"] = beat_rows
    if state.analysis and (labels := state.model_labels):
        found = locate(state.analysis.sample, rows["sample"], state.reach)
        rows["model_symbol"][found >= 0] = labels.symbol[found[found >= 0]]
        rows["model_confidence"][found >= 0] = labels.confidence[found[found >= 0]]
    return rows


def _beat_ranges(samples: NDArray[np.int64], recording: Recording) -> Ranges:
    """The time that beats at these increasing samples cover."""
    if not len(samples):
        return Ranges()
    margin, whole = round(SAME_BEAT_S * recording.fs), Ranges.merged([0], [recording.n_samples])
    gaps = Ranges.merged(np.r_[0, samples + margin], np.r_[samples - margin, recording.n_samples])
    return whole - gaps.take(gaps.lengths > _LONGEST_GAP_S * recording.fs)


def _kinds_marked(annotations: Annotations) -> tuple[SpanKind, ...]:
    """The kinds of span on which the file has a say. Only one with beats vouches for the signal."""
    rhythms, noise = (
        np.isin(annotations.symbol, _RHYTHM_MARKS).any(),
        _NOISE_MARK in annotations.symbol,
    )
    unreadable = noise or (rhythms and annotations.is_beat.any())
    return (*(RHYTHMS if rhythms else ()), *([SpanKind.UNREADABLE] if unreadable else []))


def _marked_range(inside: Annotations, beats: Ranges, recording: Recording) -> tuple[int, int]:
    """A mark holds as far as the file's annotations go, or to the end if it has no beats."""
    covered = beats | _beat_ranges(np.sort(inside.sample), recording)
    return int(covered.start[0]), int(covered.stop[-1]) if beats else recording.n_samples
