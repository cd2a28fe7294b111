"""The directed acyclic graph CNN of Golrizkhatami, Taheri and Acan (2018)."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.core.recording import Recording
from ecgviewer.dsp.pan_tompkins import detect_r_peaks
from ecgviewer.dsp.paper_filters import db6_denoise
from ecgviewer.dsp.paper_windows import WindowShape
from ecgviewer.networks.published import WindowNetwork

#: The filters and kernel size of each convolution, from table 3.
_CONVOLUTIONS = ((5, 5), (10, 4), (15, 3), (20, 3))


class SReLU(nn.Module):
    """The S-shaped rectifier: the identity between two knees, a learnt slope beyond each.

    Each channel (axis 1) has its own knees and slopes.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.left_knee = nn.Parameter(torch.zeros(channels))
        self.left_slope = nn.Parameter(torch.full((channels,), 0.2))
        self.right_knee = nn.Parameter(torch.ones(channels))
        self.right_slope = nn.Parameter(torch.ones(channels))

    def forward(self, x: Tensor) -> Tensor:
        shape = (-1, *[1] * (x.dim() - 2))
        below = (self.left_knee.view(shape) - x).relu()
        above = (x - self.right_knee.view(shape)).relu()
        x = x.addcmul(below, 1 - self.left_slope.view(shape))
        return x.addcmul(above, self.right_slope.view(shape) - 1)


class _Branch(nn.Module):
    """Scores one scale: average pooling, normalisation, and the 25-15-5 perceptron."""

    def __init__(self, channels: int, length: int, classes: int) -> None:
        super().__init__()
        width = channels * (length // 2)
        self.hidden = nn.Sequential(
            nn.AvgPool1d(2),
            nn.Flatten(),
            nn.LayerNorm(width, elementwise_affine=False),
            nn.Linear(width, 25),
            SReLU(25),
            nn.Linear(25, 15),
            SReLU(15),
        )
        self.score = nn.Linear(15, classes)

    def forward(self, maps: Tensor) -> tuple[Tensor, Tensor]:
        hidden = self.hidden(maps)
        return self.score(hidden), hidden


class DagCnn(WindowNetwork):
    """The last `branches` convolutions each feed a branch; with one, it is a plain chain."""

    window = WindowShape(db6_denoise, leads=1, length=280, before=140)

    def __init__(self, branches: int = 3, symbols: str = "NSVFQ") -> None:
        super().__init__(symbols)
        self.config = {"branches": branches, "symbols": symbols}
        self.stages, self.branches = nn.ModuleList(), nn.ModuleList()
        channels, length = 1, self.window.length
        for number, (filters, kernel) in enumerate(_CONVOLUTIONS):
            self.stages.append(nn.Sequential(nn.Conv1d(channels, filters, kernel), SReLU(filters)))
            channels, length = filters, length - kernel + 1
            if number >= len(_CONVOLUTIONS) - branches:
                self.branches.append(_Branch(channels, length, len(symbols)))
            length //= 2

    def detect(self, recording: Recording) -> NDArray[np.int64]:
        return detect_r_peaks(recording)

    def scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        z_scores = nn.functional.layer_norm(windows, windows.shape[-1:])
        scales = [self.stages[0](z_scores)]
        for stage in self.stages[1:]:
            scales.append(stage(nn.functional.max_pool1d(scales[-1], 2)))
        tapped = zip(self.branches, scales[-len(self.branches) :], strict=True)
        scores, hidden = zip(*(branch(maps) for branch, maps in tapped), strict=True)
        return torch.stack(scores).sum(0), torch.cat(hidden, 1)
