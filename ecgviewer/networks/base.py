"""What every beat classifier offers, so that analysis and Retrain work with any of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import Reading
from ecgviewer.core.waves import Waves


class Network(nn.Module):
    """A module that `type(network)(**network.config)` rebuilds, ready for its weights."""

    config: dict[str, Any]
    #: Stored weights fit only the inputs that they were trained on. Whoever changes how a network's
    #: inputs are made raises this, and keeps the old way for the old number.
    inputs_version = 1


class BeatInputs(Protocol):
    """The input of one network for the beats of one recording, made as it is asked for."""

    def batch(self, indices: NDArray[np.intp]) -> tuple[Tensor, ...]:
        """The arguments of `forward` for the beats at these increasing indices.

        Each tensor has one row a beat, so a caller can keep them and draw rows.
        """


class BeatNetwork(Network, ABC):
    """Labels beats whose positions are known."""

    min_leads = 1
    #: The beat symbol of each output column.
    symbols = "NSVFQ"
    #: Adam's step size in Retrain.
    fine_tuning_rate = 1e-3

    @abstractmethod
    def inputs(
        self,
        recording: Recording,
        samples: NDArray[np.int64],
        lead_usable: NDArray[np.bool_],
        waves: Waves | None = None,
        reading: Reading | None = None,
    ) -> BeatInputs:
        """`samples` are all the beats; the others are as in `Analysis`."""

    @abstractmethod
    def forward(self, *batch: Tensor) -> tuple[Tensor, Tensor]:
        """Calibrated logits (beats, symbols) and features (beats, at most 64)."""

    def run_over(self, inputs: BeatInputs, count: int) -> Iterator[tuple[Tensor, Tensor]]:
        """`forward` for all `count` beats in order, a piece at a time, without gradients."""
        for start in range(0, count, 1024):
            batch = inputs.batch(np.arange(start, min(start + 1024, count)))
            with torch.no_grad():
                outputs = self(*batch)
            yield outputs
