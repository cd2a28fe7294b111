"""Trains `dag-cnn` end to end."""

from dataclasses import dataclass

import torch

from ecgviewer.dsp.pan_tompkins import detect_r_peaks
from ecgviewer.dsp.paper_filters import Signal
from ecgviewer.learning.catalogue import TrainingRequest
from ecgviewer.learning.training.published.examples import Examples
from ecgviewer.learning.training.published.fitting import DescentSettings, fine_tune
from ecgviewer.learning.training.published.settings import one_of
from ecgviewer.learning.training.published.shipping import (
    Recipe,
    build_model,
    refuse_unlabelled,
    requested,
)
from ecgviewer.networks.dag_cnn import DagCnn


@dataclass(frozen=True, kw_only=True)
class DagSettings(DescentSettings):
    branches: int = one_of(3, 1, 2, 3, 4)
    batch: int = 64
    rate: float = 4e-3
    momentum: float = 0.8
    weight_decay: float = 0.02


def fit(settings: DagSettings, examples: Examples, unlabelled: Signal, symbols: str) -> DagCnn:
    torch.manual_seed(settings.seed)
    network = DagCnn(settings.branches, symbols)
    fine_tune(network, examples, settings, mixed=False)
    return network


def train(request: TrainingRequest) -> None:
    refuse_unlabelled(request, "dag-cnn")
    recipe = Recipe(
        architecture="dag-cnn",
        description="Multi-scale CNN with Pan-Tompkins detection (Golrizkhatami et al., 2018)",
        window=DagCnn.window,
        settings=requested(DagSettings(varied=0.5, steps=5000), request),
        fit=fit,
        detect=detect_r_peaks,
    )
    build_model(request, recipe)
