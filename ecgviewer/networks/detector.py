"""Finds QRS complexes in any number of leads."""

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.base import Network
from ecgviewer.networks.layers import TimeConv, compand, fast_precision, pool_leads

#: The network gives one logit for this many samples.
STEP = 4

_FRAME = 8
_REFRACTORY_STEPS = 6
#: Below this a lead is taken to hold no complexes, and is not magnified further.
_SMALLEST_HEIGHT_MV = 0.03
#: In usual heights. An electrode's pop must not drown the other leads.
_TALLEST = 6.0


class Detector(Network):
    """Convolutions shared by the leads, mean and maximum over leads, then 4 s of context."""

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.config = {"width": width}
        self.frames = nn.Linear(3 * _FRAME, width)
        self.each_lead = nn.ModuleList(TimeConv(width, width, 3, dilation=d) for d in (1, 3))
        self.merge = nn.Linear(2 * width, width)
        self.context = nn.ModuleList(TimeConv(width, width, 3, dilation=d) for d in (2, 5, 12, 1))
        self.out = nn.Linear(width, _FRAME // STEP)
        for layer in (*self.each_lead, *self.context):
            layer.weight.data *= 0.5

    def forward(self, signal: Tensor) -> Tensor:
        """Logits (batch, samples / STEP) for `levelled` signals (batch, leads, samples)."""
        padded = nn.functional.pad(compand(signal, 0.5), (_FRAME, _FRAME))
        hidden = self.frames(padded.flatten(0, 1).unfold(1, 3 * _FRAME, _FRAME).contiguous())
        hidden = hidden.relu_()
        for layer in self.each_lead:
            hidden = hidden + layer(hidden).relu()
        hidden = self.merge(pool_leads(hidden.unflatten(0, signal.shape[:2])))
        for layer in self.context:
            hidden = hidden + layer(hidden).relu()
        return self.out(hidden).flatten(1)

    def find(
        self, filtered_mv: NDArray[np.float32], threshold: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """The position and probability of each complex in whole seconds of analysis signal."""
        device = self.out.weight.device
        signal = levelled(filtered_mv)
        # Each lead is turned to point up, so that an inverted one gives exactly the same beats.
        signal[np.einsum("lt,lt->l", signal * signal, signal) < 0] *= -1
        with torch.no_grad(), fast_precision(device):
            logits = self(torch.from_numpy(signal)[None].to(device))[0]
        return _peaks(logits.float().cpu(), threshold)


def levelled(filtered_mv: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each lead divided by the height of the complexes around it.

    The height follows the last and next 10 s, but never falls below a share of that of the two
    minutes around: a pause must stay flat, and not have its noise magnified into beats.
    """
    seconds = filtered_mv.reshape(len(filtered_mv), -1, ANALYSIS_FS)
    tallest = torch.from_numpy(seconds).abs().amax(dim=2).numpy()
    present = tallest > 0
    tallest[:, 1:] = np.maximum(tallest[:, 1:], tallest[:, :-1])
    height = np.maximum(
        _running_quantile(tallest, present, 10, 0.5),
        0.4 * _running_quantile(tallest, present, 60, 0.7),
    )
    gain = 1 / np.maximum(height, _SMALLEST_HEIGHT_MV)
    signal = (seconds * gain[:, :, None]).reshape(filtered_mv.shape)
    return signal.clip(-_TALLEST, _TALLEST, out=signal)


def _running_quantile(
    values: NDArray[np.float32], present: NDArray[np.bool_], reach: int, share: float
) -> NDArray[np.float32]:
    known = np.where(present, values, np.inf)
    padded = np.pad(known, ((0, 0), (reach, reach)), constant_values=np.inf)
    ordered = np.sort(sliding_window_view(padded, 2 * reach + 1, axis=1))
    rank = (np.isfinite(ordered).sum(axis=2, keepdims=True) * share).astype(np.intp)
    return np.take_along_axis(ordered, rank, axis=2)[:, :, 0]


def _peaks(logits: Tensor, threshold: float) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    probability = np.pad(logits.sigmoid().numpy(), _REFRACTORY_STEPS)
    score = np.convolve(probability, np.array([0.25, 0.5, 0.25], np.float32), "same")
    steps = np.flatnonzero(probability > threshold)
    around = sliding_window_view(score, 2 * _REFRACTORY_STEPS + 1)[steps - _REFRACTORY_STEPS]
    steps = steps[around.argmax(axis=1) == _REFRACTORY_STEPS]
    near = sliding_window_view(probability, 5)[steps - 2]
    offset = (near * np.arange(-2, 3)).sum(axis=1) / near.sum(axis=1)
    return (steps - _REFRACTORY_STEPS + offset) * STEP + (STEP - 1) / 2, near.max(axis=1)
