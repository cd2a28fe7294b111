from itertools import product

import pytest
import torch
from torch import nn

from ecgviewer.papers.common.rbm import ContrastiveDivergence, Rbm, train_rbm

BINARY_DATA = torch.tensor([[1, 1, 0], [1, 1, 0], [0, 0, 1], [1, 0, 0]]).double()
REAL_DATA = torch.tensor([[1.5, -0.5, 0.2], [-1, 2, 0.3], [0.4, 0.1, -2], [2, 1, 1]]).double()


def states(units):
    return torch.tensor(list(product([0.0, 1.0], repeat=units))).double()


def tiny_machine(gaussian):
    torch.manual_seed(1)
    rbm = Rbm(nn.Linear(3, 2).double(), gaussian=gaussian)
    for parameter in rbm.parameters:
        parameter.normal_(0, 0.7)
    return rbm


def log_likelihood(parameters, data, gaussian):
    """From the energies of Wu's equations 1 and 2, summed over every state."""
    weight, visible_bias, hidden_bias = parameters
    hidden = states(len(hidden_bias))

    def minus_energy(visible):
        own = -(visible - visible_bias).square().sum(1) / 2 if gaussian else visible @ visible_bias
        return own[:, None] + hidden @ hidden_bias + visible @ weight.T @ hidden.T

    if gaussian:  # the visible units are integrated out, which leaves a constant factor
        shift = hidden @ weight
        terms = hidden @ hidden_bias + shift @ visible_bias + shift.square().sum(1) / 2
    else:
        terms = minus_energy(states(len(visible_bias))).flatten()
    return minus_energy(data).logsumexp(1).mean() - terms.logsumexp(0)


def exact_gradient(rbm, data):
    parameters = [parameter.clone().requires_grad_() for parameter in rbm.parameters]
    return torch.autograd.grad(log_likelihood(parameters, data, rbm.gaussian), parameters)


def gap(estimate, exact):
    return max((ours - true).abs().max() for ours, true in zip(estimate, exact, strict=True))


both_kinds = pytest.mark.parametrize(
    ("gaussian", "data"), [(False, BINARY_DATA), (True, REAL_DATA)], ids=["bernoulli", "gaussian"]
)


@both_kinds
def test_a_long_chain_gives_the_exact_gradient(gaussian, data):
    rbm = tiny_machine(gaussian)
    divergence = ContrastiveDivergence(rbm, persistent=False, gibbs_steps=20)
    assert gap(divergence.gradient(data.repeat(8000, 1)), exact_gradient(rbm, data)) < 0.02


@both_kinds
def test_a_persistent_chain_reaches_the_exact_gradient_one_step_at_a_time(gaussian, data):
    rbm = tiny_machine(gaussian)
    divergence = ContrastiveDivergence(rbm, persistent=True)
    estimates = [divergence.gradient(data.repeat(8000, 1)) for _ in range(20)]
    assert gap(estimates[-1], exact_gradient(rbm, data)) < 0.02


def test_cd_1_starts_at_the_data_every_time():
    rbm = tiny_machine(gaussian=False)
    rbm.weight *= 4  # so that one step is far from equilibrium

    def chances(means, units):
        return torch.where(states(units) == 1, means[:, None], 1 - means[:, None]).prod(2)

    hidden = rbm.hidden_mean(BINARY_DATA)
    after_one_step = chances(hidden, 2).mean(0) @ chances(rbm.visible_mean(states(2)), 3)
    model_hidden = rbm.hidden_mean(states(3))
    expected = (
        hidden.T @ BINARY_DATA / 4 - model_hidden.T * after_one_step @ states(3),
        BINARY_DATA.mean(0) - after_one_step @ states(3),
        hidden.mean(0) - after_one_step @ model_hidden,
    )
    divergence = ContrastiveDivergence(rbm, persistent=False)
    estimates = [divergence.gradient(BINARY_DATA.repeat(50_000, 1)) for _ in range(3)]
    assert gap(estimates[-1], expected) < 0.005 < gap(expected, exact_gradient(rbm, BINARY_DATA))


@both_kinds
@pytest.mark.parametrize("persistent", [False, True], ids=["cd", "pcd"])
def test_training_raises_the_exact_likelihood(gaussian, data, persistent):
    rbm = tiny_machine(gaussian)
    before = log_likelihood(rbm.parameters, data, gaussian)
    train_rbm(rbm, data, 200, persistent=persistent)
    assert log_likelihood(rbm.parameters, data, gaussian) > before + 0.1
