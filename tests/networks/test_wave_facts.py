import numpy as np
import torch

from ecgviewer.core.waves import Waves
from ecgviewer.networks.holternet.context import CONTEXT_SIZE
from ecgviewer.networks.holternet.inputs import LEAD_FACTS, WAVE_LENGTH
from ecgviewer.networks.holternet.rhythm import RhythmReader
from ecgviewer.networks.holternet.wave_facts import WAVE_FACTS, WaveFacts

BEATS_S = 1 + 0.8 * np.arange(40)


def facts(p_s, fs=250, beats_s=BEATS_S):
    qrs, p = (fs * (times[:, None] + [-0.04, 0, 0.04]) for times in (BEATS_S, p_s))
    waves = Waves(qrs, qrs * np.nan, p, np.ones(len(p), np.float32), np.zeros(0))
    return WaveFacts(waves, fs).of(np.rint(beats_s * fs).astype(np.int64))


def test_the_facts_do_not_depend_on_the_sampling_rate():
    np.testing.assert_allclose(facts(BEATS_S - 0.16, 250), facts(BEATS_S - 0.16, 1000), atol=1e-3)


def test_a_beat_without_its_p_wave_stands_out():
    change = abs(facts(np.delete(BEATS_S, 20) - 0.16) - facts(BEATS_S - 0.16)).sum(axis=1)
    assert change.argmax() == 20 and np.median(change) < change[20] / 20


def test_added_beats_and_recordings_without_p_waves_give_finite_facts():
    assert np.isfinite(facts(np.zeros(0))).all()
    assert np.isfinite(facts(BEATS_S - 0.16, beats_s=np.array([0.1, 1.4, 90]))).all()
    assert not WaveFacts(None, 250).of(np.arange(3)).any()


def test_sequences_that_are_trained_together_do_not_see_each_other():
    torch.manual_seed(0)
    shapes = [(2, WAVE_LENGTH), (2, WAVE_LENGTH), (2, LEAD_FACTS), (CONTEXT_SIZE + WAVE_FACTS,)]
    reader, columns = RhythmReader(16), [torch.randn(50, *shape) for shape in shapes]
    alone = reader(*(column[:9] for column in columns))
    torch.testing.assert_close(reader(*columns, 1 + (torch.arange(50) >= 9))[:9], alone)
    assert not torch.allclose(reader(*columns)[:9], alone, atol=1e-3)
