"""Sigmoid layers under a softmax: what stacked RBMs and stacked autoencoders both become."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

#: Of whitened windows. At 1, a Gaussian RBM's own noise would explain them, and it learns nothing.
_DEVIATION = 2.0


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
    """Projects a window on its main components and brings their variances closer.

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
        # In single precision, the many eigenvalues near zero can keep the solver from converging.
        variances, directions = torch.linalg.eigh(torch.cov(windows.T).double())
        variances, directions = variances[-self.width :], directions[:, -self.width :]
        # Only the strongest components are tamed: the weakest, mostly noise, must not be blown up.
        gains = (variances + variances.mean() + 1e-9).rsqrt()
        gains *= _DEVIATION / (variances * gains**2).mean().clamp_min(1e-3).sqrt()
        self.mean, self.basis = windows.mean(0), (directions * gains).float()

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
