"""Trains `dag-cnn` end to end."""

from dataclasses import dataclass, replace

import torch

from ecgviewer.papers.common.examples import Examples
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.fitting import DescentSettings, UsualBeatSettings, fine_tune
from ecgviewer.papers.common.pan_tompkins import detect_r_peaks
from ecgviewer.papers.common.shipping import (
    Recipe,
    build_model,
    refuse_unlabelled,
    requested,
)
from ecgviewer.papers.dag_cnn.network import DagCnn
from ecgviewer.training.options import one_of
from ecgviewer.training.request import TrainingRequest


@dataclass(frozen=True, kw_only=True)
class DagSettings(DescentSettings, UsualBeatSettings):
    branches: int = one_of(3, 1, 2, 3, 4)
    batch: int = 64
    rate: float = 4e-3
    momentum: float = 0.8
    weight_decay: float = 0.02


_SHIPPED = DagSettings(varied=0.5, steps=35_000, usual_beat="removed")


def fit(settings: DagSettings, examples: Examples, unlabelled: Signal, symbols: str) -> DagCnn:
    torch.manual_seed(settings.seed)
    network = DagCnn(settings.branches, symbols, settings.relative)
    fine_tune(network, examples, settings, mixed=False)
    return network


def train(request: TrainingRequest) -> None:
    refuse_unlabelled(request, "dag-cnn")
    settings = requested(_SHIPPED, request)
    recipe = Recipe(
        architecture="dag-cnn",
        description="Multi-scale CNN with Pan-Tompkins detection (Golrizkhatami et al., 2018)",
        window=replace(DagCnn.window, relative=settings.relative),
        settings=settings,
        fit=fit,
        detect=detect_r_peaks,
    )
    build_model(request, recipe)
