import pytest
import torch

from ecgviewer.networks.layers import Dense, TimeConv, residual_step


@pytest.mark.parametrize("shape", [(0,), (3,), (5000,), (2, 3000)])
def test_a_dense_layer_gives_the_same_with_and_without_gradients(shape):
    torch.manual_seed(0)
    layer, rows = Dense(48, 40), torch.randn(*shape, 48)
    with torch.no_grad():
        in_use = layer(rows)
    torch.testing.assert_close(in_use, layer(rows))


@pytest.mark.parametrize(("length", "gap"), [(1, 1), (5, 8), (700, 3)])
def test_a_residual_step_is_the_plain_sum_with_and_without_gradients(length, gap):
    torch.manual_seed(0)
    layer, series = TimeConv(24, 24, 3, dilation=gap), torch.randn(2, length, 24)
    plain, kernel = series + layer(series).relu(), layer.weight[:, :, 0]
    torch.testing.assert_close(residual_step(series, kernel, layer.bias, gap), plain)
    with torch.no_grad():
        torch.testing.assert_close(residual_step(series, kernel, layer.bias, gap), plain)
        torch.testing.assert_close(series + layer(series).relu(), plain)  # the weights are intact
