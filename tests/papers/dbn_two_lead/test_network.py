import numpy as np
import pytest
import torch

from ecgviewer.papers.dbn_two_lead.network import TwoLeadDbn, class_weights

FIRST = np.array([[48, 2, 0], [0, 30, 0], [10, 0, 10]])
SECOND = np.array([[48, 2, 0], [0, 21, 9], [0, 0, 20]])


def test_class_weights_follow_equation_23():
    # Right calls less wrong calls, first lead less second: -10, 9 and -1, of 100 beats.
    raised = [0.25 + (0.25**2 + (count / 100) ** 0.5) ** 0.5 for count in (10, 9, 1)]
    winner = [weight / (weight + 0.5) for weight in raised]
    weights = class_weights(FIRST, SECOND)
    assert weights[0] == pytest.approx([1 - winner[0], winner[1], 1 - winner[2]])
    assert weights.sum(axis=0) == pytest.approx(1)
    assert class_weights(SECOND, FIRST) == pytest.approx(weights[::-1])


def test_equal_leads_weigh_the_same():
    assert class_weights(FIRST, FIRST) == pytest.approx(np.full((2, 3), 0.5))


def test_fusion_sums_reliability_times_weight_times_probability():
    network = TwoLeadDbn(symbols="NSV")
    network.set_fusion(FIRST, SECOND)
    outputs = np.array([[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]])
    weights = class_weights(FIRST, SECOND)
    fused = network.fuse(torch.tensor(outputs[None]).log() + 5).exp()
    expected = 0.88 * weights[0] * outputs[0] + 0.89 * weights[1] * outputs[1]
    assert fused[0].numpy() == pytest.approx(expected, rel=1e-5)


def test_each_network_sees_only_its_own_lead():
    network, windows = TwoLeadDbn(), torch.randn(3, 2, 340)
    before, _ = network.lead_scores(windows)
    after, _ = network.lead_scores(windows * torch.tensor([[1.0], [-9.0]]))
    assert torch.equal(before[:, 0], after[:, 0])
    assert not torch.equal(before[:, 1], after[:, 1])
