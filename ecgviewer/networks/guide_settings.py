"""The settings of guided review, in the form in which they are trained and stored."""

import torch
from torch import nn

from ecgviewer.networks.base import Network


class GuideNet(Network):
    """Holds the logarithm of each setting. `GuideSettings` says what they mean."""

    def __init__(self, forks: int, traits: int, kernels: int = 4) -> None:
        super().__init__()
        self.config = {"forks": forks, "traits": traits, "kernels": kernels}
        starts = {
            "metric": 0.15 * torch.randn(kernels, traits).exp(),
            "fading_s": torch.tensor([30.0]),
            "shared": torch.full((forks, kernels), 3.0),
            "sloped": torch.full((forks, traits), 0.1),
            "overall": torch.full((forks, 1), 0.2),
            "own": torch.full((forks, 1), 1.0),
            "growth": torch.full((forks, 1), 0.05),
            "margin": torch.full((forks, 1), 1.0),
            "detector": torch.ones(2),
        }
        starts["metric"][:, 0] = 1  # the network's own view is the best first guess
        for name, start in starts.items():
            self.register_parameter(name, nn.Parameter(start.log()))
