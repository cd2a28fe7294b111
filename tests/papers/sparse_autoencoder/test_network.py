import pytest
import torch
from torch import nn
from torch.distributions import Bernoulli, kl_divergence

from ecgviewer.papers.sparse_autoencoder.network import sparse_cost, sparsity_penalty


def test_the_penalty_is_the_kl_divergence_of_each_units_mean():
    activations = torch.tensor([[0.1, 0.9, 0.0], [0.3, 0.5, 0.1]])
    expected = kl_divergence(Bernoulli(0.05), Bernoulli(torch.tensor([0.2, 0.7, 0.05]))).sum()
    assert sparsity_penalty(activations, 0.05) == pytest.approx(expected.item(), rel=1e-5)


def test_the_penalty_pulls_towards_the_target_and_stays_finite():
    activations = torch.tensor([[0.01, 0.05, 0.5]], requires_grad=True)
    sparsity_penalty(activations, 0.05).backward()
    slopes = [-0.05 / mean + 0.95 / (1 - mean) for mean in (0.01, 0.05, 0.5)]
    assert activations.grad[0].tolist() == pytest.approx(slopes, abs=1e-4)
    assert sparsity_penalty(torch.tensor([[0.0, 1.0]]), 0.05).isfinite()


def test_the_cost_adds_error_decay_and_penalty():
    encoder, decoder = nn.Linear(2, 1), nn.Linear(1, 2)
    for layer, weight in ((encoder, 0), (decoder, 2)):
        nn.init.constant_(layer.weight, weight)
        nn.init.zeros_(layer.bias)
    # Every code is 0.5, so every reconstruction is (1, 1).
    inputs = torch.tensor([[1.0, 3.0], [0.0, 1.0]])
    cost = sparse_cost(encoder, decoder, inputs, sparsity=0.05, sparsity_weight=3, weight_decay=0.1)
    penalty = kl_divergence(Bernoulli(0.05), Bernoulli(0.5)).item()
    assert cost.item() == pytest.approx((4 + 1) / 2 / 2 + 0.1 / 2 * 8 + 3 * penalty)
