import torch

from ecgviewer.training.muon import Muon


def test_muon_steps_equally_far_along_strong_and_weak_gradients():
    weight = torch.nn.Parameter(torch.zeros(4, 3))
    weight.grad = torch.eye(4, 3) * torch.tensor([20.0, 5, 1])
    Muon([weight], rate=1, weight_decay=0).step()
    steps = -weight.detach().diag()
    assert steps.min() > 0.5 * steps.max() > 0
