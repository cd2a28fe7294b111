import pytest
import torch

from ecgviewer.papers.sparse_autoencoder.training import AutoencoderSettings, pretrain


@pytest.mark.parametrize(("weight", "sparse"), [(3.0, True), (0.0, False)])
def test_pre_training_makes_every_layer_sparse(weight, sparse):
    windows = torch.randn(300, 1, 340, generator=torch.Generator().manual_seed(0)).cumsum(2)
    settings = AutoencoderSettings(layers=2, sparsity_weight=weight, pretraining_iterations=30)
    stack = pretrain(settings, windows.numpy(), "NV").stack
    code = stack.scaling(windows[:, 0])
    assert len(stack.layers) == 2
    for layer in stack.layers:
        code = layer(code).sigmoid()
        assert (code.mean() < 0.15) == sparse
