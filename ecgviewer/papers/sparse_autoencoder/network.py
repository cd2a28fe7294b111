"""The stacked sparse autoencoder of Yan, Wu, Qin and Wang, section 5."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor, nn

from ecgviewer.papers.common.filters import median_and_low_pass
from ecgviewer.papers.common.sigmoid_stack import SigmoidStack, Whiten
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.papers.common.windows import WindowShape

#: The paper gives no widths. A network of two or three layers has the first of these.
HIDDEN = (100, 64, 48, 32)


def sparsity_penalty(activations: Tensor, target: float) -> Tensor:
    """Equation 4: the KL divergence of each unit's mean activation from `target`, summed."""
    mean = activations.mean(0).clamp(1e-6, 1 - 1e-6)
    return (target * (target / mean).log() + (1 - target) * ((1 - target) / (1 - mean)).log()).sum()


def sparse_cost(
    encoder: nn.Linear,
    decoder: nn.Linear,
    inputs: Tensor,
    *,
    sparsity: float,
    sparsity_weight: float,
    weight_decay: float,
) -> Tensor:
    """Equation 5 for one layer. The decoder is linear, since the inputs are centred."""
    code = encoder(inputs).sigmoid()
    error = nn.functional.mse_loss(decoder(code), inputs, reduction="sum") / len(inputs)
    weights = torch.stack([layer.weight.square().sum() for layer in (encoder, decoder)]).sum()
    return (error + weight_decay * weights) / 2 + sparsity_weight * sparsity_penalty(code, sparsity)


class SparseAutoencoder(WindowNetwork):
    """The encoders under a softmax. The decoders are needed only in pre-training.

    With `relative`, its input is a beat's difference from the usual beat. Yan's has no such step.
    """

    window = WindowShape(median_and_low_pass, leads=1, length=340, before=140)
    fine_tuning_rate = 1e-2

    def __init__(
        self,
        hidden: Sequence[int] = HIDDEN,
        components: int = 64,
        symbols: str = "NSVFQ",
        relative: bool = False,
    ) -> None:
        super().__init__(symbols)
        self.config = {"hidden": list(hidden), "components": components, "symbols": symbols}
        self.config["relative"] = relative
        self.window = replace(self.window, relative=relative)
        self.stack = SigmoidStack(Whiten(self.window.length, components), hidden, len(symbols))

    def scores(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        return self.stack(windows[:, 0])
