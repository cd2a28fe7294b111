"""The convolutional denoising autoencoder of Ochiai, Takahashi and Fukazawa (2018)."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from ecgviewer.papers.common.filters import unfiltered
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.papers.common.windows import WindowShape

#: From table 2. The paper gives no kernel size.
_CHANNELS = (2, 32, 16, 4)
_KERNEL = 7


def unit_range(windows: Tensor) -> Tensor:
    """Each lead of each window scaled from 0 to 1, as an image of shape (leads, 1, length).

    PyTorch's CPU convolutions are twice as fast on channels-last images as on sequences.
    """
    low, high = windows.amin(-1, keepdim=True), windows.amax(-1, keepdim=True)
    scaled = (windows - low) / (high - low).clamp_min(0.01)
    return scaled[:, :, None].contiguous(memory_format=torch.channels_last)


class Cdae(WindowNetwork):
    """The autoencoder's encoder under a classifier.

    A "2d" filter covers both leads. A "1d" filter sees one, and the classifier joins the leads.
    """

    window = WindowShape(unfiltered, leads=2, length=160, before=None)
    min_leads = 2
    fine_tuning_rate = 3e-3

    def __init__(self, filters: str = "2d", symbols: str = "NSVFQ") -> None:
        super().__init__(symbols)
        self.config = {"filters": filters, "symbols": symbols}
        self._groups = 1 if filters == "2d" else 2
        self.encoder = nn.Sequential()
        for pair in pairwise(_CHANNELS):
            # Pooling before the ReLU gives the same result as after it, for half the work.
            self.encoder.extend([self._convolution(*pair), nn.MaxPool2d((1, 2)), nn.ReLU()])
        code_width = _CHANNELS[-1] * self.window.length // 8
        self.hidden = nn.Sequential(nn.Flatten(), nn.Linear(code_width, 32), nn.ReLU())
        self.softmax = nn.Linear(32, len(symbols))

    def new_decoder(self) -> nn.Sequential:
        """The untrained other half of the autoencoder, which only pre-training needs."""
        decoder = nn.Sequential()
        for pair in pairwise(reversed(_CHANNELS)):
            decoder.extend([nn.Upsample(scale_factor=(1, 2)), self._convolution(*pair), nn.ReLU()])
        return decoder

    def scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        hidden = self.hidden(self.encoder(unit_range(windows)))
        return self.softmax(hidden), hidden

    def _convolution(self, channels: int, filters: int) -> nn.Conv2d:
        layer = nn.Conv2d(
            channels, filters, (1, _KERNEL), padding=(0, _KERNEL // 2), groups=self._groups
        )
        # Inputs are all positive and some layers have few filters. Filters that sum to zero, with
        # a small positive bias, all start alive; with the usual start, whole layers can be dead.
        with torch.no_grad():
            nn.init.kaiming_uniform_(layer.weight)
            layer.weight -= layer.weight.mean((1, 2, 3), keepdim=True)
            layer.get_parameter("bias").fill_(0.1)
        return layer
