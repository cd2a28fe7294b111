import pytest

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import SpanKind
from ecgviewer.evaluation.figures.patients import Cohort, PatientScore
from ecgviewer.findings.episodes.episode import EpisodeKind
from tests.support.rhythms import rhythm, span

RR_S = 0.75
LEARNING = "N" * 400


def scored(reference, test, rhythm_note=None, **fields):
    beats = rhythm(reference, RR_S).beats
    truth = Annotations.of(beats.sample, beats.symbol)
    if rhythm_note:
        truth = Annotations.joined(Annotations.of([0], ["+"], [rhythm_note]), truth)
    return PatientScore.against(truth, rhythm(test, RR_S, **fields))


def false_kinds(score):
    return {kind: count for kind, count in score.false_episodes.items() if count}


def test_false_calls_are_counted_from_five_minutes_on_and_scaled_to_a_day():
    score = scored(
        LEARNING + "NVVVN NNNNN NFNAN NNNN".replace(" ", "") + LEARNING[19:],
        "NVVV" + LEARNING[4:] + "NVVVN NVVVN NVNAN NAAN".replace(" ", "") + LEARNING[19:],
    )
    assert score.false_beats == {Group.V: 3, Group.S: 2}
    assert false_kinds(score) == {EpisodeKind.V_RUN: 1, EpisodeKind.S_COUPLET: 1}
    assert score.runs["V short runs +P"] == (1, 2)
    cohort = Cohort({"one": score})
    assert cohort.false_beats(Group.V).gross == pytest.approx(3 * 288, rel=0.01)
    assert cohort.false_episodes().gross == pytest.approx(288, rel=0.01)


@pytest.mark.parametrize(("note", "false"), [("(N", 1), ("(AFL", 0), (None, None)])
def test_af_is_false_only_where_the_reference_labels_rhythms(note, false):
    score = scored(LEARNING * 2, LEARNING * 2, note, spans=(span(SpanKind.AF, 200, 500),))
    assert score.false_episodes.get(EpisodeKind.AF) == false
    assert score.runs["S long runs +P"] == (int(note == "(AFL"), 1)


def test_in_a_normal_recording_all_ectopy_is_false_and_a_slow_rate_is_not():
    snapshot = rhythm("N" * 40 + "VVVNNAN", dict.fromkeys(range(40), 1.6))
    assert EpisodeKind.BRADYCARDIA in snapshot.episodes.kinds
    score = PatientScore.of_normal(snapshot)
    assert score.false_beats == {Group.V: 3, Group.S: 1}
    assert false_kinds(score) == {EpisodeKind.VT: 1}
