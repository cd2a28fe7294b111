"""Greedy layer-wise training of a stack of RBMs."""

import torch
from torch import Tensor

from ecgviewer.networks.layers import fast_precision
from ecgviewer.papers.common.fitting import CPU
from ecgviewer.papers.common.rbm import ContrastiveDivergence, Rbm
from ecgviewer.papers.common.sigmoid_stack import SigmoidStack

# Wu, section 3.2. The momentum falls over the first 5 of 50 epochs.
_BATCH = 100
_WEIGHT_PENALTY = 0.0002
_MOMENTUM = (0.5, 0.4, 0.3, 0.2, 0.1, 0.0)
_EPOCHS = 50

#: Neither paper gives learning rates. Gaussian units are unbounded, and need a far smaller one.
_BERNOULLI_RATE, _GAUSSIAN_RATE = 0.05, 0.003


def train_rbm(rbm: Rbm, visible: Tensor, steps: int, *, persistent: bool) -> None:
    divergence = ContrastiveDivergence(rbm, persistent=persistent)
    rate = _GAUSSIAN_RATE if rbm.gaussian else _BERNOULLI_RATE
    velocities = [torch.zeros_like(parameter) for parameter in rbm.parameters]
    for step in range(steps):
        momentum = _MOMENTUM[min(step * _EPOCHS // steps, len(_MOMENTUM) - 1)]
        with fast_precision(CPU):
            gradients = divergence.gradient(visible[torch.randint(len(visible), (_BATCH,))])
        gradients[0].sub_(rbm.weight, alpha=_WEIGHT_PENALTY)
        for parameter, velocity, gradient in zip(
            rbm.parameters, velocities, gradients, strict=True
        ):
            parameter.add_(torch.add(gradient, velocity, alpha=momentum, out=velocity), alpha=rate)


def pretrain_rbms(stack: SigmoidStack, windows: Tensor, steps: int, *, persistent: bool) -> None:
    """A Gaussian-Bernoulli RBM on the windows, then Bernoulli RBMs, each on the one below."""
    stack.scaling.fit(windows)
    visible = stack.scaling(windows)
    for number, layer in enumerate(stack.layers):
        assert isinstance(layer, torch.nn.Linear)
        rbm = Rbm(layer, gaussian=number == 0)
        if not rbm.gaussian:
            rbm.visible_bias.copy_(visible.mean(0).logit(eps=0.01))
        train_rbm(rbm, visible, steps, persistent=persistent)
        visible = rbm.hidden_mean(visible)
