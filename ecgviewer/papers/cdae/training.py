"""Trains `cdae`: the denoising autoencoder by Nadam, then its encoder under the 32-5 head."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ecgviewer.papers.cdae.network import Cdae, unit_range
from ecgviewer.papers.common.examples import Examples
from ecgviewer.papers.common.filters import Signal
from ecgviewer.papers.common.fitting import DescentSettings, descend, fine_tune, vary
from ecgviewer.papers.common.shipping import Recipe, build_model, requested
from ecgviewer.training.options import one_of
from ecgviewer.training.request import TrainingRequest

_NADAM_RATE = 0.002
_NOISE_DEVIATION = 0.001
_PRETRAINING_BATCH = 32


@dataclass(frozen=True, kw_only=True)
class CdaeSettings(DescentSettings):
    filters: str = one_of("2d", "1d", "2d")
    #: With none, this is the paper's plain CNN baseline.
    pretraining_steps: int = 250
    optimiser: str = one_of("sgd", "adam", "sgd")
    steps: int = 1200
    batch: int = 64
    rate: float = 0.01


_SHIPPED = CdaeSettings(
    varied=0.5, pretraining_steps=4000, optimiser="adam", rate=4e-3, steps=40_000
)


def pretrain(settings: CdaeSettings, unlabelled: Signal, symbols: str) -> tuple[Cdae, nn.Module]:
    """The network with a trained encoder, and the whole autoencoder."""
    torch.manual_seed(settings.seed)
    network = Cdae(settings.filters, symbols)
    autoencoder = nn.Sequential(network.encoder, network.new_decoder())
    windows = torch.from_numpy(unlabelled)

    def loss() -> Tensor:
        rows = torch.randint(len(windows), (_PRETRAINING_BATCH,))
        clean = unit_range(vary(windows[rows], settings.varied))
        noisy = clean + _NOISE_DEVIATION * torch.randn_like(clean)
        return nn.functional.mse_loss(autoencoder(noisy), clean)

    optimiser = torch.optim.NAdam(autoencoder.parameters(), _NADAM_RATE)
    # The noise is smaller than bfloat16's rounding.
    descend(optimiser, loss, settings.scaled(settings.pretraining_steps), mixed=False)
    return network, autoencoder


def fit(settings: CdaeSettings, examples: Examples, unlabelled: Signal, symbols: str) -> Cdae:
    network, _ = pretrain(settings, unlabelled, symbols)
    fine_tune(network, examples, settings, mixed=True)
    return network


def train(request: TrainingRequest) -> None:
    recipe = Recipe(
        architecture="cdae",
        description="Convolutional denoising autoencoder on two leads (Ochiai et al., 2018)",
        window=Cdae.window,
        settings=requested(_SHIPPED, request),
        fit=fit,
    )
    build_model(request, recipe)
