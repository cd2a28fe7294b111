import numpy as np
from ecgviewer.training.beats.rhythm_script import RhythmScript, Shape

from ecgviewer.core.labels import Group, groups_of


def script(seed):
    return RhythmScript(np.random.default_rng(seed), np.resize([0.5, 0.9], 1000), p_visible=True)


def test_made_up_rhythms_are_in_order_and_hold_every_group():
    groups = set()
    for seed in range(30):
        rhythm = script(seed)
        (rhythm.write if seed % 5 else rhythm.write_paced)(120)
        time_s, symbol, shape, _ = map(np.array, zip(*rhythm.beats, strict=True))
        assert np.diff(time_s).min() > 0.26 and time_s[-1] >= 120
        assert not any(shape[np.isin(symbol, list("VEF/f"))] == Shape.USUAL)
        groups |= {*groups_of(symbol)}
    assert groups == {*Group}
