"""Finds a recording's review by the contents of its files, however they are read today."""

from collections.abc import Iterator
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.time_axis import TimeAxis, on_time_axis
from ecgviewer.study.storage.identity import Fingerprint
from ecgviewer.workspace.workspace import ReviewEntry, Workspace


def find_review(
    workspace: Workspace, recording: Recording, fs: float | None, warnings: list[str]
) -> tuple[str, Recording]:
    """The id of its stored review, or of a new one, and the recording as that review knows it.

    `fs` is the rate that the user gave. A review made with another is another review.
    """
    fingerprint, axis = Fingerprint.of(recording), TimeAxis.of(recording)
    review_id = fingerprint.id_on(axis)
    if workspace.review_folder(review_id).exists():
        return review_id, recording
    for entry in workspace.reviews():
        if entry.fs == fs and (reviewed := _as_reviewed(recording, fingerprint, entry)):
            warnings.append(
                f"When this review began, the recording was read as {reviewed.n_samples:,} samples"
                f" at {reviewed.fs:g} Hz, and it stays so. Today it would be read as"
                f" {axis.n_samples:,} at {axis.fs:g} Hz: to have that, remove the review from the"
                " worklist"
            )
            return entry.id, reviewed
    return review_id, recording


def recording_of(entry: ReviewEntry, path: Path | None = None) -> Recording:
    """The recording of a stored review, from where it was last opened or else from `path`."""
    path = path or entry.path
    recording = open_recording(path, leads=entry.leads, fs=entry.fs)
    if reviewed := _as_reviewed(recording, Fingerprint.of(recording), entry):
        return reviewed
    raise RecordingError(f"{path.name} is not the recording that this review is of")


def _as_reviewed(
    recording: Recording, fingerprint: Fingerprint, entry: ReviewEntry
) -> Recording | None:
    fitting = (axis for axis in _axes(recording, entry) if entry.id == fingerprint.id_on(axis))
    return (axis := next(fitting, None)) and on_time_axis(recording, axis)


def _axes(recording: Recording, entry: ReviewEntry) -> Iterator[TimeAxis]:
    """Those that the review may lie on. Format 1 stored only their quotient, but its id tells."""
    yield TimeAxis.of(recording)
    if entry.duration_s:
        n_samples = entry.n_samples or recording.n_samples
        yield TimeAxis(round(n_samples / entry.duration_s, 9), n_samples)
        yield TimeAxis(recording.fs, round(entry.duration_s * recording.fs))
