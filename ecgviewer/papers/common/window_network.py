"""What the published beat classifiers share: one window of signal in, calibrated logits out."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import Reading
from ecgviewer.core.waves import Waves
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.papers.common.windows import BeatWindows, WindowShape


@dataclass(frozen=True)
class _WindowInputs:
    windows: BeatWindows

    def batch(self, indices: NDArray[np.intp]) -> tuple[Tensor, ...]:
        return (torch.from_numpy(self.windows.cut(indices)),)


class WindowNetwork(BeatNetwork):
    """Labels each beat from its own window alone, of shape (leads, length)."""

    window: WindowShape
    #: Divides the logits. Fitted on patients whom training did not see.
    temperature: Tensor

    def __init__(self, symbols: str) -> None:
        super().__init__()
        self.symbols = symbols
        self.register_buffer("temperature", torch.ones(()))

    @abstractmethod
    def scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """Uncalibrated logits, and features."""

    def inputs(
        self,
        recording: Recording,
        samples: NDArray[np.int64],
        lead_usable: NDArray[np.bool_],
        waves: Waves | None = None,
        reading: Reading | None = None,
    ) -> BeatInputs:
        return _WindowInputs(BeatWindows(self.window, recording, samples, lead_usable))

    def forward(self, *batch: Tensor) -> tuple[Tensor, Tensor]:
        logits, features = self.scores(*batch)
        return logits / self.temperature, features
