"""Trains `dbn`: RBMs layer by layer, then softmax fine-tuning."""

from copy import deepcopy
from dataclasses import dataclass, replace

import torch

from ecgviewer.papers.common.examples import Examples
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.fitting import (
    DescentSettings,
    UsualBeatSettings,
    fine_tune,
    random_rows,
    vary,
)
from ecgviewer.papers.common.rbm import pretrain_rbms
from ecgviewer.papers.common.shipping import Recipe, build_model, requested
from ecgviewer.papers.common.windows import WindowShape
from ecgviewer.papers.dbn.network import SHAPES, Dbn, beat_window
from ecgviewer.training.options import one_of
from ecgviewer.training.request import TrainingRequest


@dataclass(frozen=True, kw_only=True)
class DbnSettings(DescentSettings, UsualBeatSettings):
    shape: int = one_of(3, *SHAPES)
    sampler: str = one_of("pcd", "cd", "pcd")
    usual_beat: str = one_of("removed", "kept", "removed")
    #: Mini-batches for each RBM.
    pretraining_steps: int = 500
    steps: int = 1000
    balance: float = 0.3

    @property
    def window(self) -> WindowShape:
        return beat_window(relative=self.relative)


#: Without the decay and the added variation, this much training learns the patients by heart.
_SHIPPED = DbnSettings(varied=0.8, pretraining_steps=7000, steps=14_000, weight_decay=0.1)


def pretrain(settings: DbnSettings, unlabelled: Signal, symbols: str) -> Dbn:
    torch.manual_seed(settings.seed)
    network = Dbn(SHAPES[settings.shape], symbols, settings.window.relative)
    windows = vary(random_rows(unlabelled, settings.scaled(30_000) + 1), settings.varied)
    steps = settings.scaled(settings.pretraining_steps)
    pretrain_rbms(network.stack, windows[:, 0], steps, persistent=settings.sampler == "pcd")
    return network


def with_softmax_only(network: Dbn, examples: Examples, settings: DbnSettings) -> Dbn:
    """A copy whose softmax is trained on frozen RBMs: table 3's "before fine-tuning"."""
    frozen = deepcopy(network)
    frozen.stack.layers.requires_grad_(False)
    fine_tune(frozen, examples, replace(settings, steps=400, rate=0.02), mixed=True)
    return frozen


def fit(settings: DbnSettings, examples: Examples, unlabelled: Signal, symbols: str) -> Dbn:
    network = pretrain(settings, unlabelled, symbols)
    fine_tune(network, examples, settings, mixed=True)
    return network


def train(request: TrainingRequest) -> None:
    settings = requested(_SHIPPED, request)
    recipe = Recipe(
        architecture="dbn",
        description="Deep belief network on one lead (Wu, Ding and Zhang, 2016)",
        window=settings.window,
        settings=settings,
        fit=fit,
    )
    build_model(request, recipe)
