from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgviewer.dsp.hysteresis import bridged, likeliest_ranges, without_short_runs


def mask(text):
    return np.array([sign == "#" for sign in text])


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=8), st.floats(0.1, 5))
def test_no_other_path_gathers_more_evidence(log_odds, cost):
    log_odds = np.array(log_odds)

    def gain(path):
        return log_odds[path].sum() - cost * np.count_nonzero(np.diff(path))

    best = max(gain(np.array(path)) for path in product([False, True], repeat=len(log_odds)))
    assert gain(likeliest_ranges(log_odds, cost)) == pytest.approx(best)


def test_short_runs_are_cleared():
    assert without_short_runs(mask("#.##.###"), 2).tolist() == mask("..##.###").tolist()


def test_only_short_gaps_between_two_runs_are_bridged():
    assert bridged(mask(".#..#...#."), 2).tolist() == mask(".####...#.").tolist()
