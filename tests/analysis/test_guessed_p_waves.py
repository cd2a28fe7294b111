import numpy as np
import pytest

from ecgviewer.analysis.delineation import Delineation
from ecgviewer.analysis.guessed_p_waves import without_guessed_p_waves
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.findings.waves.conduction import LIKELY_P

CYCLE, PR = 80, 20


def still_likely(*, drawn, every=3, cycles=60, detection=0.8, p_mv=(0.1, 0.06), noise_mv=0.01):
    """The share that still counts of the P waves marked where each `every`-th beat is missing."""
    p = CYCLE * np.arange(1.0, cycles + 1)
    dropped = (np.arange(cycles) % every == every - 1) & (p < p[-1])
    beats, time = p[~dropped] + PR, np.arange((cycles + 2) * CYCLE)

    def bumps(at, width):
        return np.exp(-(((time[:, None] - at) / width) ** 2)).sum(axis=1)

    signal = np.outer(p_mv, bumps(p if drawn else p[~dropped], 4))
    signal += bumps(beats, 2) + 0.3 * bumps(beats + 28, 6) + 0.2 * np.sin(time / ANALYSIS_FS)
    signal += np.reshape(noise_mv, (-1, 1)) * np.random.default_rng(0).normal(size=signal.shape)
    marks = (at[:, None] + [-half, 0, half] for at, half in ((beats, 5), (beats + 28, 12), (p, 6)))
    waves = Waves(*marks, np.where(dropped, detection, 0.99).astype("f"), np.zeros(0))
    found = Delineation(waves, np.ones(len(beats), "f"), np.zeros((2, 0), "f"))
    after = without_guessed_p_waves(found, signal.astype("f")).waves.p_detection
    assert (after[~dropped] == waves.p_detection[~dropped]).all()
    return np.mean(after[dropped][1:] > LIKELY_P)


@pytest.mark.parametrize("p_mv", [(0.1, 0.06), (-0.1, 0.0), (0.1,)])
def test_a_p_wave_in_the_gap_after_an_early_beat_counts_only_if_it_is_there(p_mv):
    assert still_likely(drawn=True, p_mv=p_mv) == 1
    assert still_likely(drawn=False, p_mv=p_mv) == 0


def test_a_noisy_lead_neither_hides_a_p_wave_nor_makes_one():
    assert still_likely(drawn=True, noise_mv=(0.01, 0.3)) == 1
    assert still_likely(drawn=False, noise_mv=(0.01, 0.3)) == 0


@pytest.mark.parametrize(
    "case",
    [{"every": 7}, {"detection": 0.97}, {"cycles": 10}],
    ids=["in steady rhythm", "the detector is sure", "few to compare with"],
)
def test_the_detector_is_otherwise_believed(case):
    assert still_likely(drawn=False, **case) == 1
