import numpy as np
import pytest

from ecgviewer.papers.rhythm_dnn.network import RATE_CLASSES, interval_windows, rule_classes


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
