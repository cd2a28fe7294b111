"""The stored reviews that a clinic model can learn from, and the patients set aside to judge it."""

from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import dataclass
from math import ceil
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError, StorageError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.core.notes import Status
from ecgviewer.core.patient import Patient
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.folders import MODEL_ROLE_FILE
from ecgviewer.study.storage.review import Review
from ecgviewer.worker.clinic_files import ReviewedBeats, ReviewFiles
from ecgviewer.worker.files import source_of, write_record
from ecgviewer.workspace.lookup import recording_of
from ecgviewer.workspace.worklist import ReviewEntry
from ecgviewer.workspace.workspace import Workspace

#: A review counts once this many of its beats have been decided, or once it is finished.
FEWEST_DECISIONS = 10
FEWEST_TAUGHT = 4
FEWEST_SET_ASIDE = 2

_SET_ASIDE_SHARE = 1 / 3
#: A patient keeps their role, so no later model is judged on its teachers.
_TAUGHT = "training"
_SET_ASIDE = "set aside"

#: Why a review was left out; each follows a number of reviews.
_TOO_FEW = f"with fewer than {FEWEST_DECISIONS} decided beats"
_NO_RECORDING = "whose recording is missing or has changed"
_DAMAGED = "that cannot be read"
_LEADS = "with too few leads for the model"


class _UnusableError(Exception):
    """A review that the clinic model cannot use. Its argument says why."""


@dataclass(frozen=True)
class ReviewedRecording:
    folder: Path
    patient: Patient
    decisions: int
    #: What the worker needs: the file of its beats, its source and its analysis.
    for_job: ReviewFiles


#: The reviews of one patient.
Case = list[ReviewedRecording]


def reviewed_patients(
    workspace: Workspace, model: ModelCard, folder: Path
) -> tuple[list[Case], Counter[str]]:
    """Those that can teach `model`, with their beats written to `folder`, and why others cannot."""
    kin = {card.name for card in workspace.models.all() if card.architecture == model.architecture}
    reviews, left_out = [], Counter[str]()
    for entry in sorted(workspace.all_reviews(), key=lambda entry: entry.id):
        if entry.status == Status.NEW:
            continue
        try:
            reviews.append(_read(workspace, entry, model.min_leads, kin, folder))
        except _UnusableError as error:
            left_out[str(error)] += 1
    return _by_patient(reviews), left_out


def divided(patients: list[Case]) -> tuple[list[Case], list[Case]]:
    """The patients to learn from, and those set aside. A role once given is kept."""
    roles = [{_role(review) for review in case} - {None} for case in patients]
    taught = [case for case, had in zip(patients, roles, strict=True) if _TAUGHT in had]
    aside = [case for case, had in zip(patients, roles, strict=True) if had == {_SET_ASIDE}]
    new = [case for case, had in zip(patients, roles, strict=True) if not had]
    wanted = max(int(_SET_ASIDE_SHARE * len(patients)), FEWEST_SET_ASIDE) - len(aside)
    # They are in the order of their recordings' fingerprints, which is as good as a lottery.
    return taught + new[max(wanted, 0) :], aside + new[: max(wanted, 0)]


def remember_roles(taught: list[Case], set_aside: list[Case]) -> None:
    for role, patients in ((_TAUGHT, taught), (_SET_ASIDE, set_aside)):
        for review in (review for case in patients for review in case):
            if _role(review) != role and review.folder.is_dir():
                with replacing(review.folder / MODEL_ROLE_FILE) as scratch:
                    scratch.write_text(role, encoding="ascii")


def _role(review: ReviewedRecording) -> str | None:
    try:
        role = (review.folder / MODEL_ROLE_FILE).read_text(encoding="ascii", errors="replace")
    except OSError:
        return None
    return role if role in (_TAUGHT, _SET_ASIDE) else None


def _read(
    workspace: Workspace, entry: ReviewEntry, min_leads: int, kin: set[str], folder: Path
) -> ReviewedRecording:
    if len(entry.leads) < min_leads:
        raise _UnusableError(_LEADS)
    try:
        recording = recording_of(entry)
        review = Review(workspace.fetch(entry.id), recording.fs, recording.n_samples)
    except RecordingError:
        raise _UnusableError(_NO_RECORDING) from None
    except StorageError:
        raise _UnusableError(_DAMAGED) from None
    with closing(review.store):
        state = review.state
    beats, analysis = state.beats, state.analysis
    # The labels that another kind of network gave, and that nobody checked, would teach its faults.
    counts = beats.decided | (state.model in kin)
    counts &= state.counted
    decisions = int(np.count_nonzero(beats.decided & counts))
    if not counts.any() or (decisions < FEWEST_DECISIONS and entry.status != Status.FINISHED):
        raise _UnusableError(_TOO_FEW)
    if analysis and analysis.record.leads == recording.leads:
        lead_usable = analysis.lead_usable
    else:
        lead_usable = np.ones((len(recording.leads), ceil(recording.duration_s)), bool)
    file, (detected, _) = f"{entry.id}.npz", state.with_hidden_beats
    setting = state.setting_at(detected)
    write_record(
        folder / file,
        ReviewedBeats(
            beats.sample, beats.symbol, beats.origin, counts, lead_usable, detected, setting
        ),
    )
    found = str(analysis.analysis_file) if analysis else None
    for_job = ReviewFiles(file=file, source=source_of(recording), found=found)
    return ReviewedRecording(review.folder, state.documents.notes.patient, decisions, for_job)


def _by_patient(reviews: list[ReviewedRecording]) -> list[Case]:
    """Reviews that share a patient number or a name are one patient's."""
    first_with: dict[tuple[str, str], int] = {}
    owner = list(range(len(reviews)))
    for row, review in enumerate(reviews):
        for field in ("identifier", "name"):
            if text := " ".join(sorted(getattr(review.patient, field).casefold().split())):
                own, other = owner[row], owner[first_with.setdefault((field, text), row)]
                owner = [other if number == own else number for number in owner]
    cases = defaultdict(list)
    for number, review in zip(owner, reviews, strict=True):
        cases[number].append(review)
    return list(cases.values())
