"""Finds a recording's review by the contents of its files, however they are read today."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.formats.leads import FileRecording, refuse_beat_list
from ecgviewer.formats.time_axis import TimeAxis, on_time_axis
from ecgviewer.study.storage.identity import Fingerprint
from ecgviewer.workspace.readings import FileReadings
from ecgviewer.workspace.workspace import ReviewEntry, Workspace

#: Reviews of these were never of a text file, which spares parsing one to find that out.
_BINARY_SUFFIXES = (".hea", ".edf", ".bdf", ".ecg", ".ishne")
_COMPARED_PIECES, _COMPARED_SAMPLES = 20, 500


def reviews_of(
    workspace: Workspace, file: FileReadings, fingerprint: Fingerprint
) -> Iterator[tuple[ReviewEntry, TimeAxis]]:
    """The stored reviews of this file, with the time axis of each.

    The one on the axis that its header gives comes first, and then the last changed.
    """
    signals = file.with_header.signals if file.with_header else ()
    axes = {TimeAxis(float(signal.fs), signal.n_samples) for signal in signals}
    found = [(e, axis) for axis in axes if (e := workspace.review(fingerprint.id_on(axis)))]
    yield from sorted(found, key=lambda pair: pair[0].modified, reverse=True)
    for entry in workspace.reviews():
        if (axis := _axis_of(entry, file, fingerprint)) and axis not in axes:
            yield entry, axis


def recording_of(entry: ReviewEntry, path: Path | None = None) -> Recording:
    """The recording of a stored review, from where it was last opened or else from `path`."""
    file = FileReadings(path or entry.path, None)
    axis = _axis_of(entry, file, Fingerprint.of(file.files))
    if reviewed := axis and as_reviewed(file, entry, axis, None, []):
        return reviewed
    raise RecordingError(f"{file.path.name} is not the recording that this review is of")


def as_reviewed(
    file: FileReadings,
    entry: ReviewEntry,
    axis: TimeAxis,
    leads: Sequence[str] | None,
    warnings: list[str],
) -> Recording | None:
    """The recording as the review knows it, or None if it cannot be read on the review's axis."""
    today = replace(entry.options, first_rules=False)
    recording = _opened(file, entry, leads)
    if recording.options.first_rules:
        with suppress(RecordingError):
            refuse_beat_list(file.source(today))
            if _are_alike(recording, mended := file.recording(recording.leads, today)):
                recording = mended
    if not (reviewed := on_time_axis(recording, axis)):
        return None
    if recording.options.first_rules:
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
    today = replace(entry.options, first_rules=False)
    for options in (entry.options, today):  # leads may be named as they are today
        with suppress(RecordingError):
            return file.recording(leads or entry.leads, options)
    return file.recording(leads, today)  # its header may have been given other names


def _axis_of(entry: ReviewEntry, file: FileReadings, fingerprint: Fingerprint) -> TimeAxis | None:
    """None if the review is of another file. Format 1 stored only a duration, but its id tells."""
    if entry.n_samples:
        lengths = {entry.n_samples}
    elif file.with_header or entry.path.suffix.lower() not in _BINARY_SUFFIXES:
        lengths = file.first_lengths()
    else:
        lengths = set()
    axes = (TimeAxis(round(n / entry.duration_s, 9), n) for n in lengths if entry.duration_s)
    return next((axis for axis in axes if fingerprint.id_on(axis) == entry.id), None)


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
        today = file.recording(None, replace(entry.options, first_rules=False))
    except RecordingError as error:
        return f"Today it would not be opened so: {error}"
    return (
        f"It is read better today, as {_described(today)}: to have that, choose Import Settings"
        " in the window's File menu"
    )


def _described(recording: Recording) -> str:
    return f"{recording.n_samples:,} samples at {recording.fs:g} Hz of {', '.join(recording.leads)}"
