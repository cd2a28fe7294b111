"""Sigmoid layers under a softmax: what stacked RBMs and stacked autoencoders both become."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn


class Standardise(nn.Module):
    """Gives each sample of the window zero mean and unit variance over the training beats."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, length: int) -> None:
        super().__init__()
        self.width = length
        self.register_buffer("mean", torch.zeros(length))
        self.register_buffer("deviation", torch.ones(length))

    def fit(self, windows: Tensor) -> None:
        self.mean, self.deviation = windows.mean(0), windows.std(0).clamp_min(1e-3)

    def forward(self, windows: Tensor) -> Tensor:
        return (windows - self.mean) / self.deviation


class Whiten(nn.Module):
    """Projects a window on its main components and evens out their variances.

    Neighbouring samples of a filtered beat are nearly equal, which makes L-BFGS crawl.
    """

    mean: Tensor
    basis: Tensor

    def __init__(self, length: int, width: int) -> None:
        super().__init__()
        self.width = width
        self.register_buffer("mean", torch.zeros(length))
        self.register_buffer("basis", torch.eye(length, width))

    def fit(self, windows: Tensor) -> None:
        variances, directions = torch.linalg.eigh(torch.cov(windows.T))
        variances, directions = variances[-self.width :], directions[:, -self.width :]
        # The floor keeps the weakest components, which are mostly noise, from being blown up.
        floor = 0.02 * variances.mean() + 1e-6
        self.mean, self.basis = windows.mean(0), directions / (variances + floor).sqrt()

    def forward(self, windows: Tensor) -> Tensor:
        return (windows - self.mean) @ self.basis


class SigmoidStack(nn.Module):
    def __init__(self, scaling: Standardise | Whiten, hidden: Sequence[int], classes: int) -> None:
        super().__init__()
        self.scaling = scaling
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise([scaling.width, *hidden]))
        self.softmax = nn.Linear(hidden[-1], classes)

    def encode(self, scaled: Tensor) -> Tensor:
        for layer in self.layers:
            scaled = layer(scaled).sigmoid()
        return scaled

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """Logits and the last hidden layer, for one lead's windows (beats, length)."""
        code = self.encode(self.scaling(windows))
        return self.softmax(code), code
