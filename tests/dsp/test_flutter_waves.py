import numpy as np
import pytest

from ecgviewer.dsp.flutter_waves import flutter_regularity
from ecgviewer.dsp.prepared import ANALYSIS_FS

TIME_S = np.arange(10 * ANALYSIS_FS) / ANALYSIS_FS


def regularity(atrial_hz, wander):
    """Of a sawtooth whose phase wanders, under irregular beats with tall T waves."""
    random = np.random.default_rng(0)
    beats_s = np.cumsum(random.uniform(0.45, 1.0, 12))
    since_s = TIME_S - beats_s[:, None]
    beats_mv = np.exp(-((since_s / 0.015) ** 2)) + 0.4 * np.exp(-(((since_s - 0.25) / 0.05) ** 2))
    phase = atrial_hz * TIME_S + np.cumsum(random.normal(0, wander, len(TIME_S)))
    signal = beats_mv.sum(axis=0) + 0.15 * (phase % 1) + random.normal(0, 0.01, len(TIME_S))
    return flutter_regularity(signal[None], np.rint(beats_s * ANALYSIS_FS).astype(np.intp))


@pytest.mark.parametrize("atrial_hz", [3.5, 4.3, 5.5])
def test_flutter_waves_are_regular(atrial_hz):
    assert regularity(atrial_hz, 0) > 0.55


@pytest.mark.parametrize(("atrial_hz", "wander"), [(5, 0.05), (7.5, 0), (0, 0)])
def test_coarse_af_faster_waves_and_t_waves_alone_are_not(atrial_hz, wander):
    assert regularity(atrial_hz, wander) < 0.4


def test_a_flat_signal_has_no_flutter():
    assert flutter_regularity(np.zeros((2, len(TIME_S))), np.arange(50, 1200, 100)) == 0
