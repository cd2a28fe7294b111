"""The two fused deep belief networks of Yan, Wu, Qin and Wang, section 6."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.papers.common.filters import median_and_low_pass
from ecgviewer.papers.common.sigmoid_stack import SigmoidStack, Whiten
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.papers.common.windows import WindowShape

#: The twelve types in the order of tables 8 to 10. "!" is a ventricular flutter wave.
BEAT_TYPES = "NLRaVFJA!Eje"


def class_weights(first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.float64]:
    """Each lead's weight for each class (equation 23): shape (2, classes), columns summing to 1.

    The arguments are the leads' confusion matrices, reference by row. For each class, the lead with
    more right calls of it, net of wrong calls of it, gains weight.
    """
    difference = first - second
    right = difference.diagonal()
    lead = right - (difference.sum(axis=0) - right)
    mean = 0.5
    raised = mean / 2 + np.sqrt(mean**2 / 4 + np.sqrt(abs(lead) / first.sum()))
    weights = np.where([lead > 0, lead <= 0], raised, mean)
    return weights / weights.sum(axis=0)


class TwoLeadDbn(WindowNetwork):
    """A deep belief network for each lead. With `relative`, it sees a beat less the usual beat."""

    window = WindowShape(median_and_low_pass, leads=2, length=340, before=140)
    min_leads = 2
    fine_tuning_rate = 3e-3
    #: Each lead's accuracy, shape (2,), and its weight in each class, shape (2, classes).
    reliability: Tensor
    class_weight: Tensor

    def __init__(
        self,
        hidden: Sequence[int] = (100, 64, 32),
        components: int = 64,
        symbols: str = "NSVFQ",
        relative: bool = False,
    ) -> None:
        super().__init__(symbols)
        self.config = {"hidden": list(hidden), "components": components, "symbols": symbols}
        self.config["relative"] = relative
        self.window = replace(self.window, relative=relative)
        self.stacks = nn.ModuleList(
            SigmoidStack(Whiten(self.window.length, components), hidden, len(symbols))
            for _ in range(2)
        )
        self.register_buffer("reliability", torch.ones(2))
        self.register_buffer("class_weight", torch.full((2, len(symbols)), 0.5))

    def set_fusion(self, first: NDArray[np.int64], second: NDArray[np.int64]) -> None:
        """Weigh the leads by their confusion matrices on held-out beats."""
        accuracies = [matrix.trace() / matrix.sum() for matrix in (first, second)]
        self.reliability = torch.tensor(accuracies).float().clamp_min(1e-3)
        self.class_weight = torch.from_numpy(class_weights(first, second)).float()

    def fuse(self, lead_logits: Tensor) -> Tensor:
        """The log of the sum over leads of reliability × class weight × probability."""
        weights = self.reliability[:, None] * self.class_weight
        return (lead_logits.log_softmax(-1) + weights.log()).logsumexp(1)

    def lead_scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """Logits (beats, 2, classes), and both last hidden layers side by side."""
        outputs = [stack(windows[:, lead]) for lead, stack in enumerate(self.stacks)]
        logits, codes = zip(*outputs, strict=True)
        return torch.stack(logits, 1), torch.cat(codes, 1)

    def scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        lead_logits, features = self.lead_scores(windows)
        return self.fuse(lead_logits), features
