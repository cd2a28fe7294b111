"""Retrain learns rhythms, and what a beat is, on scripted analyses that are wrong on purpose."""

import numpy as np
import pytest

from ecgviewer.core.errors import EditError
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.workspace.open_study import passing_copy
from tests.support.labels import labels
from tests.support.scripted import FS, between_sinus, false_af, of, vt, with_false_beats


def true_af(script):
    rr_s = 0.5 * np.random.default_rng(len(script.beats)).uniform(0.6, 1.4, 60)
    return script.rhythm(Rhythm.AF, 60, rr_s, sure=0.999)


def rhythms_of(study, extents):
    return [study.snapshot().rhythms.at(sum(each) // 2).value for each in extents]


def episodes(study, kind):
    return study.snapshot().episodes.of_kind(kind)


@pytest.fixture
def spells(scripted):
    """Four spells of atrial bigeminy that are read as AF, and two of true AF."""
    script, extents = between_sinus(*[false_af] * 4, true_af, true_af, read=True)
    script.sinus(600)
    return scripted(script), extents


def test_a_rejected_af_takes_the_like_ones_with_it_and_leaves_true_af(spells):
    study, extents = spells
    study.rhythm.judge(episodes(study, EpisodeKind.AF)[:2], "rejected")
    assert study.new_corrections == 2
    result = study.retrain()
    assert rhythms_of(study, extents) == ["sinus"] * 4 + ["af"] * 2
    assert "of AF to sinus" in result.verdict
    assert (study.new_corrections, episodes(study, EpisodeKind.AF).rejected.sum()) == (0, 2)
    assert "S" in study.beats.symbol[study.beats.between(*extents[3])]
    assert not any(each.decided for each in study.rhythms if each.stop > extents[2][0])
    with passing_copy(study) as reopened:
        assert reopened.rhythms == study.rhythms
    study.undo()
    assert rhythms_of(study, extents) == ["sinus"] * 2 + ["af"] * 4


def test_one_rejection_does_not_take_the_finding_away(scripted):
    script, extents = between_sinus(*[false_af] * 4, read=True)
    script.sinus(1500)
    study = scripted(script)
    study.rhythm.judge(episodes(study, EpisodeKind.AF)[0], "rejected")
    study.retrain()
    assert rhythms_of(study, extents).count("af") == 1


def test_a_confirmed_episode_stays_and_confirming_alone_teaches_nothing(spells):
    study, extents = spells
    found = episodes(study, EpisodeKind.AF)
    study.rhythm.judge(found[3], "confirmed")
    study.set_rhythm(*extents[4], "af")
    assert not study.retrain().rhythm_changes
    study.rhythm.judge(found[:2], "rejected")
    study.retrain()
    assert episodes(study, EpisodeKind.AF).confirmed.tolist().count(True) == 1
    assert rhythms_of(study, extents)[3] == "af"


def test_premature_beats_speak_against_af_and_aberrant_ones_do_not(spells):
    study, extents = spells
    early = np.concatenate(
        [study.beats.sample[study.beats.between(*e)][1::10] for e in extents[:2]]
    )
    study.relabel(early, "a")
    assert not study.retrain().rhythm_changes
    study.relabel(early, "A")
    study.retrain()
    assert rhythms_of(study, extents) == ["sinus"] * 4 + ["af"] * 2


def test_a_marked_rhythm_is_found_in_the_like_stretches_until_the_mark_is_taken_off(spells):
    study, extents = spells
    for extent in extents[:2]:
        study.set_rhythm(*extent, "atrial_flutter")
    study.retrain()
    assert rhythms_of(study, extents) == ["atrial_flutter"] * 4 + ["af"] * 2
    study.set_rhythm(0, extents[1][1], None)
    assert study.new_corrections == 2
    study.retrain()
    assert rhythms_of(study, extents) == ["af"] * 6


def test_a_marked_vt_makes_no_run_of_a_bigeminy_at_its_rate(scripted):
    def slow_vt(script):
        return script.rhythm(Rhythm.VT, 12, 0.55, "NVVV", sure=0.3)

    def bigeminy(script):
        return script.rhythm(Rhythm.VT, 24, 0.55, "NV", sure=0.2)

    script, (first, second, third) = between_sinus(slow_vt, slow_vt, bigeminy, read=True)
    study = scripted(script)
    study.set_rhythm(*first, "vt")
    study.set_rhythm(*second, "vt")
    study.retrain()
    assert [each[0] for each in study.snapshot().rhythms.between(*third)] == [Rhythm.SINUS]


def test_a_change_of_rhythm_is_taken_back_and_stays_back(spells):
    study, extents = spells
    study.rhythm.judge(episodes(study, EpisodeKind.AF)[:2], "rejected")
    (change,) = study.retrain().rhythm_changes
    study.own_edits.take_back_renaming(change)
    with pytest.raises(EditError, match="left to take back"):
        study.own_edits.take_back_renaming(change)
    study.retrain()
    assert rhythms_of(study, extents) == ["sinus"] * 2 + ["af"] * 4


@pytest.mark.parametrize("part", [vt(30), of(Rhythm.COMPLETE_BLOCK), of(Rhythm.MOBITZ_2)])
def test_nothing_urgent_goes_unseen(scripted, part):
    script, extents = between_sinus(*[part] * 4, read=True)
    study = scripted(script)
    before = rhythms_of(study, extents)
    for extent in extents[:3]:
        study.set_rhythm(*extent, "sinus")
    result = study.retrain()
    assert (rhythms_of(study, extents)[3], len(result.vanished)) == (before[3], 0)


@pytest.fixture
def noisy(scripted):
    script, (false, _) = between_sinus(
        with_false_beats, lambda script: script.sinus(30, symbol="NNV"), read=True
    )
    return scripted(script), false


def test_deleted_beats_take_their_like_with_them_and_no_true_beat(noisy):
    study, false = noisy
    true = np.setdiff1d(study.beats.sample, false)
    study.delete(false[:1])
    assert not len(study.retrain().changed)
    study.delete(false[1:4])
    result = study.retrain()
    assert study.beats.sample.tolist() == true.tolist()
    assert f"removed {len(false) - 4} beats" in result.verdict
    study.take_back(result.relabellings[0])
    study.retrain()
    assert np.isin(false[4:], study.beats.sample).all()


def test_deleting_true_beats_removes_none_that_the_rhythm_needs(noisy):
    study, _ = noisy
    study.delete(study.beats.sample[5:35:6])
    assert not len(study.retrain().changed)


def test_inserted_beats_are_found_in_the_other_gaps_but_not_in_a_true_pause(scripted):
    script, (missed, pause) = between_sinus(
        lambda script: script.with_missed_beats(), lambda script: script.sinus(1, 1.6), read=True
    )
    study = scripted(script)
    before = labels(study)
    for sample in missed[:3]:
        study.insert(sample, "V")
    (added,) = study.retrain().relabellings
    assert added.title == f"{len(missed) - 3} V added"
    assert abs(added.samples - missed[3:]).max() < 0.02 * FS
    assert (study.beats.between(*pause).stop - study.beats.between(*pause).start) == 1
    assert study.decision(added.samples[0]) is None
    assert study.next_question() in before

    study.delete(added.samples[:1])
    study.retrain()
    assert np.isin(added.samples, study.beats.sample).tolist() == [False] + [True] * (
        len(added.samples) - 1
    )
    study.take_back(added)
    assert labels(study).keys() == {*before, *missed[:3]}


def test_beats_inserted_on_p_waves_do_not_make_a_beat_of_every_p_wave(scripted):
    script, _ = between_sinus(lambda script: script.sinus(60, p_wave=False), read=True)
    script.p_waves = [sample - 0.32 * FS for sample, _ in script.beats]
    study = scripted(script)
    for sample in script.p_waves[10:40:10]:
        study.insert(round(sample), "N")
    assert not len(study.retrain().changed)
