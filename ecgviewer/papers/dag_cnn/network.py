"""The directed acyclic graph CNN of Golrizkhatami, Taheri and Acan (2018)."""

from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.core.recording import Recording
from ecgviewer.papers.common.filters import db6_denoise
from ecgviewer.papers.common.pan_tompkins import detect_r_peaks
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.papers.common.windows import WindowShape

#: The filters, kernel size and stride of each convolution, from table 3. The table gives the second
#: a stride of 1, yet halves the length there; only a stride of 2 ends at its 14 × 20 and 7 × 20.
_CONVOLUTIONS = ((5, 5, 1), (10, 4, 2), (15, 3, 1), (20, 3, 1))
#: Maps are channels-last images one row high, which PyTorch handles faster than sequences.
_PAIRS = (1, 2)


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
    """Scores one scale: pooling, normalisation, and the 25-15-5 perceptron."""

    def __init__(self, pooling: nn.Module, width: int, classes: int) -> None:
        super().__init__()
        self.hidden = nn.Sequential(
            pooling,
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
    """A chain of convolutions, the last `branches` of which each feed a scoring branch.

    With `relative`, its input is a beat's difference from the usual beat, in place of z-scores.
    """

    window = WindowShape(db6_denoise, leads=1, length=280, before=140)
    fine_tuning_rate = 3e-3

    def __init__(self, branches: int = 3, symbols: str = "NSVFQ", relative: bool = False) -> None:
        super().__init__(symbols)
        self.config = {"branches": branches, "symbols": symbols, "relative": relative}
        self.window = replace(self.window, relative=relative)
        self.stages, self.branches = nn.ModuleList(), nn.ModuleList()
        channels, length = 1, self.window.length
        for number, (filters, kernel, stride) in enumerate(_CONVOLUTIONS, 1):
            convolution = nn.Conv2d(channels, filters, (1, kernel), (1, stride))
            self.stages.append(nn.Sequential(convolution, SReLU(filters)))
            channels, length = filters, ((length - kernel) // stride + 1) // 2
            if number > len(_CONVOLUTIONS) - branches:
                pooling = nn.MaxPool2d if number == len(_CONVOLUTIONS) else nn.AvgPool2d
                self.branches.append(_Branch(pooling(_PAIRS), channels * length, len(symbols)))

    def detect(self, recording: Recording) -> NDArray[np.int64]:
        return detect_r_peaks(recording)

    def scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        if not self.window.relative:  # z-scores would blow a normal beat's difference up to noise
            windows = nn.functional.layer_norm(windows, windows.shape[-1:])
        scales = [self.stages[0](windows[:, :, None].to(memory_format=torch.channels_last))]
        for stage in self.stages[1:]:
            scales.append(stage(nn.functional.max_pool2d(scales[-1], _PAIRS)))
        tapped = zip(self.branches, scales[-len(self.branches) :], strict=True)
        scores, hidden = zip(*(branch(maps) for branch, maps in tapped), strict=True)
        return torch.stack(scores).sum(0), torch.cat(hidden, 1)
