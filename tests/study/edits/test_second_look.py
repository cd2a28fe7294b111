import numpy as np
import pytest

from ecgviewer.core.labels import Group
from tests.support.labels import labels, surest
from tests.support.scripted import between_sinus


def count(study, group):
    return int(np.count_nonzero(study.beats.group == group))


@pytest.fixture
def study(scripted):
    """Sixty S beats of which the model is not sure."""
    return scripted(between_sinus(lambda script: script.sinus(180, symbol="NNS"), read=True)[0])


def test_a_large_change_waits_for_a_typical_beat_and_then_follows(study):
    study.answer(surest(study, "S")[0], "N")
    look = study.guide.question()
    assert (count(study, Group.S), labels(study)[look.sample]) == (59, "S")
    assert len(look.waiting) > 30
    assert study.next_question() == study.next_question(for_report=True) == look.sample
    study.answer(look.sample, "N")
    assert count(study, Group.S) < 20
    study.undo()
    assert study.next_question() == look.sample


def test_a_slip_is_not_borne_out_and_no_mark_sets_it_free(study):
    study.answer(surest(study, "S")[0], "N")
    study.set_rhythm(0, 2000, "af")
    assert count(study, Group.S) == 59
    study.answer(study.next_question(), "S")
    assert count(study, Group.S) >= 54


def test_agreeing_with_every_question_moves_no_beat(demo_study):
    before = demo_study.beats.group
    for _ in range(14):
        sample = demo_study.next_question()
        demo_study.answer(sample, labels(demo_study)[sample])
    assert np.array_equal(demo_study.beats.group, before)


def test_one_wrong_answer_does_not_take_the_v_beats(demo_study):
    before = count(demo_study, Group.V)
    demo_study.answer(surest(demo_study, "V")[0], "N")
    assert count(demo_study, Group.V) >= 0.9 * before


def test_the_longest_run_stays_until_one_of_its_own_beats_is_answered(scripted):
    script, (singles, run) = between_sinus(
        lambda script: script.sinus(120, symbol="NNV"),
        lambda script: script.sinus(5, 0.8, "V"),
        read=True,
    )
    study = scripted(script)
    study.answer(surest(study, "V")[0], "N")
    for _ in range(30):
        if run[0] <= (sample := study.next_question()) < run[1]:
            break
        study.answer(sample, "N")
        assert set(study.beats.symbol[study.beats.between(*run)]) == {"V"}
    assert run[0] <= sample < run[1]
    assert np.count_nonzero(study.beats.symbol[study.beats.between(*singles)] == "V") < 20


def test_answers_of_fusion_take_few_true_v_beats_along(scripted):
    """Every other V call is a fusion beat, and nothing but chance tells the two apart."""
    study = scripted(between_sinus(lambda script: script.sinus(600, symbol="NNV"), read=True)[0])
    fused, true = (study.beats.sample[study.beats.symbol == "V"][start::2] for start in (0, 1))
    for sample in (*fused[:3], true[0], *fused[3:6], true[1], *fused[6:10]):
        study.answer(int(sample), "F" if sample in fused else "V")
    assert np.mean([labels(study)[sample] == "V" for sample in true]) > 0.9
