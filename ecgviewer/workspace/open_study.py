"""Opens a recording together with its review."""

import getpass
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ecgviewer.core.errors import RecordingError, SamplingRateNeededError, StorageError
from ecgviewer.core.recording import Recording
from ecgviewer.formats.readers import open_recording
from ecgviewer.study.state import ANALYSIS
from ecgviewer.study.storage.folders import private_folder
from ecgviewer.study.storage.identity import fingerprint
from ecgviewer.study.storage.review import Review
from ecgviewer.study.study import Study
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
) -> Study:
    """`open_study` in any workspace. `in_process` is as in `Task`."""
    opened = partial(open_recording, path, cache=workspace.cache)
    try:
        recording = opened(leads=leads, fs=fs)
    except SamplingRateNeededError:
        fs = next((e.fs for e in workspace.reviews() if e.path == path.absolute()), None)
        if fs is None:
            raise
        recording = opened(leads=leads, fs=fs)
    warnings: list[str] = []
    review = workspace.open_review(fingerprint(recording), recording.fs, warnings)
    review.reviewer = _login_name() if reviewer is None else reviewer
    remembered = tuple(review.entry.get("leads", recording.leads))
    if leads is None and remembered != recording.leads:
        with suppress(RecordingError):  # its header may have been given other names since
            recording = opened(leads=remembered, fs=fs)
    if review.state.documents.get(ANALYSIS) and review.state.analysis is None:
        warnings.append("The stored analysis is damaged and is made again. All decisions are kept")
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
        review = Review(Path(folder), recording.fs)
        with Study(recording, review, Workspace().models, cache, in_process=True) as study:
            _describe(review, recording, fs)
            yield study


@contextmanager
def passing_copy(study: Study) -> Iterator[Study]:
    """A passing study that begins as `study` stands, with what was read and its history."""
    with tempfile.TemporaryDirectory(prefix="ecgviewer-", ignore_cleanup_errors=True) as folder:
        shutil.copytree(study.folder, folder, dirs_exist_ok=True)
        review, cache = Review(Path(folder), study.recording.fs), Path(folder, "cache")
        with Study(study.recording, review, Workspace().models, cache, in_process=True) as copy:
            yield copy


def _describe(review: Review, recording: Recording, fs: float | None) -> None:
    facts = {
        "path": str(recording.path.absolute()),
        "leads": list(recording.leads),
        "fs": fs,
        "duration_s": recording.duration_s,
    }
    if not facts.items() <= review.entry.items():
        review.describe(**facts)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have no name
        return ""
