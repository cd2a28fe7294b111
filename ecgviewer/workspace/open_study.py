"""Opens a recording together with its review."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from ecgviewer.core.errors import (
    EcgViewerError,
    RecordingError,
    SamplingRateNeededError,
    StorageError,
)
from ecgviewer.core.notes import Status
from ecgviewer.core.recording import ReadOptions, Recording
from ecgviewer.core.signature import Role, User, login_name
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.formats.leads import NoEcgChannelError
from ecgviewer.formats.preview import Preview
from ecgviewer.formats.time_axis import TimeAxis
from ecgviewer.study.edits.patient_edits import clash_text
from ecgviewer.study.storage.folders import passing_folder, private_folder
from ecgviewer.study.storage.identity import Contents
from ecgviewer.study.storage.review import Review
from ecgviewer.study.study import Study
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.lookup import (
    as_reviewed,
    axis_in,
    is_reviewed_unrecognised,
    recording_of,
    review_id_for,
    reviews_of,
)
from ecgviewer.workspace.printing import report_pdfs
from ecgviewer.workspace.reading_notes import with_notes, with_stored_notes
from ecgviewer.workspace.readings import FileReadings
from ecgviewer.workspace.register import PatientRegister
from ecgviewer.workspace.remembered import settings_for
from ecgviewer.workspace.worklist import ReviewEntry
from ecgviewer.workspace.workspace import Workspace


def open_study(
    path: str | os.PathLike[str],
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    reviewer: str | None = None,
) -> Study:
    """Open a recording with its stored review, or start one.

    `leads` names the channels to use, and `fs` is the sampling rate in Hz of a text file or an
    array; both are remembered. `reviewer` is stored with each edit, by default the login name.
    """
    return open_in(current_workspace(), Path(path), leads=leads, fs=fs, reviewer=reviewer)


class PreviewNeededError(RecordingError):
    """A review would begin on a guess, and the caller wishes to ask the user first."""

    def __init__(self, preview: Preview) -> None:
        super().__init__(f"How {preview.source.path.name} is to be read had to be guessed")
        self.preview = preview


def open_in(
    workspace: Workspace,
    path: Path | FileReadings,
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    options: ReadOptions | None = None,
    review_id: str | None = None,
    may_ask: bool = False,
    reviewer: str | None = None,
    role: Role = Role.PHYSICIAN,
    in_process: bool = False,
    to_read: bool = False,
) -> Study:
    """`open_study` in any workspace. `in_process` is as in `Task`.

    `options` have the file read in just that way, and `review_id` picks one of its reviews.
    With `may_ask`, a guess raises `PreviewNeededError`. With `to_read`, a review that has labels
    remembers nothing of this opening. `path` may be a file that has been read already.
    """
    workspace.refresh()
    login = workspace.user or User(login_name(), role)
    user = login if reviewer is None else replace(login, name=reviewer)
    file = path
    if not isinstance(file, FileReadings):
        file = FileReadings(file, workspace.cache, options.fs if options else fs)
    warnings: list[str] = []
    stored: Iterable[tuple[ReviewEntry, TimeAxis]] = reviews_of(workspace, file)
    if review_id and (wanted := workspace.review(review_id)) and (own := axis_in(file, wanted)):
        stored = [(wanted, own)]
    # What is said of an earlier release's reading is worked out anew each time.
    of_reading: list[str] = []
    found = None if options else _stored_reading(file, stored, leads, fs, of_reading, warnings)
    if found:
        review_id, recording = found
    else:
        if options:
            recording = file.recording(leads, options)
        else:
            recording = _new_reading(workspace, file, leads, fs, may_ask)
            if is_reviewed_unrecognised(workspace, file):
                warnings.append(
                    f"{file.path.name} has changed since an earlier version reviewed it, so this"
                    " is a new review. The other stays in the worklist, but needs the former file"
                )
        review_id = review_id_for(workspace, file, TimeAxis.of(recording))
    review = workspace.open_review(
        review_id, TimeAxis.of(recording), warnings, user.name, to_edit=not to_read
    )
    if found:
        recording = with_stored_notes(recording, review.entry)
    review.user = user
    documents = review.state.documents
    if options and review.status == Status.FINISHED:
        warnings.append("This review is finished, so these settings last only until it is closed")
    if review.state.damaged:
        warnings.append("The stored analysis is damaged and is made again. All decisions are kept")
    if not (to_read and (documents.analysis or documents.imported)):
        try:
            known = review.entry.contents
            if not review.entry.path:
                _begin(review, recording, ClinicSettings.read(workspace.root))
            _describe(review, recording, known if known and not known.origin else file.contents)
        except StorageError as error:
            warnings.append(str(error))  # the review can still be read and exported
    study = Study(
        with_notes(recording, warnings=of_reading),
        review,
        workspace.models,
        workspace.cache,
        warnings=tuple(warnings),
        in_process=in_process,
        register=register_of(workspace),
        printer=partial(report_pdfs, workspace, review.folder),
    )
    if review.status != Status.FINISHED and (holder := study.patient.clash()):
        study.warnings += (clash_text(holder),)
    return study


def register_of(workspace: Workspace) -> PatientRegister:
    return PatientRegister(workspace.reviews_with, partial(_figures_of, workspace))


def _figures_of(workspace: Workspace, entry: ReviewEntry) -> MainFigures | None:
    """A review's main figures. None if it has no beats yet, or its recording is out of reach."""
    with suppress(EcgViewerError):
        recording = recording_of(entry)
        review = Review(workspace.fetch(entry.id), *TimeAxis.of(recording))
        with closing(review.store):
            study = Study(recording, review, workspace.models, workspace.cache)
            study.note_findings()
            return MainFigures.of(study.snapshot().summary) if len(study.beats) else None
    return None


def _begin(review: Review, recording: Recording, clinic: ClinicSettings) -> None:
    """Begin a new review with the details in the file's header, and the clinic's thresholds."""
    documents = review.state.documents
    notes = replace(documents.notes, patient=recording.patient)
    documents = replace(documents, notes=notes, thresholds=clinic.thresholds)
    review.commit("Begin the review", documents=documents, undoable=False)


def _stored_reading(
    file: FileReadings,
    stored: Iterable[tuple[ReviewEntry, TimeAxis]],
    leads: Sequence[str] | None,
    fs: float | None,
    of_reading: list[str],
    warnings: list[str],
) -> tuple[str, Recording] | None:
    """The first review that fits, and its reading. One made at another rate is another review."""
    other_rates = []
    for entry, axis in stored:
        if file.with_header:  # a rate that is given is not used, but the user is told so
            entry = replace(entry, options=replace(entry.options, fs=fs))
        elif fs and fs != entry.options.fs and abs(fs - axis.fs) > 5e-4:
            other_rates.append(f"{axis.fs:g} Hz")
            continue
        if recording := as_reviewed(file, entry, axis, leads, of_reading):
            return entry.id, recording
    if other_rates:
        warnings.append(
            f"This is a new review, at {fs:g} Hz. The one at {other_rates[0]} stays in the worklist"
        )
    return None


def _new_reading(
    workspace: Workspace,
    file: FileReadings,
    leads: Sequence[str] | None,
    fs: float | None,
    may_ask: bool,
) -> Recording:
    settings = settings_for(workspace, file.source(ReadOptions(fs)), leads, fs)
    leads, options, refused = settings.leads, settings.options, settings.refused
    try:
        recording = file.recording(leads, options)
        if settings.taken or not (may_ask and recording.guesses):
            return with_notes(recording, settings.taken, refused)
    except SamplingRateNeededError as error:
        if not may_ask:
            raise SamplingRateNeededError(". ".join([str(error), *refused])) from error
    except NoEcgChannelError:
        if not may_ask:
            raise
    preview = Preview.of(file.source(options), leads, options)
    raise PreviewNeededError(replace(preview, lead_notes=(*refused, *preview.lead_notes)))


@contextmanager
def passing_study(
    path: Path, *, leads: Sequence[str] | None = None, fs: float | None = None
) -> Iterator[Study]:
    """A study that no stored review is part of, runs its jobs here, and leaves nothing behind."""
    with passing_folder() as folder:
        cache = private_folder(folder, "cache")
        file = FileReadings(path, cache, fs)
        recording = _new_reading(current_workspace(), file, leads, fs, may_ask=False)
        review = Review(folder, *TimeAxis.of(recording))
        with Study(recording, review, current_workspace().models, cache, in_process=True) as study:
            _describe(review, recording, None)
            yield study


@contextmanager
def passing_copy(study: Study) -> Iterator[Study]:
    """A passing study that begins as `study` stands, with what was read and its history."""
    with passing_folder() as folder:
        shutil.copytree(study.folder, folder, dirs_exist_ok=True)
        review, cache = Review(folder, *TimeAxis.of(study.recording)), folder / "cache"
        with Study(
            study.recording, review, current_workspace().models, cache, in_process=True
        ) as copy:
            yield copy


def _describe(review: Review, recording: Recording, contents: Contents | None) -> None:
    """Store how the recording was opened. A finished review keeps its leads and options."""
    known = review.entry
    entry = replace(known, path=str(recording.path.absolute()), contents=contents)
    is_as_finished = (known.leads, known.options) == (recording.leads, recording.options)
    if review.status != Status.FINISHED or is_as_finished:
        entry = replace(entry, leads=recording.leads, **asdict(recording.options))
        entry = replace(entry, guesses=recording.guesses, warnings=recording.warnings)
    if entry != known:
        review.describe(entry)
