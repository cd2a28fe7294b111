import numpy as np

from ecgviewer.analysis.runs import decided_by_runs
from ecgviewer.core.analysis import Labelling
from ecgviewer.core.labels import PLAIN_SYMBOLS


def decided(intervals, s_odds, ventricular=(), v_odds=0.0):
    probabilities = np.zeros((len(intervals), 5), np.float32)
    probabilities[:, 0], probabilities[:, 1] = 1 - np.array(s_odds), s_odds
    probabilities[:, 0] -= v_odds
    probabilities[:, 2] = v_odds
    probabilities[list(ventricular)] = [0.05, 0.05, 0.9, 0, 0]
    symbol = PLAIN_SYMBOLS[probabilities.argmax(axis=1)]
    said = decided_by_runs(Labelling(symbol, probabilities, probabilities), np.cumsum(intervals))
    assert np.allclose(said.probabilities.sum(axis=1), 1)
    assert (PLAIN_SYMBOLS[said.probabilities.argmax(axis=1)] == said.symbol).all()
    return "".join(said.symbol)


def test_a_doubtful_beat_does_not_cut_a_run_in_two():
    odds = [0.01] * 3 + [0.95, 0.9, 0.3, 0.9, 0.95] + [0.01] * 2
    assert decided([300] * 3 + [160] * 5 + [300] * 2, odds) == "NNNSSSSSNN"


def test_stray_s_calls_in_a_steady_rhythm_go_and_an_early_beat_stays():
    odds = [0.1, 0.1, 0.1, 0.7, 0.1, 0.6, 0.1, 0.6, 0.1]
    assert decided([160] * 7 + [120, 190], odds) == "NNNNNNNSN"


def test_a_sure_call_and_a_ventricular_beat_stand_among_beats_that_keep_time():
    odds = [0.01] * 3 + [0.999] + [0.01] * 4
    assert decided([300] * 8, odds, ventricular=[6]) == "NNNSNNVN"


def test_a_vt_of_two_shapes_is_one_run_and_bigeminy_stays_bigeminy():
    steady, coupled = [300, 300, *[190, 170] * 4, 190, 400], [300, 300, *[170, 330] * 5]
    every_other = {"s_odds": [0.0] * 12, "ventricular": [2, 4, 6, 8, 10]}
    assert decided(steady, **every_other, v_odds=0.1) == "NNVVVVVVVVVN"
    assert decided(coupled, **every_other, v_odds=0.1) == "NNVNVNVNVNVN"
    # Interpolated V beats leave plain sinus beats midway between them.
    assert decided(steady, **every_other, v_odds=0.001) == "NNVNVNVNVNVN"
    assert decided(steady, [0.0] * 12, ventricular=[2, 4, 6], v_odds=0.1) == "NNVNVNVNNNNN"
