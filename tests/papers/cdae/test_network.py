import pytest
import torch

from ecgviewer.papers.cdae.network import Cdae, unit_range


@pytest.mark.parametrize(("filters", "mixed"), [("1d", False), ("2d", True)])
def test_only_2d_filters_mix_the_leads(filters, mixed):
    encoder, windows = Cdae(filters).encoder, torch.randn(3, 2, 160)
    changed = torch.stack([windows[:, 0], torch.randn(3, 160)], 1)
    code, other = (encoder(unit_range(each)) for each in (windows, changed))
    assert code.shape == (3, 4, 1, 20)
    assert torch.equal(code[:, :2], other[:, :2]) != mixed


def test_each_lead_is_scaled_from_0_to_1_and_a_flat_one_stays_finite():
    scaled = unit_range(torch.tensor([[[-1.0, 0, 3], [2, 2, 2]]]))
    assert scaled.flatten().tolist() == [0, 0.25, 1, 0, 0, 0]
