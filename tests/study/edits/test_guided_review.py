import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import ecgviewer
from ecgviewer.core.beats import Origin
from ecgviewer.core.spans import SpanKind
from ecgviewer.evaluation.records import analysed
from ecgviewer.study.edits.guided_review import Outlook
from ecgviewer.workspace.open_study import open_in, passing_copy
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels, surest
from tests.support.shipped import biased_model


def test_there_is_no_question_before_analysis_or_when_all_is_decided(
    demo_study, tmp_path, monkeypatch
):
    demo_study.confirm(demo_study.beats.sample)
    assert demo_study.next_question() is None
    assert demo_study.guide.outlook().wrong_labels == 0
    monkeypatch.setenv("ECGVIEWER_HOME", str(tmp_path))
    with ecgviewer.open_study(Workspace().demo()) as study:
        assert study.next_question() is None


def test_a_recording_too_long_to_hold_its_traits_is_reviewed_alike(demo_study, monkeypatch):
    def reviewed():
        with passing_copy(demo_study) as study:
            study.guide.skip(study.next_question())
            for sample in surest(study, "V", 3):
                study.answer(sample, "a")
            return labels(study), study.beats.confidence.tolist(), study.next_question()

    in_memory = reviewed()
    assert list(in_memory[0].values()).count("a") > 3
    monkeypatch.setattr("ecgviewer.formats.stored.row_file._MOST_HELD_BYTES", 0)
    assert reviewed() == in_memory


def test_no_beat_is_asked_twice_whether_answered_or_skipped(demo_study):
    asked = []
    for turn in range(14):
        asked.append(sample := demo_study.next_question())
        if turn % 2:
            demo_study.guide.skip(sample)
        else:
            demo_study.answer(sample, labels(demo_study)[sample])
    assert len(set(asked)) == 14
    assert demo_study.guide.answers == 7


def test_a_finer_symbol_carries_to_look_alikes_as_one_step(demo_study):
    before = labels(demo_study)
    answered, confirmed = surest(demo_study, "N", 2)
    demo_study.answer(answered, "L")
    after = labels(demo_study)
    assert after.keys() == before.keys()
    assert np.mean([after[sample] == "L" for sample in before if before[sample] == "N"]) > 0.8
    assert np.mean([after[sample] == "V" for sample in before if before[sample] == "V"]) > 0.95
    assert demo_study.decision(confirmed) is None
    assert demo_study.beats.origin[demo_study.beats.nearest(confirmed)] == Origin.FOLLOWED
    demo_study.undo()
    assert labels(demo_study) == before


def test_what_an_answer_would_change_is_what_it_changes(demo_study):
    (answered,) = surest(demo_study, "N")
    for sample, symbol in ((answered, "L"), (demo_study.next_question(), None)):
        steps, foreseen = demo_study.steps, demo_study.guide.would_change(sample, symbol)
        assert demo_study.steps == steps
        assert demo_study.answer(sample, symbol).changed.tolist() == sorted([sample, *foreseen])


STEPS = st.tuples(
    st.sampled_from(["answer", "correct", "noise", "af", "undo"]),
    st.integers(0, 30),
    st.sampled_from(["N", "L", "V", None]),
)


@settings(max_examples=10)
@given(steps=st.lists(STEPS, min_size=3, max_size=8))
def test_what_is_foreseen_stays_true_through_any_edits(analysed_workspace, steps):
    """One study remembers what it has foreseen, and the other is opened anew for each answer."""
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(shutil.copytree(analysed_workspace.root, Path(folder, "copy")))
        with open_in(workspace, workspace.demo()) as study:
            (asked,) = surest(study, "N")
            for action, number, symbol in steps:
                others = study.beats.sample[abs(study.beats.sample - asked) > 2000]
                other = int(others[number])
                if action == "answer":
                    study.answer(other, symbol)
                elif action == "correct":
                    study.relabel([other], symbol) if symbol else study.delete([other])
                elif action == "undo":
                    study.undo()
                else:
                    kind = SpanKind.AF if action == "af" else SpanKind.UNREADABLE
                    study.rhythm.mark(kind, other - 20, other + 1000)
                foreseen = study.guide.would_change(asked, "L").tolist()
                with passing_copy(study) as fresh:
                    changed = fresh.answer(asked, "L").changed
                    assert changed[changed != asked].tolist() == foreseen
                    study.answer(asked, "L")
                    assert np.array_equal(study.beats.confidence, fresh.beats.confidence)
                    study.undo()


def test_a_question_is_kept_through_a_few_corrections_and_nothing_else(demo_study):
    guide, question = demo_study.guide, demo_study.guide.question()
    others = surest(demo_study, "N", 30)
    demo_study.relabel(others[:3], "V")
    assert guide.still_stands(question)
    assert Outlook.of(question, guide.outlook().wrong_labels) == guide.outlook()
    for edit in (
        partial(demo_study.relabel, others, "V"),
        partial(demo_study.relabel, [question.sample], "Q"),
        partial(demo_study.answer, others[4], "N"),
        partial(demo_study.rhythm.mark, SpanKind.AF, 0, 9000),
    ):
        edit()
        assert not guide.still_stands(question)
        demo_study.undo()


def test_a_decided_beat_never_follows(demo_study):
    answered, confirmed = surest(demo_study, "N", 2)
    demo_study.confirm([confirmed])
    demo_study.answer(answered, "L")
    assert labels(demo_study)[confirmed] == "N"


def test_not_a_beat_on_a_plain_beat_does_not_wipe_out_the_rest(demo_study):
    (sample,) = surest(demo_study, "N")
    change = demo_study.answer(sample, None)
    assert sample not in labels(demo_study)
    assert len(change.changed) <= 5


def test_answers_mend_a_patient_in_whom_the_model_misses_s_beats(data, tmp_path):
    with analysed(data / "mitdb" / "223.hea", biased_model(tmp_path, -7)) as reviewer:
        before = reviewer.score().counts.errors
        reviewer.answer_questions(12)
        reviewer.study.retrain()
        assert np.count_nonzero(reviewer.study.beats.decided) <= 12
        assert reviewer.score().counts.errors < 0.9 * before


def test_answers_do_no_harm_where_the_classes_overlap(data):
    with analysed(data / "svdb" / "870.hea", None) as reviewer:
        before = reviewer.score().counts
        reviewer.answer_questions(12)
        reviewer.study.retrain()
        assert reviewer.score().counts.errors <= before.errors + 0.002 * before.sensitivity().total


def test_a_label_after_a_denial_removes_no_further_beat(demo_study):
    demo_study.answer(int(demo_study.beats.sample[demo_study.beats.confidence.argmin()]), None)
    for symbol in "NVAL":
        before = labels(demo_study)
        demo_study.answer(demo_study.next_question(), symbol)
        assert labels(demo_study).keys() >= before.keys()
    before = labels(demo_study)
    demo_study.retrain()
    assert labels(demo_study).keys() >= before.keys()
