from dataclasses import replace
from itertools import repeat

import pytest
import torch

from ecgviewer.core.errors import ModelError
from ecgviewer.training import checkpoint
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.descent import descend
from ecgviewer.training.request import TrainingRequest

STEPS = 20


def trained(request, batches):
    torch.manual_seed(0)
    layer, rows = torch.nn.Linear(4, 16), torch.randn(8, 4)

    def supply():
        yield from repeat((rows,), batches)
        raise KeyboardInterrupt

    kept = Checkpoint.of(request, "only")
    descend(
        layer, lambda x: layer(x).square().mean(), supply(), STEPS, 0.1, muon=True, checkpoint=kept
    )
    return layer.weight


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_EVERY_S", -1)
    request = TrainingRequest(None, tmp_path / "out", "net", checkpoints=tmp_path / "kept")
    with pytest.raises(KeyboardInterrupt):
        trained(request, 12)
    return request


def test_a_stopped_training_goes_on_to_the_same_weights(stopped):
    straight = trained(replace(stopped, checkpoints=None), STEPS)
    torch.testing.assert_close(trained(stopped, STEPS - 12), straight)


def test_the_state_of_another_training_and_a_damaged_one_are_refused(stopped):
    with pytest.raises(ModelError, match="other settings"):
        trained(replace(stopped, seed=1), STEPS)
    (stopped.checkpoints / "net-only.pt").write_bytes(b"half a file")
    with pytest.raises(ModelError, match="damaged"):
        trained(stopped, STEPS)
