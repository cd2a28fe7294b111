import torch

from ecgviewer.training import supply


def test_a_pool_gives_series_of_its_latest_rows(monkeypatch):
    monkeypatch.setattr(supply, "_CPU_BYTES", 10 * 8)
    monkeypatch.setattr(supply, "training_device", lambda: torch.device("cpu"))
    pool = supply.Pool()
    for first in range(0, 24, 4):
        pool.add([torch.arange(first, first + 4)])
    (drawn,) = pool.drawn(200, 2)
    assert set(drawn.tolist()) == set(range(14, 24))
    assert set(drawn.view(-1, 2).diff().flatten().tolist()) == {1, -9}
