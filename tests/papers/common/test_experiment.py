import numpy as np
import pytest

from ecgviewer.papers.common.experiment import Experiment, accuracy, class_figures


def test_figures_of_a_class_against_the_rest():
    matrix = np.array([[80, 5, 5], [2, 6, 0], [0, 1, 1]])
    assert accuracy(matrix) == 0.87
    assert class_figures(matrix, 1) == pytest.approx([0.92, 6 / 8, 86 / 92, 6 / 12])


def test_a_random_split_uses_every_beat_once(tmp_path):
    parts = Experiment(tmp_path, 1, 0, {}, True).random_parts(600, 1 / 2, 1 / 3)
    assert [len(part) for part in parts] == [300, 200, 100]
    assert sorted(np.concatenate(parts)) == list(range(600))
