"""An optimiser for weight matrices that needs far fewer steps than Adam."""

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import Tensor

from ecgviewer.networks.layers import fast_precision

_MOMENTUM = 0.9


class Muon(torch.optim.Optimizer):
    """Momentum whose singular values are evened out before each step (Jordan et al., 2024).

    Steps are scaled to the size of AdamW's, so the two share a rate. torch's own Muon takes no
    convolutions, and works in bfloat16 even where that is slow.
    """

    def __init__(self, weights: Iterable[Tensor], rate: float, weight_decay: float) -> None:
        super().__init__(weights, {"lr": rate, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        # Matrices of one shape are evened together, or the calls would cost more than the work.
        by_shape = defaultdict(list)
        for weight in group["params"]:
            by_shape[weight.shape].append(weight)
        for weights in by_shape.values():
            gradients = torch.stack([weight.grad for weight in weights]).flatten(2)
            momentum = self.state[weights[0]].setdefault("momentum", torch.zeros_like(gradients))
            momentum.lerp_(gradients, 1 - _MOMENTUM)
            directions = _evened(gradients.lerp_(momentum, _MOMENTUM))
            size = group["lr"] * 0.2 * max(directions.shape[1:]) ** 0.5
            for weight, direction in zip(weights, directions, strict=True):
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(direction.reshape(weight.shape), alpha=size)


def _evened(matrices: Tensor) -> Tensor:
    """The same singular vectors with all values near 1, by a Newton-Schulz iteration."""
    if matrices.shape[1] > matrices.shape[2]:
        return _evened(matrices.mT).mT
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    with fast_precision(matrices.device):
        for _ in range(4):
            gram = matrices @ matrices.mT
            polynomial = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
            matrices = torch.baddbmm(matrices, polynomial, matrices, beta=3.4445)
    return matrices
