"""Trains `sparse-autoencoder`: one autoencoder a layer, then the classifier, all by L-BFGS."""

from dataclasses import dataclass, replace
from functools import partial

import torch
from torch import Tensor, nn

from ecgviewer.papers.common.examples import Examples
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.fitting import (
    LbfgsSettings,
    fine_tune_by_lbfgs,
    minimise,
    random_rows,
    vary,
)
from ecgviewer.papers.common.shipping import Recipe, build_model, requested
from ecgviewer.papers.sparse_autoencoder.network import HIDDEN, SparseAutoencoder, sparse_cost
from ecgviewer.training.options import one_of
from ecgviewer.training.request import TrainingRequest

#: The paper's mean activation. It gives no weight for the penalty or for the decay.
_SPARSITY = 0.05
_PRETRAINING_DECAY = 1e-4


@dataclass(frozen=True, kw_only=True)
class AutoencoderSettings(LbfgsSettings):
    layers: int = one_of(4, 2, 3, 4)
    sparsity_weight: float = 3.0
    pretraining_iterations: int = 60
    pretraining_beats: int = 8000


_SHIPPED = AutoencoderSettings(
    varied=0.5,
    pretraining_iterations=400,
    pretraining_beats=20_000,
    iterations=400,
    beats=140_000,
    weight_decay=1e-4,
    usual_beat="removed",
)


def pretrain(settings: AutoencoderSettings, unlabelled: Signal, symbols: str) -> SparseAutoencoder:
    torch.manual_seed(settings.seed)
    network = SparseAutoencoder(
        HIDDEN[: settings.layers], symbols=symbols, relative=settings.relative
    )
    drawn = random_rows(unlabelled, max(settings.pretraining_beats, 2))
    windows = vary(drawn, settings.varied)[:, 0]
    network.stack.scaling.fit(windows)
    inputs = network.stack.scaling(windows)
    for encoder in network.stack.layers:
        assert isinstance(encoder, nn.Linear)
        _train_layer(encoder, inputs, settings)
        inputs = encoder(inputs).sigmoid().detach()
    return network


def _train_layer(encoder: nn.Linear, inputs: Tensor, settings: AutoencoderSettings) -> None:
    # Sparse codes vary little. Unless they are scaled up, the next layer's penalty outweighs its
    # reconstruction error, and it learns a constant.
    mean, scale = inputs.mean(0), inputs.var(0).mean().sqrt().clamp_min(1e-3)
    decoder = nn.Linear(encoder.out_features, encoder.in_features)
    cost = partial(
        sparse_cost,
        encoder,
        decoder,
        (inputs - mean) / scale,
        sparsity=_SPARSITY,
        sparsity_weight=settings.sparsity_weight,
        weight_decay=_PRETRAINING_DECAY,
    )
    iterations = settings.scaled(settings.pretraining_iterations)
    minimise([*encoder.parameters(), *decoder.parameters()], cost, iterations)
    with torch.no_grad():
        encoder.weight.div_(scale)
        encoder.bias.sub_(encoder.weight @ mean)


def fit(
    settings: AutoencoderSettings, examples: Examples, unlabelled: Signal, symbols: str
) -> SparseAutoencoder:
    network = pretrain(settings, unlabelled, symbols)
    fine_tune_by_lbfgs([network.stack], examples, len(symbols), settings)
    return network


def train(request: TrainingRequest) -> None:
    settings = requested(_SHIPPED, request)
    recipe = Recipe(
        architecture="sparse-autoencoder",
        description="Stacked sparse autoencoder on one lead (Yan, Wu, Qin and Wang)",
        window=replace(SparseAutoencoder.window, relative=settings.relative),
        settings=settings,
        fit=fit,
    )
    build_model(request, recipe)
