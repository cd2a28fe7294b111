import numpy as np
import pytest
import torch

from ecgviewer.cli.main import main
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.stored.model_file import read_model
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.papers.common.examples import Examples
from ecgviewer.papers.common.fitting import (
    DescentSettings,
    calibrate,
    fine_tune,
    outputs_of,
)
from ecgviewer.papers.common.window_network import WindowNetwork
from ecgviewer.papers.dbn_two_lead import training as dbn_two_lead
from ecgviewer.training.splits import SPLITS


class Linear(WindowNetwork):
    def __init__(self):
        super().__init__("NV")
        self.layer = torch.nn.Linear(1, 2)

    def scores(self, windows):
        return self.layer(windows[:, 0]), windows[:, 0]


def examples_of(windows, labels):
    rows = np.arange(len(labels))
    return Examples(windows.astype(np.float32), labels.astype(np.int64), 0 * rows, rows)


@pytest.fixture
def train(capsys):
    def train(*words):
        return main(["train", *map(str, words)]), capsys.readouterr().err

    return train


@pytest.fixture
def own(data, tmp_path):
    """Five minutes of two leads, with no annotations beside them."""
    signal = open_recording(data / "mitdb" / "119.hea").read(0, 300 * 360)
    return write_signal(ArrayRecording.of(signal, 360), tmp_path, "own", force=False)[0]


@pytest.fixture
def small_data(data, tmp_path, monkeypatch):
    """A folder with one training and one validation record, so that no other can be read."""
    folder = tmp_path / "data" / "mitdb"
    folder.mkdir(parents=True)
    for split, name in (("training", "119"), ("validation", "106")):
        monkeypatch.setitem(SPLITS, split, [f"mitdb/{name}"])
        for path in (data / "mitdb").glob(f"{name}.*"):
            (folder / path.name).write_bytes(path.read_bytes())
    return folder.parent


def test_drawing_rare_beats_more_often_keeps_the_true_prior():
    examples = examples_of(np.zeros((1000, 1, 1)), np.arange(1000) < 50)
    torch.manual_seed(0)
    network = Linear()
    fine_tune(network, examples, DescentSettings(balance=1, steps=200, rate=0.1), mixed=False)
    chance = outputs_of(network, examples.windows).softmax(1)[0, 1]
    assert chance == pytest.approx(0.05, abs=0.01)


def test_calibration_undoes_overconfidence():
    random = np.random.default_rng(0)
    log_odds = random.normal(0, 2, 5000)
    labels = random.random(5000) < 1 / (1 + np.exp(-log_odds))
    network = Linear()
    network.layer.load_state_dict({"weight": torch.tensor([[0.0], [3]]), "bias": torch.zeros(2)})
    calibrate(network, examples_of(log_odds[:, None, None], labels))
    assert float(network.temperature) == pytest.approx(3, rel=0.1)


def test_stacked_rbms_keep_beats_apart():
    windows = np.random.default_rng(0).normal(size=(500, 2, 340)).cumsum(2)
    examples = examples_of(windows, windows[:, 0, 200] > 0)
    settings = dbn_two_lead.TwoLeadSettings(pretraining_steps=500, iterations=0)
    network = dbn_two_lead.fit(settings, examples, examples.windows, "NV")
    assert network(torch.from_numpy(examples.windows))[1].std(0).mean() > 0.05


def test_own_recordings_alone_give_a_model_like_any_other(train, own, data, home, tmp_path, capsys):
    status, said = train(
        "sparse-autoencoder", "--unlabelled", own, "--name", "ours", "--effort", 0.2
    )
    assert status == 0
    assert "supraventricular beats to learn from" in said
    assert "model-labelled" in read_model(home / "models" / "ours.safetensors")[0].training_data
    main(["models"])
    assert "\nours " in capsys.readouterr().out
    assert main(["analyze", str(own), "--model", "ours", "--out", str(tmp_path / "out")]) == 0
    marks = read_annotations(data / "mitdb" / "119.atr", 360)
    reference_count = np.sum((marks.symbol == "V") & (marks.sample < 300 * 360))
    calls = (tmp_path / "out" / "own.beats.csv").read_text().count(",V,")
    assert calls == pytest.approx(reference_count, abs=5)


def test_own_recordings_change_what_pre_training_learns(train, own, small_data, tmp_path):
    def weights(name, *words):
        out = tmp_path / f"{name}.safetensors"
        assert train("cdae", "--data", small_data, "--effort", 0.002, "--out", out, *words)[0] == 0
        return read_model(out)[1]["encoder.0.weight"]

    plain = weights("plain")
    assert np.array_equal(plain, weights("again"))
    assert not np.array_equal(plain, weights("with-own", "--unlabelled", own))


@pytest.mark.parametrize(
    ("name", "option", "config"),
    [
        ("dbn", "shape=2", {"hidden": [500, 200, 100, 50]}),
        ("dbn", "usual-beat=kept", {"relative": False}),
        ("dbn-two-lead", "beats=500", {"symbols": "NLRaVFJAVEjeQ"}),
        ("sparse-autoencoder", "usual-beat=kept", {"relative": False}),
        ("dag-cnn", "branches=2", {"branches": 2, "relative": True}),
        ("rhythm-dnn", "layers=1", {"layers": 1}),
    ],
)
def test_training_writes_the_network_asked_for(train, small_data, home, name, option, config):
    words = ("--data", small_data, "--effort", 0.002, "--option", option, "--name", "new")
    assert train(name, *words)[0] == 0
    assert config.items() <= read_model(home / "models" / "new.safetensors")[0].config.items()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("dbn", "--option", "shape=9"), "one of 1, 2, 3, 4"),
        (("dbn", "--option", "depth=3"), "Unknown option 'depth'"),
        (("cdae", "--option", "steps=-1"), "whole number"),
        (("cdae",), "one lead"),
        (("dag-cnn",), "no pre-training"),
        (("dbn",), "hold 0 beats"),
    ],
)
def test_a_mistake_is_named_and_no_model_is_written(train, home, tmp_path, words, cause):
    flat = write_signal(ArrayRecording.of(np.zeros(4000), 200), tmp_path, "flat", force=False)[0]
    status, said = train(*words, "--unlabelled", flat)
    assert status != 0
    assert cause in said
    assert not list(home.rglob("*.safetensors"))
