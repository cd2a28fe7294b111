import numpy as np
import pytest

from ecgviewer.papers.rhythm_dnn.network import RATE_CLASSES, interval_windows, rule_classes
from ecgviewer.papers.rhythm_dnn.rate_classes import classify_rate
from ecgviewer.papers.rhythm_dnn.training import inliers


def test_windows_hold_their_own_intervals_padded_to_22():
    times_s = np.concatenate([[1, 2, 3.5, 7], 18 + 0.2 * np.arange(29)])
    numbers, intervals_s = interval_windows(times_s)
    assert numbers.tolist() == [0, 3]
    assert intervals_s[0].tolist() == [1, 1.5] + [0] * 20
    assert intervals_s[1] == pytest.approx([0.2] * 22)


@pytest.mark.parametrize(
    ("intervals_s", "expected"),
    [
        ([0.8] * 6, "normal"),
        ([1.0] * 5, "normal"),
        ([1.05] * 5, "slow"),
        ([0.55] * 9, "fast"),
        ([0.8, 0.5, 1.1, 0.8], "irregular"),
    ],
)
def test_the_rules(intervals_s, expected):
    padded = np.pad(np.float32([intervals_s]), ((0, 0), (0, 22 - len(intervals_s))))
    assert RATE_CLASSES[rule_classes(padded)[0]] == expected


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


@pytest.mark.parametrize(
    ("threshold", "dropped"), [("none", []), ("fixed", [0]), ("automatic", [0, 1])]
)
def test_pca_drops_far_windows(threshold, dropped):
    windows = np.random.default_rng(0).uniform(0.79, 0.81, (500, 22)).astype(np.float32)
    windows[0, 0], windows[1, 1] = 2.5, 1.5
    assert np.flatnonzero(~inliers(windows, threshold)).tolist() == dropped
