"""The job that trains a clinic model on all reviews, and compares it with the current one."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import groups_of
from ecgviewer.core.progress import Progress, part_of
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX, read_card, read_model, write_model
from ecgviewer.worker import jobs
from ecgviewer.worker.clinic_files import ReviewedBeats
from ecgviewer.worker.files import read_record
from ecgviewer.workspace.clinic_model import verdict
from ecgviewer.workspace.clinic_model.patients import (
    FEWEST_SET_ASIDE,
    FEWEST_TAUGHT,
    Case,
    divided,
    remember_roles,
    reviewed_patients,
)
from ecgviewer.workspace.clinic_model.verdict import Score, counted
from ecgviewer.workspace.current import workspace_at
from ecgviewer.workspace.models import Models

_NAME = "clinic"
MODEL_FILE = _NAME + MODEL_SUFFIX
#: The key, in a clinic model's figures, of the model that it was trained from.
_BUILT_ON = "Built on"


def train_and_compare(folder: Path, progress: Progress, root: str, current: str) -> dict[str, Any]:
    """Train a clinic model into `folder`, and compare it with the present one."""
    workspace = workspace_at(Path(root))
    old, new = workspace.models.path(current), folder / MODEL_FILE
    base = _base_of(workspace.models, current)
    patients, left_out = reviewed_patients(workspace, read_card(base), folder)
    taught, set_aside = divided(patients)

    def outcome(text: str, *, adopt: bool = False) -> dict[str, Any]:
        return {"text": text, "adopt": adopt, "left_out": verdict.left_out_text(left_out)}

    if len(taught) < FEWEST_TAUGHT or len(set_aside) < FEWEST_SET_ASIDE:
        return outcome(verdict.too_few(len(taught), len(set_aside)))
    remember_roles(taught, set_aside)
    for review in (review for case in patients for review in case):
        workspace.fetch(review.folder.name)  # which takes its role to a shared clinic's server
    reviews = [review.for_job for case in taught for review in case]
    training = part_of(progress, 0.05, 0.7)
    jobs.train_clinic_model(folder, training, base=str(base), out=str(new), reviews=reviews)
    if _same_weights(old, new):
        return outcome(f"{current} has already learned all that these reviews hold.")

    before = _score(old, set_aside, folder, part_of(progress, 0.7, 0.85))
    after = _score(new, set_aside, folder, part_of(progress, 0.85, 1))
    text = verdict.comparison(current, before, after, len(taught), len(set_aside))
    if not after.no_worse_than(before):
        return outcome(f"{text}\nThe new one is worse on at least one count, so {current} stays.")
    _describe(new, base.stem, taught, len(set_aside), after)
    return outcome(text, adopt=True)


def _base_of(models: Models, current: str) -> Path:
    """The model that each clinic model starts afresh from, so that no drift builds up."""
    card = read_card(models.path(current))
    base = card.figures.get(_BUILT_ON) if card.origin == "clinic" else None
    return models.path(base if base in {other.name for other in models.all()} else current)


def _same_weights(first: Path, second: Path) -> bool:
    ours, theirs = read_model(first)[1], read_model(second)[1]
    return all(np.array_equal(array, theirs.get(name, ())) for name, array in ours.items())


def _score(model: Path, patients: list[Case], folder: Path, progress: Progress) -> Score:
    results = []
    for number, case in enumerate(patients):
        part = part_of(progress, number / len(patients), (number + 1) / len(patients))
        wrong, decided = [], []
        for review in case:
            said = jobs.label_review(folder, part, model=str(model), review=review.for_job)
            beats = read_record(folder / review.for_job["file"], ReviewedBeats)
            wrong.append((groups_of(list(said)) != groups_of(beats.symbol))[beats.counts])
            decided.append((beats.origin >= Origin.IMPORTED)[beats.counts])
        results.append((np.concatenate(wrong), np.concatenate(decided)))
    return Score.of(results)


def _describe(model: Path, base: str, taught: list[Case], set_aside: int, score: Score) -> None:
    card, weights = read_model(model)
    decisions = sum(review.decisions for case in taught for review in case)
    card = replace(
        card,
        name=_NAME,
        description=f"{base}, trained further on this clinic's reviews.",
        training_data=(
            f"The reviews of {counted(len(taught), 'patient')}, with "
            f"{counted(decisions, 'decided beat')}. Before that: {card.training_data}"
        ),
        figures={_BUILT_ON: base, f"Disagreement on {set_aside} patients set aside": score.text},
    )
    write_model(model, card, weights)
