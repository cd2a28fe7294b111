"""The deep belief network of Wu, Ding and Zhang (2016)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgviewer.papers.common.filters import median_and_low_pass
from ecgviewer.papers.common.sigmoid_stack import SigmoidStack, Standardise
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.papers.common.windows import WindowShape

#: The hidden layers of DBN-1 to DBN-4 in table 3.
SHAPES = {
    1: (500, 200, 100),
    2: (500, 200, 100, 50),
    3: (600, 500, 400, 200, 100),
    4: (800, 500, 400, 200, 100),
}


def beat_window(*, relative: bool) -> WindowShape:
    return WindowShape(median_and_low_pass, leads=1, length=340, before=139, relative=relative)


class Dbn(WindowNetwork):
    """Stacked RBMs under a softmax.

    With `relative`, its input is a beat's difference from the usual beat. Wu's has no such step.
    """

    #: A fixed projection of the last hidden layer, which is wider than features may be.
    projection: Tensor

    def __init__(
        self, hidden: Sequence[int] = SHAPES[3], symbols: str = "NSVFQ", relative: bool = True
    ) -> None:
        super().__init__(symbols)
        self.config = {"hidden": list(hidden), "symbols": symbols, "relative": relative}
        self.window = beat_window(relative=relative)
        self.stack = SigmoidStack(Standardise(self.window.length), hidden, len(symbols))
        projection = nn.init.orthogonal_(torch.empty(hidden[-1], min(hidden[-1], 64)))
        self.register_buffer("projection", projection)

    def scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        logits, code = self.stack(windows[:, 0])
        return logits, code @ self.projection
