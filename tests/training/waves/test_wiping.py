import numpy as np

from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.detector import RHYTHM_STEP
from ecgviewer.training.waves.marked import Marked
from ecgviewer.training.waves.windows import _with_beats_wiped


def junctional_then_sinus():
    position = ANALYSIS_FS * np.arange(1.0, 12)
    length, at = 13 * ANALYSIS_FS, position[:, None]
    signal = np.zeros((1, length), np.float32)
    signal[0, position.astype(int)] = 1
    p = np.add(at[4:], [-26, -20, -14])
    waves = Waves(
        np.add(at, [-5, 0, 5]),
        np.add(at, [20, 32, 44]),
        p,
        np.ones(len(p), np.float32),
        np.zeros(0),
    )
    rhythms = np.zeros((2, length // RHYTHM_STEP), np.float32)
    known = np.ones(len(position) + 1, bool)
    return Marked(signal, position, np.full(len(position), "N"), waves, known, rhythms)


def test_the_beats_left_marked_are_those_left_in_the_signal_also_before_the_first_p_wave():
    excerpt, wiped = junctional_then_sinus(), 0
    for seed in range(60):
        made = _with_beats_wiped(np.random.default_rng(seed), excerpt)
        assert np.flatnonzero(made.signal_mv[0]).tolist() == made.position.tolist()
        wiped += len(excerpt.position) - len(made.position)
    assert wiped > 60
