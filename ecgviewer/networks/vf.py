"""The network that scores each second for VT, VF (flutter included) and noise.

One network judges both, because each is the other's look-alike.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import convolve1d
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.base import Network

#: The rows of the rhythm output.
OTHER_RHYTHM, TACHYCARDIA, VF = range(3)
#: The rows of the noise output: noise as tall as the QRS, and noise that buries it.
NOISY, BURIED = range(2)

_SMALLEST_MV = 1e-4
_SMOOTHING = np.array([1, 3, 4, 3, 1], np.float32) / 12


def swing_mv(signal_mv: NDArray[np.float32]) -> NDArray[np.float32]:
    """The peak-to-peak height of each whole second along the last axis."""
    seconds = torch.from_numpy(signal_mv).unflatten(-1, (-1, ANALYSIS_FS))
    return (seconds.amax(dim=-1) - seconds.amin(dim=-1)).numpy() + _SMALLEST_MV


def scaled_inputs(
    signal_mv: NDArray[np.float32], swing: NDArray[np.float32], usual_swing: NDArray[np.float32]
) -> tuple[Tensor, Tensor]:
    """The signal on a local scale, and each second's height against the lead's usual one.

    Scaling makes a pause look like noise. Its height is what tells them apart.
    """
    scale = convolve1d(swing, _SMOOTHING, axis=-1, mode="nearest")
    seconds = torch.from_numpy(signal_mv).unflatten(-1, (-1, ANALYSIS_FS))
    scaled = seconds * torch.from_numpy(4 / scale)[..., None]
    return scaled.flatten(-2), torch.from_numpy(np.log(swing / usual_swing).clip(-3, 3))


def danger_log_odds(rhythm_logits: Tensor) -> Tensor:
    """The log odds of VT or VF against any other rhythm."""
    return rhythm_logits[..., TACHYCARDIA:].logsumexp(-1) - rhythm_logits[..., OTHER_RHYTHM]


class _Convolution(nn.Conv2d):
    """A convolution along time on (rows, channels, 1, time): only 2-D ones run channels-last."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1, gap: int = 1):
        padding = (gap * (kernel - 1) + 1 - stride) // 2
        super().__init__(inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, gap))


class VfNet(Network):
    """One encoder for every lead; the rhythm is read from the leads that it trusts."""

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.config = {"width": width}
        # The first layer takes eight samples as its channels: a stride of 8 at less cost.
        shapes = [(8, 24, 3, 1), (24, 24, 4, 2), (24, width, 4, 2), (width, width, 4, 2)]
        self.encoder = nn.Sequential(
            *(
                nn.Sequential(_Convolution(*shape), nn.BatchNorm2d(shape[1]), nn.ReLU(inplace=True))
                for shape in shapes
            )
        )
        self.height = _Convolution(1, width, 3)
        self.context = nn.ModuleList(_Convolution(width, width, 3, gap=gap) for gap in (1, 2))
        self.noise = nn.Linear(width, 2)
        self.trust = nn.Linear(width, 1)
        self.rhythm = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 3))

    def fold_normalisation(self) -> None:
        """Fold each normalisation into its convolution: faster, but unfit to train or save."""
        for block in self.encoder.children():
            convolution, normalisation, _ = block.children()
            block.add_module("0", fuse_conv_bn_eval(convolution, normalisation))  # type: ignore[type-var,arg-type]
            block.add_module("1", nn.Identity())

    def forward(self, signal: Tensor, height: Tensor, present: Tensor) -> tuple[Tensor, Tensor]:
        """Rhythm logits (pieces, seconds, 3) and noise logits (pieces, leads, seconds, 2).

        `signal` and `height` are from `scaled_inputs`, with shapes (pieces, leads, samples) and
        (pieces, leads, seconds); `present` is like `height`, and False where a lead is lost.
        """
        pieces, leads, seconds = height.shape
        hidden = self.encoder(signal.reshape(pieces * leads, 1, -1, 8).permute(0, 3, 1, 2))
        hidden = functional.avg_pool2d(hidden, (1, 2))
        hidden = hidden + self.height(height.reshape(-1, 1, 1, seconds))
        for layer in self.context:
            hidden = hidden + layer(hidden).relu()
        hidden = hidden.permute(0, 2, 3, 1).reshape(pieces, leads, seconds, -1)
        trust = self.trust(hidden).masked_fill(~present[..., None], -1e4).softmax(1)
        return self.rhythm((trust * hidden).sum(1)), self.noise(hidden)
