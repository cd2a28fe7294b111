"""A review as the files that other programs read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.beats import Origin
from ecgviewer.core.errors import EditError, StorageError
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind, Episodes
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.findings.marks import for_wfdb_tools, noise_marks, rhythm_marks
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.st_episodes import st_marks
from ecgviewer.findings.waves.wave_marks import unanswered_marks, wave_annotations
from ecgviewer.formats.atomic import refuse_existing, replace_all, scratch_folder
from ecgviewer.formats.exports.beats_csv import write_beats_csv
from ecgviewer.formats.exports.summary_json import write_summary
from ecgviewer.formats.readers import companion_annotations
from ecgviewer.formats.wfdb.annotations import write_annotations
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.study.importing import first_beat_rows, imported_annotations
from ecgviewer.study.state import State
from ecgviewer.study.storage.rows import locate

_NORMAL_RHYTHM = Annotations.of([0], ["+"], note=["(N"])
_CLEAN_SIGNAL = Annotations.of([0], ["~"])


@dataclass(frozen=True)
class Request:
    """Where an export goes, and what it holds beside the labels and the summary."""

    folder: Path
    name: str
    force: bool
    with_signal: bool
    waves: bool


def exporter(
    state: State, snapshot: Snapshot, request: Request, when_done: Callable[[], None]
) -> Callable[..., list[Path]]:
    """Refuse at once what cannot be exported, and give a call that writes it, in any thread."""
    if state.damaged and not state.analysis:
        raise StorageError("The stored labels are damaged. Analyse the recording to mend them")
    if request.waves and state.analysis and not state.marks.waves:
        raise EditError("This analysis did not look for waves. Update it first, to export them")
    _checked_paths(snapshot.recording, request)

    def export(progress: Progress = no_progress) -> list[Path]:
        paths = _write(state, snapshot, request, progress)
        when_done()
        return paths

    return export


def _checked_paths(recording: Recording, request: Request) -> list[Path]:
    """The files that an export would write, if it may."""
    suffixes = [".atr", ".beats.csv", ".json"]
    suffixes += [".dat", ".hea"] if request.with_signal else []
    suffixes += [".wave"] if request.waves else []
    paths = [request.folder / f"{request.name}{suffix}" for suffix in suffixes]
    originals = [*recording.files, *filter(None, [companion_annotations(recording)])]
    for path in paths:
        if path.exists() and any(file.exists() and path.samefile(file) for file in originals):
            raise StorageError(f"{path} belongs to the recording itself. Choose another folder")
        if path.is_dir():
            raise StorageError(f"Cannot write {path}: it is a folder")
    if not request.force:
        refuse_existing(*paths)
    return paths


def _write(state: State, snapshot: Snapshot, request: Request, progress: Progress) -> list[Path]:
    """Write all the files before any takes its name, so that a failure leaves no mixed set."""
    recording, folder = snapshot.recording, request.folder
    paths = _checked_paths(recording, request)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as scratch:
            atr, csv, summary, *_ = (scratch / path.name for path in paths)
            write_annotations(atr, annotations_of(state, snapshot), recording.fs, force=True)
            write_beats_csv(
                csv, recording, snapshot.beats, rr_s=snapshot.intervals.rr_s_of_all_beats
            )
            write_summary(summary, exported_summary(snapshot.summary))
            if request.waves:
                marks = wave_annotations(snapshot)
                write_annotations(scratch / paths[-1].name, marks, recording.fs, force=True)
            if request.with_signal:
                write_signal(recording, scratch, request.name, force=True, progress=progress)
            replace_all(scratch, paths)
    except OSError as error:
        raise StorageError(f"Cannot write in {folder}: {error.strerror}") from error
    return paths


def annotations_of(state: State, snapshot: Snapshot) -> Annotations:
    """The beats on screen with rhythm and noise marks. What was imported keeps fields and order."""
    imported = imported_annotations(state)
    beats = Annotations.of(state.beats.sample, state.beats.symbol)
    decision = locate(state.decisions["sample"], beats.sample)
    source = np.append(state.decisions["imported_row"], -1)[decision]
    for field in ("subtype", "chan", "num", "note"):
        getattr(beats, field)[source >= 0] = getattr(imported, field)[source[source >= 0]]

    # Beats past the recording's end, and second marks of one beat, were never shown: they stay.
    kept = np.ones(len(imported), bool)
    shown = first_beat_rows(imported)
    kept[shown[imported.sample[shown] < snapshot.recording.n_samples]] = False
    kept &= (
        ~imported.is_beat
        | (locate(beats.sample, imported.sample) >= 0)
        | (imported.sample >= snapshot.recording.n_samples)
    )
    # Where a file's beats were imported, it is the file that says which P waves were blocked.
    unanswered = unanswered_marks(snapshot)
    by_reviewer = np.isin(unanswered.sample, [edit.sample for edit in state.documents.p_waves])
    added = [unanswered.take(~state.imported_beats.contains(unanswered.sample) | by_reviewer)]
    shifts = _own_st_shifts(state, snapshot, imported)
    added.append(st_marks(shifts, snapshot.trends, snapshot.thresholds, snapshot.recording))
    for ours, at_rest, noise in (
        (rhythm_marks(snapshot), _NORMAL_RHYTHM, False),
        (noise_marks(snapshot), _CLEAN_SIGNAL, True),
    ):
        is_mark = imported.symbol == at_rest.symbol[0]
        overruled = _overruled(state, snapshot, noise)
        if overruled is None:
            added.append(ours)
            continue
        for start, stop in overruled.pairs:
            kept &= ~(is_mark & (imported.sample >= start) & (imported.sample <= stop))
            added.append(_in_force(ours, start, at_rest))
            added.append(ours.take((ours.sample > start) & (ours.sample < stop)))
            if stop < snapshot.recording.n_samples:
                added.append(_in_force(imported.take(is_mark), stop, at_rest))

    everything = Annotations.joined(*added, imported.take(kept), beats)
    file_order = np.concatenate(
        [
            np.full(sum(map(len, added)), -1),
            np.flatnonzero(kept),
            np.where(source < 0, len(kept), source),
        ]
    )
    return for_wfdb_tools(everything.take(np.lexsort((file_order, everything.sample))), snapshot)


def _own_st_shifts(state: State, snapshot: Snapshot, imported: Annotations) -> Episodes:
    """Among imported beats, only those that the reviewer added to what the file says."""
    shifts = snapshot.episodes.accepted.of_kind(EpisodeKind.ST_SHIFT)
    stated = imported.sample[imported.symbol == "s"]
    in_file, marked, said = (
        ranges.overlap(shifts.start, shifts.stop) > 0
        for ranges in (
            state.imported_beats,
            Ranges.of(snapshot.spans, SpanKind.ST_SHIFT),
            Ranges.merged(stated, stated + 1),
        )
    )
    return shifts.take((~in_file | marked | shifts.confirmed) & ~said)


def _overruled(state: State, snapshot: Snapshot, noise: bool) -> Ranges | None:
    """Where our marks stand instead of the imported ones: the reviewer's work, and other time.

    None if no marks of this sort were imported.
    """
    imported = state.documents.imported
    if not imported or not any((kind == SpanKind.UNREADABLE) == noise for kind in imported.kinds):
        return None
    pairs = [(0, imported.start), (imported.stop, state.n_samples)]
    pairs += [
        (stroke.start, stroke.stop)
        for stroke in state.documents.painted
        if (stroke.kind == SpanKind.UNREADABLE) == noise
    ]
    if noise:  # a rhythm that the reviewer names is readable
        lost = Ranges.of(imported.spans, SpanKind.UNREADABLE)
        return Ranges.of_pairs(pairs) | (lost & snapshot.corrections.named_time)
    if snapshot.verdicts:
        pairs += snapshot.episodes.take(snapshot.episodes.rejected).ranges.pairs
    return Ranges.of_pairs(pairs) | _by_own_labels(snapshot)


def _by_own_labels(snapshot: Snapshot) -> Ranges:
    """Where the reviewer's labels have made the rhythm differ from the spans."""
    beats, spans, timeline = snapshot.beats, snapshot.marked.spans, snapshot.governing
    differs = (spans[SpanKind.VT] | spans[SpanKind.IDIOVENTRICULAR]) & timeline.ranges(Rhythm.SINUS)
    for rhythm in timeline.totals.keys() - {Rhythm.SINUS}:
        differs |= timeline.ranges(rhythm) - spans[rhythm.mark_kind]
    return differs.take(differs.counts(beats.sample[beats.origin >= int(Origin.TEMPLATE)]) > 0)


def _in_force(marks: Annotations, sample: int, at_rest: Annotations) -> Annotations:
    """The last of `marks` up to `sample`, said again there."""
    earlier = np.flatnonzero(marks.sample <= sample)[-1:]
    return replace(marks.take(earlier) if len(earlier) else at_rest, sample=np.array([sample]))
