import re

import numpy as np
import pytest

from ecgviewer.cli.main import main
from ecgviewer.papers.cdae import protocol as cdae_protocol
from ecgviewer.papers.cdae import training as cdae_training
from ecgviewer.papers.rhythm_dnn import protocol as rate_protocol
from ecgviewer.training.splits import SPLITS


@pytest.fixture
def evaluate(data, monkeypatch, capsys):
    """Run a protocol on a few training and validation patients, and give what it prints."""

    def evaluate(name, effort, ds1, ds2, *flags):
        ds1, ds2 = ([f"mitdb/{number}" for number in split] for split in (ds1, ds2))
        splits = {"ds1": ds1, "ds2": ds2, "training": ds1, "validation": ["svdb/805"]}
        for split, records in {**splits, "paced-test": []}.items():
            monkeypatch.setitem(SPLITS, split, records)
        words = ["evaluate", "paper", name, "--data", data, "--effort", effort, *flags]
        assert main(list(map(str, words))) == 0
        return capsys.readouterr().out

    return evaluate


def first_table(printed):
    """The accuracy, the number of beats scored, and the Se and +P of each class that has both."""
    title, _, *lines = printed.strip().split("\n\n")[0].splitlines()
    rows = [line.split() for line in lines if ":" not in line]
    scored = sum(int(cell) for row in rows for cell in row[1:-4])
    figures = {row[0]: (float(row[-3]), float(row[-1])) for row in rows if "-" not in row}
    return float(re.search(r"accuracy ([\d.]+)%", title)[1]), scored, figures


@pytest.mark.parametrize(
    ("name", "effort", "ds1", "tested", "least_accuracy", "minority"),
    [
        ("dbn", 0.2, [119], 2027, 85, "V"),
        ("sparse-autoencoder", 0.1, [101, 115, 116, 119], 1707, 90, "V"),
        ("dbn-two-lead", 0.1, [101, 115, 116, 119], 1707, 90, "V"),
        ("dag-cnn", 0.01, [119], 1727, 80, "V"),
        ("rhythm-dnn", 0.1, [101, 115, 116, 119], 450, 80, "irregular"),
    ],
)
def test_a_protocol_scores_the_beats_that_it_should(
    evaluate, name, effort, ds1, tested, least_accuracy, minority
):
    share, scored, figures = first_table(evaluate(name, effort, ds1, [106], "--no-variants"))
    assert scored == pytest.approx(tested, rel=0.03)
    assert share >= least_accuracy
    # Calling every beat normal would reach some of these accuracies.
    assert min(figures[minority]) > 50


def test_cdae_finds_the_ventricular_beats_of_patients_that_it_has_not_seen(evaluate, monkeypatch):
    taught = []

    def fit(settings, examples, unlabelled, symbols):
        taught.append(set(examples.record.tolist()))
        assert len(unlabelled) == len(examples), "pre-training saw other beats"
        return cdae_training.fit(settings, examples, unlabelled, symbols)

    monkeypatch.setattr(cdae_protocol, "fit", fit)
    printed = evaluate("cdae", 0.15, [116, 119, 208], [205, 223], "--no-variants")
    share, scored, figures = first_table(printed)
    assert sorted(list(set(range(5)) - records) for records in taught) == [[0], [1], [2], [3], [4]]
    assert scored == pytest.approx(12_615, rel=0.01)
    assert share > 86  # 80% of these beats are normal
    assert min(figures["V"]) > 60


def test_the_rate_protocol_prints_its_support_vector_machines(evaluate, monkeypatch):
    monkeypatch.setattr(rate_protocol, "_print_common_test", lambda experiment: None)
    printed = evaluate("rhythm-dnn", 0.002, [119, 201], [], "--option", "layers=1")
    rows = [line.split()[-3:] for line in printed.splitlines() if line.startswith("SVM")]
    assert len(rows) == 3
    assert np.array(rows, float).min() > 70
