"""Restricted Boltzmann machines and their layer-wise training (Wu, section 2.2)."""

import torch
from torch import Tensor, nn

from ecgviewer.networks.layers import fast_precision
from ecgviewer.papers.common.fitting import CPU
from ecgviewer.papers.common.sigmoid_stack import SigmoidStack

# Wu, section 3.2. The momentum falls over the first 5 of 50 epochs.
_BATCH = 100
_WEIGHT_PENALTY = 0.0002
_MOMENTUM = (0.5, 0.4, 0.3, 0.2, 0.1, 0.0)
_EPOCHS = 50

#: Neither paper gives learning rates.
_BERNOULLI_RATE = 0.05
#: Gaussian units are unbounded, and need a far smaller one.
_GAUSSIAN_RATE = 0.003


class Rbm:
    """An RBM that shares its weights and hidden biases with `layer`, and so initialises it.

    Gaussian units have unit variance, since their input is standardised.
    """

    def __init__(self, layer: nn.Linear, *, gaussian: bool) -> None:
        self.gaussian = gaussian
        #: Shape (hidden, visible).
        self.weight = layer.weight.detach()
        self.hidden_bias = layer.bias.detach()
        self.visible_bias = torch.zeros(layer.in_features, dtype=self.weight.dtype)

    @property
    def parameters(self) -> tuple[Tensor, Tensor, Tensor]:
        return self.weight, self.visible_bias, self.hidden_bias

    def hidden_mean(self, visible: Tensor) -> Tensor:
        return torch.addmm(self.hidden_bias, visible, self.weight.T).sigmoid()

    def visible_mean(self, hidden: Tensor) -> Tensor:
        activation = torch.addmm(self.visible_bias, hidden, self.weight)
        return activation if self.gaussian else activation.sigmoid()

    def sample_visible(self, hidden_mean: Tensor) -> Tensor:
        """One Gibbs step: draw the hidden units, then the visible ones given them."""
        mean = self.visible_mean(_draw(hidden_mean))
        return mean + torch.randn_like(mean) if self.gaussian else _draw(mean)


class ContrastiveDivergence:
    """Estimates the gradient of an RBM's mean log-likelihood from a short Gibbs chain.

    CD starts the chain at the data. PCD (`persistent`) goes on from where it last stopped.
    """

    def __init__(self, rbm: Rbm, *, persistent: bool, gibbs_steps: int = 1) -> None:
        self._rbm, self._persistent, self._gibbs_steps = rbm, persistent, gibbs_steps
        self._chain: Tensor | None = None

    def gradient(self, visible: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The gradient for each of `Rbm.parameters`. Every batch must have the same size."""
        rbm = self._rbm
        hidden = rbm.hidden_mean(visible)
        model_hidden = hidden if self._chain is None else self._chain
        for _ in range(self._gibbs_steps):
            model_visible = rbm.sample_visible(model_hidden)
            model_hidden = rbm.hidden_mean(model_visible)
        if self._persistent:
            self._chain = model_hidden
        # Data and model statistics in one product, the model's with a minus sign.
        signed_hidden = torch.cat([hidden, -model_hidden]) / len(visible)
        return (
            (signed_hidden.T @ torch.cat([visible, model_visible])).to(rbm.weight.dtype),
            (visible.mean(0) - model_visible.mean(0)).to(rbm.weight.dtype),
            signed_hidden.sum(0, dtype=rbm.weight.dtype),
        )


def _draw(probability: Tensor) -> Tensor:
    return (torch.rand(probability.shape) < probability).to(probability.dtype)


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
    """Train a Gaussian-Bernoulli RBM on the windows, then Bernoulli RBMs, each on the last."""
    stack.scaling.fit(windows)
    visible = stack.scaling(windows)
    for number, layer in enumerate(stack.layers):
        assert isinstance(layer, torch.nn.Linear)
        rbm = Rbm(layer, gaussian=number == 0)
        if not rbm.gaussian:
            rbm.visible_bias.copy_(visible.mean(0).logit(eps=0.01))
        train_rbm(rbm, visible, steps, persistent=persistent)
        visible = rbm.hidden_mean(visible)
