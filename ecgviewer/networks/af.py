"""The network that finds AF in the sequence of RR intervals."""

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from torch import Tensor, nn

from ecgviewer.networks.base import Network
from ecgviewer.networks.layers import residual_step

_DILATIONS = (1, 2, 4, 8, 16, 24)
_FEATURES = 7
_RR_RANGE_S = (0.2, 3.0)
_LOCAL_BEATS = 15
_PIECE_BEATS = 8192
#: How many beats to either side can change a beat's output.
_REACH_BEATS = 2 + sum(_DILATIONS) + _LOCAL_BEATS


def rr_features(rr_s: NDArray[np.floating], ventricular: NDArray[np.bool_]) -> Tensor:
    """Shape (sequences, features, beats), from arrays of shape (sequences, beats).

    `rr_s` is the interval that each beat ends.
    """
    log_rr = np.log(np.clip(rr_s, *_RR_RANGE_S), dtype=np.float32)
    local = uniform_filter1d(log_rr, _LOCAL_BEATS, axis=-1, mode="reflect")
    changes = [log_rr - np.roll(log_rr, lag, axis=-1) for lag in (1, 2, 3)]
    # A repeated interval is what sets ectopy apart from AF, so small changes are
    # magnified.
    unlike = [np.log(np.abs(change) + 0.02) + 2.5 for change in changes]
    columns = [2 * local + 0.6, 4 * (log_rr - local), 3 * changes[0], *unlike, 2.0 * ventricular]
    return torch.from_numpy(np.stack(columns, axis=1, dtype=np.float32))


class AfNet(Network):
    """Dilated convolutions over some 60 beats to either side."""

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.config = {"width": width}
        self.stem = nn.Conv1d(_FEATURES, width, 5, padding=2)
        self.blocks = nn.ModuleList(
            nn.Conv1d(width, width, 3, padding=dilation, dilation=dilation)
            for dilation in _DILATIONS
        )
        self.head = nn.Conv1d(width, 1, 1)

    def forward(self, features: Tensor) -> Tensor:
        """The log odds of AF, shape (sequences, beats)."""
        hidden = self.stem(features).relu().mT.contiguous()
        for block, gap in zip(self.blocks, _DILATIONS, strict=True):
            assert isinstance(block, nn.Conv1d)
            hidden = residual_step(hidden, block.weight, block.bias, gap)
        return nn.functional.linear(hidden, self.head.weight[..., 0], self.head.bias)[..., 0]

    @torch.no_grad()
    def log_odds(
        self, rr_s: NDArray[np.floating], ventricular: NDArray[np.bool_]
    ) -> NDArray[np.float32]:
        """`forward` over one non-empty sequence of any length, in bounded memory."""
        reach = _REACH_BEATS
        rr_s, ventricular = (np.pad(row, reach, "symmetric")[None] for row in (rr_s, ventricular))
        pieces = []
        for start in range(0, rr_s.shape[1] - 2 * reach, _PIECE_BEATS):
            piece = np.s_[:, start : start + _PIECE_BEATS + 2 * reach]
            pieces.append(self(rr_features(rr_s[piece], ventricular[piece]))[0, reach:-reach])
        return torch.cat(pieces).numpy()
