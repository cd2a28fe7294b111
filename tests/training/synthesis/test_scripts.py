import numpy as np
import pytest

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.training.rhythm_labels import AF_OR_FLUTTER, SINUS, either, with_runs
from ecgviewer.training.synthesis import block_events
from ecgviewer.training.synthesis.events import write_events
from ecgviewer.training.synthesis.recorded import Timing, surgical_timings, write_timing
from ecgviewer.training.synthesis.script import SHORTEST_RR_S, Script, Shape


def script(seed, seconds=120):
    return Script(np.random.default_rng(seed), 0.14, seconds)


def test_made_up_rhythms_are_in_order_and_hold_every_group():
    groups = set()
    for seed in range(60):
        write_events(heart := script(seed), np.resize([0.5, 0.9], 1000))
        time_s, symbol, shape, _ = map(np.array, zip(*heart.beats, strict=True))
        assert np.diff(time_s).min() >= SHORTEST_RR_S and max(time_s[-1], heart.now) >= 120
        assert not any(shape[np.isin(symbol, list("VEF/f"))] == Shape.USUAL)
        groups |= {*groups_of(symbol)}
    assert groups == {*Group}


@pytest.mark.parametrize(
    ("event", "least_s", "most_s"),
    [(block_events.wenckebach, 0.035, 1), (block_events.mobitz_2, 0, 0.02)],
)
def test_pr_grows_in_wenckebach_and_not_in_mobitz_2(event, least_s, most_s):
    for seed in range(30):
        event(heart := script(seed))
        time_s = np.array([beat.time_s for beat in heart.beats])
        p_s = np.array([p.time_s for p in heart.p_waves])
        assert len(p_s) > len(time_s)
        assert least_s <= np.ptp(time_s - p_s[p_s.searchsorted(time_s) - 1]) <= most_s


def test_three_like_beats_are_a_rhythm_and_two_are_not_and_af_stays_af():
    symbol, time_s = np.array(list("NVVNVFVNAAANAAA")), np.arange(15.0)
    labels = np.full(16 * 15, SINUS, np.int16)
    labels[16 * 11 + 8 :] = AF_OR_FLUTTER
    vt, svt = either(Rhythm.VT), either(Rhythm.SVT)
    expected = 4 * [SINUS] + 3 * [vt] + [SINUS] + 3 * [svt] + [SINUS] + 3 * [AF_OR_FLUTTER]
    assert with_runs(labels, time_s, symbol)[::16].tolist() == expected


def test_a_days_atrial_beats_get_ectopic_p_waves_and_its_af_gets_none(data):
    day, atrial, spells = Timing.read(data / "ltafdb" / "100.atr"), 0, 0
    for seed in range(20):
        write_timing(heart := script(seed), day)
        p_s, ectopic = np.reshape(heart.p_waves, (-1, 2)).T
        for beat in heart.beats:
            if beat.symbol in "Aa":
                assert ectopic[p_s.searchsorted(beat.time_s) - 1]
                atrial += 1
        for spell in heart.spells:
            assert not any((p_s > spell.start_s) & (p_s < spell.stop_s - 0.4))
            spells += 1
    assert atrial > 20 and spells > 1


def test_surgical_timings_run_forwards_and_have_no_s_beats_in_af(data):
    timings = surgical_timings(data, share=0.1)
    assert any(each.in_af.any() for each in timings) and any("A" in each.symbol for each in timings)
    for each in timings:
        assert (np.diff(each.time_s) > 0).all() and "A" not in each.symbol[each.in_af]
