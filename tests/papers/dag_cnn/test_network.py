import pytest
import torch
from torch.func import functional_call

from ecgviewer.papers.dag_cnn.network import DagCnn, SReLU

KNEES_AND_SLOPES = {
    "left_knee": [-1.0, 0.0],
    "left_slope": [0.5, 0.0],
    "right_knee": [2.0, 1.0],
    "right_slope": [3.0, -1.0],
}


def srelu(x, *values):
    return functional_call(SReLU(2), dict(zip(KNEES_AND_SLOPES, values, strict=True)), x)


def test_srelu_is_the_identity_between_its_knees_with_a_slope_beyond_each():
    x = torch.tensor([-3.0, -1, 0.5, 2, 4]).expand(1, 2, 5)
    y = srelu(x, *map(torch.tensor, KNEES_AND_SLOPES.values()))
    assert y.tolist() == [[[-2, -1, 0.5, 2, 8], [0, 0, 0.5, 0, -2]]]


def test_srelu_learns_its_knees_and_slopes():
    x = torch.tensor([[-3.0, -0.4], [0.5, 0.5], [4, 1.5]])
    values = [x, *map(torch.tensor, KNEES_AND_SLOPES.values())]
    assert torch.autograd.gradcheck(srelu, [value.double().requires_grad_() for value in values])


def test_the_scores_of_three_branches_are_summed():
    network = DagCnn()
    scores = []
    for branch in network.branches:
        branch.register_forward_hook(lambda _, __, output: scores.append(output[0]))
    logits, _ = network(torch.randn(4, 1, 280))
    assert len(scores) == 3
    torch.testing.assert_close(logits, sum(scores))
    assert network.branches[-1].hidden[3].in_features == 7 * 20


@pytest.mark.parametrize("branches", [1, 4])
def test_gain_and_offset_do_not_matter(branches):
    network, windows = DagCnn(branches), torch.randn(4, 1, 280)
    torch.testing.assert_close(network(3 * windows + 2)[0], network(windows)[0], atol=1e-3, rtol=0)
