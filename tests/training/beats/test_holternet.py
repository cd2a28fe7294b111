import numpy as np
import pytest
import torch

from ecgviewer.cli.main import main
from ecgviewer.formats.stored.model_file import read_card
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.network import HolterNet
from ecgviewer.networks.reader.network import Reader
from ecgviewer.networks.weights import load_network
from ecgviewer.training import corpus
from ecgviewer.training.beats.holternet import calibrate, rows_as_analysed
from ecgviewer.training.splits import SPLITS
from tests.support.shipped import SHIPPED_HOLTERNET


@pytest.fixture
def few_patients(data, monkeypatch):
    """The data folder, with splits so short that a training takes seconds."""
    monkeypatch.setitem(SPLITS, "training", ["svdb/800", "svdb/801", "svdb/803"])
    monkeypatch.setitem(SPLITS, "validation", ["svdb/828"])
    monkeypatch.setitem(SPLITS, "ltstdb-validation", [])
    monkeypatch.setattr(corpus, "_af_intervals", lambda _: [np.resize([0.5, 0.9, 0.62], 1000)])
    return str(data)


def test_calibration_undoes_overconfidence(data):
    network = load_network(SHIPPED_HOLTERNET, HolterNet)[0]
    *batch, group = rows = rows_as_analysed(network, data / "svdb" / "870.hea")

    def loss():
        with torch.no_grad():
            return torch.nn.functional.cross_entropy(network(*batch)[0], group, ignore_index=-1)

    before = loss()
    for member in network:
        member.out.weight.data *= 5
        member.out.bias.data *= 5
    assert loss() > 1.5 * before
    calibrate(network, [rows])
    assert loss() < 1.01 * before


def test_a_model_pre_trained_on_own_recordings_is_one_like_any_other(
    few_patients, data, home, tmp_path, capsys
):
    own = str(data / "formats" / "csv" / "polar_h10.csv")
    options = ["--data", few_patients, "--unlabelled", own, "--effort", "0.002", "--name", "ours"]
    assert main(["train", "holternet", *options]) == 0
    assert "step 1 of" in capsys.readouterr().err
    card = read_card(home / "models" / "ours.safetensors")
    assert "PhysioNet" in card.training_data and "the user's" in card.training_data
    assert main(["analyze", own, "--out", str(tmp_path), "--model", "ours"]) == 0


@pytest.mark.parametrize(
    ("part", "kind"), [("detector", Detector), ("reader", Reader), ("af", Reader)]
)
def test_a_part_is_built_as_a_file(few_patients, tmp_path, part, kind):
    out = tmp_path / "part.safetensors"
    options = ["--data", few_patients, "--effort", "0.0001", "--out", str(out)]
    assert main(["train", part, *options]) == 0
    assert all(weight.isfinite().all() for weight in load_network(out, kind)[0].parameters())
