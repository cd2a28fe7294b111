import numpy as np

from ecgviewer.core.waves import Waves
from ecgviewer.findings.families import families_of

FS = 128
NARROW, WIDE = np.random.default_rng(0).normal(size=(2, 2, 14))


def families(outline, with_p):
    """A beat a second, of which the detector has no opinion. The others' P waves wander."""
    rng, count = np.random.default_rng(1), len(outline)
    at = FS * np.arange(1.0, count + 1)[:, None]
    p = at - FS * np.where(with_p, 0.16, rng.uniform(0.1, 0.9, count))[:, None] + [-6, 0, 6]
    qrs = np.add(at, [-6, 0, 6])
    waves = Waves(qrs, qrs + 30, p, np.ones(count, np.float32), np.zeros(0))
    noisy = outline + rng.normal(0, 0.05, outline.shape) * (outline != 0)
    return families_of(noisy, waves, FS, np.ones(count, np.float32), np.zeros(count, np.float32))


def test_the_conducted_family_is_found_by_its_p_waves_and_not_by_its_number():
    conducted = np.arange(1000) < 20
    found = families(np.where(conducted[:, None, None], NARROW, WIDE), conducted)
    assert found.size.tolist() in ([20, 980], [980, 20])
    assert (found.conducted[found.number] == conducted).all()


def test_a_family_follows_a_slow_change_of_posture_and_gain():
    turn = np.linspace(0, np.pi / 2, 6000)[:, None, None]
    found = families((NARROW * np.cos(turn) + WIDE * np.sin(turn)) * (1 + 2 * turn), True)
    assert len(found.size) == 1


def test_after_a_sudden_change_of_posture_both_families_are_conducted():
    found = families(np.where(np.arange(400)[:, None, None] < 300, NARROW, WIDE), True)
    assert found.conducted.tolist() == [True, True]


def test_a_lost_lead_makes_no_new_family():
    outline = np.tile(NARROW, (400, 1, 1))
    outline[100:300, 0] = 0
    assert len(families(outline, True).size) == 1


def test_no_complexes_make_no_family():
    assert not len(families(np.zeros((0, 2, 14)), np.zeros(0, bool)).conducted)
