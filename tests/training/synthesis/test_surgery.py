import numpy as np

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.detector import FLUTTER, RHYTHM_STEP
from ecgviewer.training.rhythm_labels import LABEL_STEP, SINUS, either
from ecgviewer.training.synthesis.surgery import operated, with_beats_wiped
from ecgviewer.training.waves.marked import Marked


def sinus(cycle_s=1.0, without_p=0, p_mv=0.0):
    """Spikes for beats, of which the first have no P wave."""
    position = np.rint(ANALYSIS_FS * cycle_s * np.arange(1.0, 12))
    length, at = round(13 * cycle_s + 0.5) * ANALYSIS_FS, position[:, None]
    p = np.add(at[without_p:], [-26, -20, -14])
    signal = p_mv * np.exp(-0.5 * ((np.arange(length) - p[:, [PEAK]]) / 2) ** 2).sum(axis=0)[None]
    signal[0, position.astype(int)] = 1
    waves = Waves(
        np.add(at, [-5, 0, 5]),
        np.add(at, [20, 32, 44]),
        p,
        np.ones(len(p), np.float32),
        np.zeros(0),
    )
    return Marked(
        signal.astype(np.float32),
        position,
        np.full(len(position), "N"),
        waves,
        np.ones(len(position) + 1, bool),
        np.zeros((2, length // RHYTHM_STEP), np.float32),
        np.full(length // LABEL_STEP, SINUS, np.int16),
    )


def test_the_beats_left_marked_are_those_left_in_the_signal_also_before_the_first_p_wave():
    excerpt, wiped = sinus(without_p=4), 0
    for seed in range(60):
        made = with_beats_wiped(np.random.default_rng(seed), excerpt)
        assert np.flatnonzero(made.signal_mv[0]).tolist() == made.position.tolist()
        wiped += len(excerpt.position) - len(made.position)
    assert wiped > 60


def test_the_p_waves_that_are_marked_after_an_operation_are_those_in_the_signal():
    excerpt, labels = sinus(cycle_s=1.4, p_mv=0.2), set()
    for seed in range(80):
        made = operated(np.random.default_rng(seed), excerpt)
        labels |= set(made.rhythm.tolist())
        if (made.rhythm == either(Rhythm.ATRIAL_FLUTTER)).any():
            continue
        atrial = abs(made.signal_mv[0])
        atrial[made.position.astype(int)] = 0
        peaks = made.waves.p[:, PEAK]
        near = abs(np.arange(made.length) - peaks[:, None]).min(axis=0, initial=99) < 10
        assert atrial[~near].max() < 0.01
        assert all(
            atrial[round(at) - 2 : round(at) + 3].max() > 0.04
            for at in peaks[(peaks > 3) & (peaks < made.length - 3)]
        )
    wanted = (Rhythm.JUNCTIONAL, Rhythm.ECTOPIC_ATRIAL, Rhythm.TWO_TO_ONE, Rhythm.COMPLETE_BLOCK)
    assert {either(rhythm) for rhythm in wanted} <= labels


def test_flutter_waves_take_the_place_of_the_p_waves_and_keep_time_with_the_beats():
    excerpt = sinus(cycle_s=1.0, p_mv=0.2)
    made = [operated(np.random.default_rng(seed), excerpt) for seed in range(40)]
    made = [each for each in made if (each.atria[FLUTTER] == 1).all()]
    assert made
    for each in made:
        assert not len(each.waves.p) and each.position.tolist() == excerpt.position.tolist()
        cycles = each.signal_mv[0, ANALYSIS_FS : 11 * ANALYSIS_FS].reshape(-1, ANALYSIS_FS)
        assert np.ptp(cycles[1:], axis=0).max() < 0.01
        strongest_hz = abs(np.fft.rfft(cycles[1] - (np.arange(ANALYSIS_FS) == 0))).argmax()
        assert strongest_hz >= 4 and (strongest_hz % 4 == 0 or strongest_hz % 5 == 0)
