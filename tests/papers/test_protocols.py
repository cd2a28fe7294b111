import re

import numpy as np
import pytest

from ecgviewer.cli.main import main
from ecgviewer.papers.common.experiment import Experiment, accuracy, class_figures
from ecgviewer.training.splits import SPLITS


def test_figures_of_a_class_against_the_rest():
    matrix = np.array([[80, 5, 5], [2, 6, 0], [0, 1, 1]])
    assert accuracy(matrix) == 0.87
    assert class_figures(matrix, 1) == pytest.approx([0.92, 6 / 8, 86 / 92, 6 / 12])


def test_a_random_split_uses_every_beat_once(tmp_path):
    parts = Experiment(tmp_path, 1, 0, {}, True).random_parts(600, 1 / 2, 1 / 3)
    assert [len(part) for part in parts] == [300, 200, 100]
    assert sorted(np.concatenate(parts)) == list(range(600))


@pytest.mark.parametrize(
    ("name", "effort", "tested", "least_accuracy"),
    [
        ("dbn", 0.02, 2027, 70),
        ("sparse-autoencoder", 0.1, 1707, 90),
        ("dbn-two-lead", 0.1, 1707, 90),
        ("dag-cnn", 0.01, 1727, 80),
        ("cdae", 0.005, 10_244, 0),
        ("rhythm-dnn", 0.1, 450, 80),
    ],
)
def test_a_protocol_scores_the_beats_that_it_should(
    data, monkeypatch, capsys, name, effort, tested, least_accuracy
):
    ds1 = ["mitdb/101", "mitdb/115", "mitdb/116", "mitdb/119"]
    if name in ("dbn", "dag-cnn"):
        ds1 = ds1[-1:]
    splits = {"ds1": ds1, "ds2": ["mitdb/106"], "training": ds1, "validation": ["svdb/805"]}
    for split, records in {**splits, "paced-test": []}.items():
        monkeypatch.setitem(SPLITS, split, records)
    words = ["evaluate", "paper", name, "--data", data, "--effort", effort, "--no-variants"]
    assert main(list(map(str, words))) == 0
    title, _, *rows = capsys.readouterr().out.strip().split("\n\n")[0].splitlines()
    rows = [row for row in rows if ":" not in row]
    assert sum(int(cell) for row in rows for cell in row.split()[1:-4]) == pytest.approx(
        tested, rel=0.03
    )
    assert float(re.search(r"accuracy ([\d.]+)%", title)[1]) >= least_accuracy
