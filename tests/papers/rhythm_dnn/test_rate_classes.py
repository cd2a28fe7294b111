import numpy as np
import pytest

from ecgviewer.papers.rhythm_dnn.rate_classes import classify_rate


def test_the_shipped_model_names_stretches_and_leaves_a_gap_without_a_class():
    minute = np.arange(0.1, 60, 0.8)
    parts = [minute, np.arange(60.1, 120, 1.5), np.arange(120.1, 180, 0.35), 240 + minute]
    parts.append(299.5 + np.cumsum(np.tile([0.95, 0.45], 42)))
    runs = classify_rate(np.rint(np.concatenate(parts) * 200).astype(np.int64), 200, 359 * 200)
    assert [(start / 200, stop / 200, name) for start, stop, name in runs] == [
        (0, 60, "normal"),
        (60, 120, "slow"),
        (120, 180, "fast"),
        (240, 300, "normal"),
        (300, 359, "irregular"),
    ]


@pytest.mark.parametrize("samples", [[], [500]])
def test_fewer_than_two_beats_give_no_classes(samples):
    assert classify_rate(np.array(samples, np.int64), 200, 5000) == []
