import numpy as np
import pytest

from ecgviewer.dsp.p_waves import p_wave_likeness
from ecgviewer.dsp.prepared import ANALYSIS_FS


def likeness(p_mv, qrs_s):
    random = np.random.default_rng(0)
    beats = np.cumsum(random.integers(90, 140, 80))
    since_s = (np.arange(beats[-1] + ANALYSIS_FS) - beats[:, None]) / ANALYSIS_FS
    qrs = np.clip(1 - abs(since_s) / (qrs_s / 2), 0, 1)
    p_waves = p_mv * np.exp(-0.5 * ((since_s + qrs_s / 2 + 0.11) / 0.02) ** 2)
    signal = (qrs + p_waves).sum(axis=0) + random.normal(0, 0.01, (2, since_s.shape[1]))
    return p_wave_likeness(signal.astype(np.float32), beats)[1].mean()


@pytest.mark.parametrize("qrs_s", [0.08, 0.2])
def test_a_p_wave_is_seen_and_the_start_of_a_wide_complex_is_not_taken_for_one(qrs_s):
    assert likeness(0.1, qrs_s) > 0.7
    assert likeness(0, qrs_s) < 0.15
