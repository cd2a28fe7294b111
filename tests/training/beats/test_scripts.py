import numpy as np

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.training.beats.ectopy_script import EctopyScript
from ecgviewer.training.beats.recorded_script import Day, RecordedScript
from ecgviewer.training.waves.heart_script import Shape


def test_made_up_rhythms_are_in_order_and_hold_every_group():
    groups = set()
    for seed in range(40):
        rhythm = EctopyScript(np.random.default_rng(seed), 0.14, np.resize([0.5, 0.9], 1000))
        rhythm.write(120)
        time_s, symbol, shape, _ = map(np.array, zip(*rhythm.beats, strict=True))
        assert np.diff(time_s).min() > 0.26 and time_s[-1] >= 120
        assert not any(shape[np.isin(symbol, list("VEF/f"))] == Shape.USUAL)
        groups |= {*groups_of(symbol)}
    assert groups == {*Group}


def test_a_days_atrial_beats_get_ectopic_p_waves_and_its_af_gets_none(data):
    day, atrial, spells = Day.read(data / "ltafdb" / "100.atr"), 0, 0
    for seed in range(20):
        rhythm = RecordedScript(np.random.default_rng(seed), 0.14, day)
        rhythm.write(120)
        p_s, ectopic = np.reshape(rhythm.p_waves, (-1, 2)).T
        for beat in rhythm.beats:
            if beat.symbol in "Aa":
                assert ectopic[p_s.searchsorted(beat.time_s) - 1]
                atrial += 1
        for spell in rhythm.spells:
            assert not any((p_s > spell.start_s) & (p_s < spell.stop_s - 0.4))
            spells += 1
    assert atrial > 20 and spells > 1
