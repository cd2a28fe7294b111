"""Finds the P waves, QRS complexes, T waves, pacing spikes and likely rhythm in any leads."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.base import Network
from ecgviewer.networks.layers import Dense, TimeConv, compand, residual_step
from ecgviewer.networks.rhythm_classes import CLASSES

#: Peaks have one logit for so many samples.
STEP = 4
#: Rhythms have one for so many.
RHYTHM_STEP = 32
#: The rows of the peaks. `VENTRICULAR` says of a QRS that it was not conducted from above.
QRS, P_WAVE, SPIKE, VENTRICULAR = range(4)
#: The rows of the segments. `IN_ST_T` runs from the end of a QRS to the end of its T wave.
IN_P, IN_QRS, IN_ST_T, IN_T = range(4)
#: The rows of the rhythms: what the atria do, and then each class that may govern the ventricles.
AF, FLUTTER = range(2)
ATRIA = slice(2)
GOVERNING = slice(2, None)
RHYTHMS = 2 + len(CLASSES)

_FRAME = 8
_PEAKS = 4
_SEGMENTS = 4
_FRAMES_A_RHYTHM_STEP = RHYTHM_STEP // _FRAME
#: Below this a lead is taken to hold no complexes, and is not magnified further.
_SMALLEST_HEIGHT_MV = 0.03
#: In usual heights. An electrode's pop must not drown the other leads.
_TALLEST = 6.0


class Tracks(NamedTuple):
    """Logits, each of shape (batch, rows, time)."""

    peaks: Tensor
    #: Whether each sample lies inside a wave. Waves may overlap, as a P wave in a T wave does.
    segments: Tensor
    rhythms: Tensor


class Detector(Network):
    """Convolutions shared by the leads, attention over the leads, then 9 s of context each way."""

    def __init__(self, lead_width: int = 40, width: int = 56, context_width: int = 80) -> None:
        super().__init__()
        self.config = {"lead_width": lead_width, "width": width, "context_width": context_width}

        def stack(size: int, *dilations: int) -> nn.ModuleList:
            layers = [TimeConv(size, size, 3, dilation=dilation) for dilation in dilations]
            for layer in layers:
                layer.weight.data *= 0.3
            return nn.ModuleList(layers)

        self.frames = Dense(3 * _FRAME, lead_width)
        self.each_lead = stack(lead_width, 1, 3)
        self.trust = nn.Linear(lead_width, 1)
        self.merge = Dense(2 * lead_width, width)
        self.near = stack(width, 1, 2)
        self.down = Dense(_FRAMES_A_RHYTHM_STEP * width, context_width)
        self.context = stack(context_width, 1, 2, 4, 8, 16, 1)
        self.up = Dense(context_width, _FRAMES_A_RHYTHM_STEP * width)
        self.refine = stack(width, 3, 1)
        self.peaks = Dense(width, _PEAKS * _FRAME // STEP)
        self.segments = Dense(width, _SEGMENTS * _FRAME)
        self.rhythms = Dense(context_width, RHYTHMS)

    def forward(self, signal: Tensor) -> Tracks:
        """For `levelled` signals (batch, leads, samples)."""
        batch = len(signal)
        padded = nn.functional.pad(compand(signal, 0.05), (_FRAME, _FRAME))
        hidden = self.frames(padded.flatten(0, 1).unfold(1, 3 * _FRAME, _FRAME).contiguous())
        hidden = _residual(self.each_lead, hidden.relu_()).unflatten(0, signal.shape[:2])
        hidden = _residual(self.near, self.merge(self._pooled(hidden)))
        context = self.down(hidden.reshape(batch, -1, self.down.in_features))
        context = _residual(self.context, context)
        hidden = _residual(self.refine, self.up(context).reshape(hidden.shape).add_(hidden))
        return Tracks(
            self.peaks(hidden).reshape(batch, -1, _PEAKS).mT,
            self.segments(hidden).reshape(batch, -1, _SEGMENTS).mT,
            self.rhythms(context).mT,
        )

    def _pooled(self, hidden: Tensor) -> Tensor:
        """A mean over the leads that it trusts, so that many flat ones drown no good one."""
        if hidden.shape[1] == 1:
            return hidden[:, 0].repeat(1, 1, 2)
        trust = self.trust(hidden).softmax(1).unbind(1)
        first, *others = hidden.unbind(1)
        mean, largest = first * trust[0], first
        # Much faster than a reduction over so short an axis.
        for lead, share in zip(others, trust[1:], strict=True):
            mean, largest = torch.addcmul(mean, lead, share), torch.maximum(largest, lead)
        return torch.cat([mean, largest], dim=-1)

    @torch.no_grad()
    def scale_qrs_logits(self, factor: float) -> None:
        self.peaks.weight[QRS::_PEAKS] *= factor
        self.peaks.bias[QRS::_PEAKS] *= factor

    @torch.no_grad()
    def tracks_of(self, filtered_mv: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        """`Tracks` as arrays (rows, time), for whole seconds of analysis signal."""
        signal = levelled(filtered_mv)
        alive = signal.any(axis=1)
        if not alive.all():
            signal = signal[alive] if alive.any() else signal[:1]
        # Each lead is turned to point up, so that an inverted one gives exactly the same waves.
        signal *= np.where(np.vecdot(signal * signal, signal) < 0, np.float32(-1), 1)[:, None]
        tracks = self(torch.from_numpy(signal)[None].to(self.peaks.weight.device))
        return [np.ascontiguousarray(track[0].cpu().numpy()) for track in tracks]


def _residual(layers: nn.ModuleList, hidden: Tensor) -> Tensor:
    for layer in layers:
        assert isinstance(layer, TimeConv)
        hidden = residual_step(hidden, layer.weight[:, :, 0], layer.bias, layer.dilation[1])
    return hidden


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
