"""From a training request to a calibrated model file, for any of the published beat networks."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.labels import Group
from ecgviewer.core.model_card import DEFAULT_MODEL, ModelCard
from ecgviewer.findings.score_tables import MEASURED_ON, beats_in_words
from ecgviewer.networks.weights import save_network
from ecgviewer.papers.common.examples import (
    EC57_CLASSES,
    Classes,
    Detector,
    Examples,
    read_examples,
    symbols_of,
)
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.fitting import calibrate
from ecgviewer.papers.common.own_recordings import (
    describe_own,
    model_labelled_examples,
    split_for_calibration,
)
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.papers.common.windows import WindowShape
from ecgviewer.training.options import Options
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.splits import split_records

logger = logging.getLogger(__name__)

S = TypeVar("S", bound=Options)
N = TypeVar("N", bound=WindowNetwork)

PUBLIC_DATA = (
    "The training patients of the MIT-BIH Arrhythmia Database (Moody and Mark, 2001) and the "
    "MIT-BIH Supraventricular Arrhythmia Database, from PhysioNet (Goldberger et al., 2000), "
    "under the Open Data Commons Attribution License."
)


@dataclass(frozen=True, kw_only=True)
class Recipe(Generic[S, N]):
    architecture: str
    description: str
    window: WindowShape
    settings: S
    #: Takes the settings, labelled beats, windows for pre-training, and the output symbols.
    fit: Callable[[S, Examples, Signal, str], N]
    classes: Classes = EC57_CLASSES
    detect: Detector | None = None
    #: A last step on beats that `fit` did not see.
    finish: Callable[[N, Examples], None] | None = None


def requested(settings: S, request: TrainingRequest) -> S:
    return replace(settings, effort=request.effort, seed=request.seed).with_options(request.options)


def refuse_unlabelled(request: TrainingRequest, architecture: str) -> Path:
    """Refuse `--unlabelled`, for a network without pre-training; return the databases' folder."""
    if request.unlabelled or request.data is None:
        raise EcgViewerError(
            f"{architecture} has no pre-training, so it needs --data and takes no --unlabelled; "
            "dbn, sparse-autoencoder, dbn-two-lead and cdae do"
        )
    return request.data


def build_model(request: TrainingRequest, recipe: Recipe[S, N]) -> None:
    logger.info("Reading the recordings")
    training, held_out, unlabelled, provenance = _gather(request, recipe)
    logger.info("Training on %s beats", f"{len(training):,}")
    network = recipe.fit(recipe.settings, training, unlabelled, symbols_of(recipe.classes))
    if not all(parameter.isfinite().all() for parameter in network.parameters()):
        raise EcgViewerError("Training diverged, so no model was written; try a lower rate")
    if recipe.finish:
        recipe.finish(network, held_out)
    counts = calibrate(network, held_out)
    measured_on = (
        "the reference beats of the validation patients"
        if request.data
        else f"the last of your own beats, against the labels of {DEFAULT_MODEL}"
    )
    card = ModelCard(
        request.name,
        recipe.architecture,
        description=recipe.description,
        training_data=provenance,
        min_leads=network.min_leads,
        figures=beats_in_words(counts) | {MEASURED_ON: measured_on},
    )
    logger.info("Se/+P on %s: V %s, S %s", measured_on, counts.text(Group.V), counts.text(Group.S))
    save_network(request.out, network, card, half=True)


def _gather(
    request: TrainingRequest, recipe: Recipe[S, N]
) -> tuple[Examples, Examples, Signal, str]:
    """Beats to train on, beats to calibrate on, windows to pre-train on, and their origin."""
    if request.data is None:
        own = model_labelled_examples(request.unlabelled, recipe.window, recipe.classes)
        training, held_out = split_for_calibration(own)
        return training, held_out, own.windows, describe_own(training, recipe.classes)

    splits = [split_records(request.data, split) for split in ("training", "validation")]
    training, held_out = (
        read_examples(headers, recipe.window, recipe.classes, recipe.detect) for headers in splits
    )
    if not request.unlabelled:
        return training, held_out, training.windows, PUBLIC_DATA
    own = model_labelled_examples(request.unlabelled, recipe.window, recipe.classes)
    # As many public beats as the user's own, which would otherwise be lost among them.
    public = np.random.default_rng(request.seed).permutation(len(training))[: len(own)]
    unlabelled = np.concatenate([own.windows, training.windows[public]])
    provenance = f"{PUBLIC_DATA} Pre-trained also on {len(own):,} unlabelled beats of the user's."
    return training, held_out, unlabelled, provenance
