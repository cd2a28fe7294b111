import pytest
import torch

from ecgviewer.networks.layers import Dense


@pytest.mark.parametrize("shape", [(0,), (3,), (5000,), (2, 3000)])
def test_a_dense_layer_gives_the_same_with_and_without_gradients(shape):
    torch.manual_seed(0)
    layer, rows = Dense(48, 40), torch.randn(*shape, 48)
    with torch.no_grad():
        in_use = layer(rows)
    torch.testing.assert_close(in_use, layer(rows))
