"""The complexes of a VT that has no flat line between them."""

import numpy as np
import pytest

from ecgviewer.analysis.delineation import Delineation
from ecgviewer.analysis.vt_cycles import with_vt_cycles
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.detector import RHYTHM_STEP, RHYTHMS
from ecgviewer.networks.rhythm_classes import CLASS_OF

SECONDS = 20
TIME = np.arange(SECONDS * ANALYSIS_FS)


def wave(turns):
    phase = 2 * np.pi * turns
    return np.stack([np.sin(phase) + 0.2 * np.sin(2 * phase), 0.3 * np.cos(phase)], dtype="f4")


def detected(position, probability, rhythm=Rhythm.VT):
    qrs = np.add.outer(position, [-6.0, 0, 6])
    waves = Waves(qrs, qrs * np.nan, np.zeros((0, 3)), np.zeros(0, "f4"), np.zeros(0))
    logits = np.zeros((RHYTHMS, len(TIME) // RHYTHM_STEP), "f4")
    logits[2 + CLASS_OF[rhythm]] = 12
    sure = np.broadcast_to(np.float32(probability), len(position)).copy()
    return Delineation(waves, sure, np.ones(len(position), "f4"), logits)


@pytest.mark.parametrize("seed", range(12))
def test_a_wavering_detector_ends_with_one_complex_in_each_cycle(seed):
    rng = np.random.default_rng(seed)
    cycle = rng.uniform(30, 60) * np.linspace(1, rng.uniform(0.92, 1.15), len(TIME))
    turns = np.cumsum(1 / cycle)
    numbers = np.flatnonzero(rng.random(int(turns[-1])) < 0.6)
    astray = 0.45 * (rng.random(len(numbers)) < 0.3)
    found = detected(np.interp(numbers + 0.25 + astray, turns, TIME), 0.7)

    settled, _ = with_vt_cycles(found, wave(turns))

    phase = np.interp(settled.position[settled.likely], TIME, turns)[2:-2]
    assert len(phase) >= turns[-1] - 8
    assert np.diff(phase) == pytest.approx(1, abs=0.15)


def test_sure_beats_that_march_through_an_oscillation_are_left_as_they_are():
    found = detected(np.arange(50, len(TIME), 109.0), 0.999)
    settled, _ = with_vt_cycles(found, wave(TIME / 33))
    assert settled.position.tolist() == found.position.tolist()


def test_fibrillation_gets_no_complexes_and_is_told_from_a_steady_wave():
    rng = np.random.default_rng(0)
    chaos = wave(np.cumsum(rng.uniform(0.2, 2.6, len(TIME) // 16).repeat(16) / 33))
    found = detected(np.array([300.0, 900]), 0.6, Rhythm.VF)
    settled, (likeness, _) = with_vt_cycles(found, chaos)
    assert settled.position.tolist() == [300, 900]
    assert likeness.max() < with_vt_cycles(found, wave(TIME / 33))[1][0, 2:-2].min()


def test_a_rhythm_that_the_detector_takes_for_harmless_is_not_touched():
    found = detected(np.array([300.0, 900]), 0.6, Rhythm.SINUS)
    settled, rows = with_vt_cycles(found, wave(TIME / 40))
    assert settled is found and not rows.any()
