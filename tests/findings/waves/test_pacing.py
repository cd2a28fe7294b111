import numpy as np
import pytest

from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.pacing import pacemaker_spikes, pacing_of

FS = 500
SINUS = np.cumsum(np.random.default_rng(0).normal(0.9, 0.04, 80) * FS).astype(np.int64)


@pytest.mark.parametrize("interval_s", [0.25, 0.5, 0.8, 1.0])
def test_a_stimulator_beside_a_beating_heart_is_no_pacemaker(interval_s):
    spikes = np.arange(FS, 60 * FS, round(interval_s * FS))
    assert not len(pacemaker_spikes(spikes, SINUS, FS))


def test_a_notch_in_each_complex_is_no_pacemaker():
    beats = np.arange(FS, 60 * FS, round(0.55 * FS))
    assert not len(pacemaker_spikes(beats + round(0.05 * FS), beats, FS))


@pytest.mark.parametrize("lag_s", [0.2, 0.45, 0.52])
def test_an_atrial_spike_with_a_long_pr_has_captured(lag_s):
    spikes = pacemaker_spikes(SINUS - round(lag_s * FS), SINUS, FS)
    pacing = pacing_of(spikes, SINUS, Ranges(), FS, SINUS[-1] + FS)
    assert pacing.atrial.all() and not pacing.ventricular.any() and not pacing.no_capture


def test_spikes_that_go_on_through_a_standstill_have_lost_capture():
    beats = SINUS[(SINUS < 20 * FS) | (SINUS > 32 * FS)]
    spikes = pacemaker_spikes(np.arange(21 * FS, 31 * FS, FS), beats, FS)
    assert len(pacing_of(spikes, beats, Ranges(), FS, SINUS[-1] + FS).uncaptured) == 10
