"""Trains `dbn-two-lead`: for each lead RBMs by CD-1 and L-BFGS fine-tuning, then the fusion."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from ecgviewer.papers.common.examples import EC57_CLASSES, Examples
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.fitting import (
    LbfgsSettings,
    confusion,
    fine_tune_by_lbfgs,
    predict,
    random_rows,
    vary,
)
from ecgviewer.papers.common.rbm import pretrain_rbms
from ecgviewer.papers.common.shipping import Recipe, build_model, requested
from ecgviewer.papers.common.sigmoid_stack import SigmoidStack
from ecgviewer.papers.dbn_two_lead.network import BEAT_TYPES, TwoLeadDbn
from ecgviewer.training.request import TrainingRequest

#: The twelve types, each with the rarer symbols nearest to it, and a class for paced beats.
_NEAREST = {"N": "B", "V": "r", "A": "S", "j": "n"}
MODEL_CLASSES = (*(name + _NEAREST.get(name, "") for name in BEAT_TYPES), EC57_CLASSES[-1])


@dataclass(frozen=True, kw_only=True)
class TwoLeadSettings(LbfgsSettings):
    #: Mini-batches for each RBM.
    pretraining_steps: int = 2000


_SHIPPED = TwoLeadSettings(
    varied=0.5,
    pretraining_steps=25_000,
    iterations=400,
    beats=100_000,
    weight_decay=1e-4,
    usual_beat="removed",
)


def fit(
    settings: TwoLeadSettings, examples: Examples, unlabelled: Signal, symbols: str
) -> TwoLeadDbn:
    """Train a DBN for each lead. The two count equally until `fit_fusion` has weighed them."""
    torch.manual_seed(settings.seed)
    network = TwoLeadDbn(symbols=symbols, relative=settings.relative)
    stacks = [stack for stack in network.stacks if isinstance(stack, SigmoidStack)]
    windows = vary(random_rows(unlabelled, settings.scaled(50_000) + 1), settings.varied)
    steps = settings.scaled(settings.pretraining_steps)
    for lead, stack in enumerate(stacks):
        pretrain_rbms(stack, windows[:, lead], steps, persistent=False)
    fine_tune_by_lbfgs(stacks, examples, len(symbols), settings)
    return network


def lead_confusions(network: TwoLeadDbn, examples: Examples) -> list[np.ndarray]:
    calls = predict(network.lead_scores, examples.windows)
    return [confusion(examples.labels, called, len(network.symbols)) for called in calls.T]


def fit_fusion(network: TwoLeadDbn, held_out: Examples) -> None:
    network.set_fusion(*lead_confusions(network, held_out))


def train(request: TrainingRequest) -> None:
    settings = requested(_SHIPPED, request)
    recipe = Recipe(
        architecture="dbn-two-lead",
        description="One deep belief network a lead, fused; 12 beat types (Yan, Wu, Qin and Wang)",
        window=replace(TwoLeadDbn.window, relative=settings.relative),
        settings=settings,
        fit=fit,
        classes=MODEL_CLASSES,
        finish=fit_fusion,
    )
    build_model(request, recipe)
