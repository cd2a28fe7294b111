"""Opens a recording together with its review."""

import getpass
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ecgviewer.core.errors import RecordingError, SamplingRateNeededError, StorageError
from ecgviewer.core.recording import Recording
from ecgviewer.core.status import Status
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.time_axis import TimeAxis, on_time_axis
from ecgviewer.study.storage.folders import private_folder
from ecgviewer.study.storage.review import Review
from ecgviewer.study.study import Study
from ecgviewer.workspace.lookup import find_review
from ecgviewer.workspace.workspace import Workspace


def open_study(
    path: str | os.PathLike[str],
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    reviewer: str | None = None,
) -> Study:
    """Open a recording with its stored review, or start one.

    `leads` names the channels to use, and `fs` is the sampling rate in Hz of a file that states
    none; both are remembered. `reviewer` is stored with each edit, by default the login name.
    """
    return open_in(Workspace(), Path(path), leads=leads, fs=fs, reviewer=reviewer)


def open_in(
    workspace: Workspace,
    path: Path,
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    reviewer: str | None = None,
    in_process: bool = False,
    to_read: bool = False,
) -> Study:
    """`open_study` in any workspace. `in_process` is as in `Task`.

    With `to_read`, a review that has labels remembers nothing of this opening.
    """
    opened = partial(open_recording, path, cache=workspace.cache)
    try:
        recording = opened(leads=leads, fs=fs)
    except SamplingRateNeededError:
        fs = next((e.fs for e in workspace.reviews() if e.path == path.absolute()), None)
        if fs is None:
            raise
        recording = opened(leads=leads, fs=fs)
    warnings: list[str] = []
    review_id, recording = find_review(workspace, recording, fs, warnings)
    axis = TimeAxis.of(recording)
    review = workspace.open_review(review_id, axis, warnings)
    review.reviewer = _login_name() if reviewer is None else reviewer
    remembered, documents = review.entry.leads or recording.leads, review.state.documents
    if leads is None and remembered != recording.leads:
        with suppress(RecordingError):  # its header may have been given other names since
            recording = on_time_axis(opened(leads=remembered, fs=fs), axis) or recording
    if review.state.damaged:
        warnings.append("The stored analysis is damaged and is made again. All decisions are kept")
    if not (to_read and (documents.analysis or documents.imported)):
        try:
            _describe(review, recording, fs)
        except StorageError as error:
            warnings.append(str(error))  # the review can still be read and exported
    return Study(
        recording,
        review,
        workspace.models,
        workspace.cache,
        warnings=tuple(warnings),
        in_process=in_process,
    )


@contextmanager
def passing_study(
    path: Path, *, leads: Sequence[str] | None = None, fs: float | None = None
) -> Iterator[Study]:
    """A study that no stored review is part of, runs its jobs here, and leaves nothing behind."""
    with tempfile.TemporaryDirectory(prefix="ecgviewer-", ignore_cleanup_errors=True) as folder:
        cache = private_folder(Path(folder), "cache")
        recording = open_recording(path, leads=leads, fs=fs, cache=cache)
        review = Review(Path(folder), *TimeAxis.of(recording))
        with Study(recording, review, Workspace().models, cache, in_process=True) as study:
            _describe(review, recording, fs)
            yield study


@contextmanager
def passing_copy(study: Study) -> Iterator[Study]:
    """A passing study that begins as `study` stands, with what was read and its history."""
    with tempfile.TemporaryDirectory(prefix="ecgviewer-", ignore_cleanup_errors=True) as folder:
        shutil.copytree(study.folder, folder, dirs_exist_ok=True)
        review, cache = Review(Path(folder), *TimeAxis.of(study.recording)), Path(folder, "cache")
        with Study(study.recording, review, Workspace().models, cache, in_process=True) as copy:
            yield copy


def _describe(review: Review, recording: Recording, fs: float | None) -> None:
    """Store how the recording was opened. A finished review keeps its leads."""
    known = review.entry
    leads = known.leads if review.status == Status.FINISHED else recording.leads
    entry = replace(known, path=str(recording.path.absolute()), leads=leads, fs=fs)
    if entry != known:
        review.describe(entry)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have no name
        return ""
