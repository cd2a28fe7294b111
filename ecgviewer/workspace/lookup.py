"""Finds a recording's review by what the recording holds, however it is read today."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording, Rules
from ecgviewer.formats.leads import FileRecording, refuse_beat_list
from ecgviewer.formats.time_axis import TimeAxis, on_time_axis
from ecgviewer.formats.wfdb.record import headers_naming
from ecgviewer.workspace.readings import FileReadings
from ecgviewer.workspace.worklist import ReviewEntry
from ecgviewer.workspace.workspace import Workspace

#: Reviews of these were never of a text file, which spares parsing one to find that out.
_BINARY_SUFFIXES = (".hea", ".edf", ".bdf", ".ecg", ".ishne")
_COMPARED_PIECES = 20
_COMPARED_SAMPLES = 500


def reviews_of(workspace: Workspace, file: FileReadings) -> Iterator[tuple[ReviewEntry, TimeAxis]]:
    """The stored reviews of this recording, with the time axis of each.

    The one on the axis that its header gives comes first, and then the last changed.
    """
    signals = file.with_header.signals if file.with_header else ()
    axes = {TimeAxis(float(signal.fs), signal.n_samples) for signal in signals}
    likely = filter(None, (workspace.review(file.fingerprint.id_on(axis)) for axis in axes))
    seen = set()
    for entry in _likely_first(likely, workspace, file):
        if entry.id not in seen and (axis := axis_in(file, entry)) and _is_same_origin(file, entry):
            yield entry, axis
        seen.add(entry.id)


def _likely_first(
    likely: Iterable[ReviewEntry], workspace: Workspace, file: FileReadings
) -> Iterator[ReviewEntry]:
    yield from sorted(likely, key=lambda entry: entry.modified, reverse=True)
    yield from workspace.reviews_like(file.contents.samples if file.contents else None, file.path)


def review_id_for(workspace: Workspace, file: FileReadings, axis: TimeAxis) -> str:
    """That of the recording's review on this axis, or a free one for it."""
    own = (entry.id for entry, its in reviews_of(workspace, file) if str(its) == str(axis))
    if found := next(own, None):
        return found
    by_bytes = file.fingerprint.id_on(axis)
    if not file.contents:
        return by_bytes
    # A review that cannot be read is found by its id alone, so that it gets reported.
    by_contents = file.contents.id_on(axis)
    is_taken = workspace.review(by_bytes) or workspace.review_folder(by_contents).exists()
    return by_contents if is_taken else by_bytes


def recording_of(entry: ReviewEntry, path: Path | None = None) -> Recording:
    """The recording of a stored review, from where it was last opened or else from `path`."""
    return recording_in(FileReadings(path or entry.path, None, entry.options.fs), entry)


def recording_in(file: FileReadings, entry: ReviewEntry) -> Recording:
    """The recording of a stored review, if the file holds it."""
    axis = axis_in(file, entry)
    if reviewed := axis and as_reviewed(file, entry, axis, None, []):
        return reviewed
    raise RecordingError(f"{file.path.name} is not the recording that this review is of")


def axis_in(file: FileReadings, entry: ReviewEntry) -> TimeAxis | None:
    """The review's time axis; None if the file does not hold its samples."""
    axis = _axis_by_bytes(entry, file)
    if axis and len(file.files) == 1:
        return axis
    # One signal file may hold several records, which only their headers tell apart.
    if not entry.contents:
        return axis if axis and not _is_of_another_header(entry, file) else None
    if not (file.contents and file.contents.samples == entry.contents.samples):
        return None
    if axis or not file.contents.starts_with(entry.contents):
        return axis
    with suppress(RecordingError):
        # The same numbers at another rate are another recording.
        if str(TimeAxis.of(_opened(file, entry, None))) == str(entry.axis):
            return entry.axis
    return None


def is_reviewed_unrecognised(workspace: Workspace, file: FileReadings) -> bool:
    """Whether an earlier release reviewed other bytes at this path, perhaps of these samples."""
    there = (entry for entry in workspace.reviews_like(None, file.path) if entry.path == file.path)
    return any(not entry.contents and not _axis_by_bytes(entry, file) for entry in there)


def as_reviewed(
    file: FileReadings,
    entry: ReviewEntry,
    axis: TimeAxis,
    leads: Sequence[str] | None,
    warnings: list[str],
) -> Recording | None:
    """The recording as the review knows it, or None if it cannot be read on the review's axis."""
    today = replace(entry.options, rules=Rules.TODAY)
    recording = _opened(file, entry, leads)
    if recording.options.rules < Rules.TODAY:
        with suppress(RecordingError):
            refuse_beat_list(file.source(today))
            if _are_alike(recording, mended := file.recording(recording.leads, today)):
                recording = mended
    if not (reviewed := on_time_axis(recording, axis)):
        return None
    if recording.options.rules < Rules.TODAY:
        warnings.append(
            f"When this review began, the recording was read as {_described(reviewed)}, and it"
            f" stays so. {_how_today(file, entry)}"
        )
    elif reviewed is not recording:
        warnings.append(
            f"When this review began, the recording was read as {axis.n_samples:,} samples at"
            f" {axis.fs:g} Hz, and it stays so. Today it would be read at {recording.fs:g} Hz:"
            " to have that, remove the review from the worklist"
        )
    return reviewed


def _opened(file: FileReadings, entry: ReviewEntry, leads: Sequence[str] | None) -> FileRecording:
    today = replace(entry.options, rules=Rules.TODAY)
    for options in (entry.options, today):  # leads may be named as they are today
        with suppress(RecordingError):
            return file.recording(leads or entry.leads, options)
    return file.recording(leads, today)  # its header may have been given other names


def _axis_by_bytes(entry: ReviewEntry, file: FileReadings) -> TimeAxis | None:
    """The axis of a review of these bytes, or None.

    Format 1 stored only a duration, but its id tells.
    """
    if entry.n_samples:
        lengths = {entry.n_samples}
    elif file.with_header or entry.path.suffix.lower() not in _BINARY_SUFFIXES:
        lengths = file.first_lengths()
    else:
        lengths = set()
    axes = map(entry.axis_of, lengths)
    return next((axis for axis in axes if file.fingerprint.id_on(axis) == entry.id), None)


def _is_same_origin(file: FileReadings, entry: ReviewEntry) -> bool:
    """False for another file of flat lines, which may be any patient's."""
    if entry.contents:
        return not entry.contents.origin or entry.contents == file.contents
    return entry.path == file.path or not (file.contents and file.contents.origin)


def _is_of_another_header(entry: ReviewEntry, file: FileReadings) -> bool:
    """Whether a review that knows only the signal file and a header's path is another header's."""
    if entry.path.name == file.path.name and (entry.path == file.path or not entry.path.exists()):
        return False
    for header in [entry.path] if entry.path.exists() else headers_naming(file.files[-1]):
        with suppress(RecordingError):
            other = FileReadings(header, None)
            samples = {each.contents and each.contents.samples for each in (file, other)}
            if other.fingerprint == file.fingerprint and len(samples) > 1:
                return True
    return False


def _are_alike(first: FileRecording, today: FileRecording) -> bool:
    """Whether both have the same signal at the same samples."""
    gaps = [getattr(recording.source, "segments", None) for recording in (first, today)]
    if str(TimeAxis.of(first)) != str(TimeAxis.of(today)) or gaps[0] != gaps[1]:
        return False
    starts = np.linspace(0, max(first.n_samples - _COMPARED_SAMPLES, 0), _COMPARED_PIECES)
    ranges = ((start, start + _COMPARED_SAMPLES) for start in starts.astype(int).tolist())
    return all(np.allclose(first.read(*r), today.read(*r), equal_nan=True) for r in ranges)


def _how_today(file: FileReadings, entry: ReviewEntry) -> str:
    try:
        today = file.recording(None, replace(entry.options, rules=Rules.TODAY))
    except RecordingError as error:
        return f"Today it would not be opened so: {error}"
    return (
        f"It is read better today, as {_described(today)}: to have that, choose Import Settings"
        " in the window's File menu"
    )


def _described(recording: Recording) -> str:
    return f"{recording.n_samples:,} samples at {recording.fs:g} Hz of {', '.join(recording.leads)}"
