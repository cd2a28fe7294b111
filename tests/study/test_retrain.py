"""Retrain as people use it: a few mistakes put right, and one click."""

import numpy as np
import pytest

import ecgviewer
from ecgviewer.core.beats import Origin
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import Group
from ecgviewer.evaluation.records import analysed
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.episodes.episode import V_RUN_KINDS
from ecgviewer.formats.stored.array_file import read_arrays
from ecgviewer.training.reviews.habits import HABITS
from ecgviewer.workspace.open_study import passing_copy
from tests.support.labels import labels, surest, teach_half_of_v
from tests.support.scripted import between_sinus
from tests.support.shipped import biased_model


@pytest.fixture(scope="module")
def unseen(data):
    """A validation patient with several kinds of mistake."""
    with analysed(data / "mitdb" / "223.hea", None) as reviewer:
        yield reviewer.study


@pytest.fixture(scope="module")
def biased(request, data, tmp_path_factory):
    """The same patient, analysed by a network whose odds of S are shifted, so that it errs."""
    model = biased_model(tmp_path_factory.mktemp("model"), request.param)
    with analysed(data / "mitdb" / "223.hea", model) as reviewer:
        yield reviewer.study


def corrected(study, habit, mark_seen):
    """Wrong labels and V sensitivity, before Retrain and after."""
    reviewer, results = SimulatedReviewer(study), []
    reviewer.correct(HABITS[habit], 5, np.random.default_rng(0), mark_seen=mark_seen)
    for retrain in (False, True):
        if retrain and study.new_corrections:
            study.retrain()
        found = reviewer.score(start_s=0).counts.sensitivity(Group.V)
        results.append((reviewer.wrong_labels(), found.percent))
    return zip(*results, strict=True)


@pytest.mark.parametrize(
    ("biased", "habit", "mark_seen", "share_left"),
    [
        (-7, "start", True, 0.75),
        (-7, "start", False, 0.95),
        (-7, "scattered", False, 0.9),
        (7, "only-s", True, 1),
    ],
    indirect=["biased"],
    scope="module",
)
def test_five_corrections_and_retrain_mend_others(biased, habit, mark_seen, share_left):
    with passing_copy(biased) as study:
        (before, after), (v_before, v_after) = corrected(study, habit, mark_seen)
    assert after <= share_left * before
    assert v_after >= v_before - 0.2


@pytest.mark.parametrize("habit", ["only-v", "lopsided-s"])
def test_one_sided_corrections_do_the_shipped_network_no_harm(unseen, habit):
    with passing_copy(unseen) as study:
        (before, after), (v_before, v_after) = corrected(study, habit, mark_seen=False)
    assert after <= before < 45
    assert v_after >= v_before - 0.2


def test_two_corrections_do_a_real_patient_no_harm(data):
    """Two of this patient's S calls are V, and look much like the two dozen that are right."""
    with analysed(data / "svdb" / "886.hea", None) as reviewer:
        (before, after), _ = corrected(reviewer.study, "only-s", mark_seen=False)
    assert after <= before


def test_two_corrections_do_not_empty_a_group(scripted):
    study = scripted(between_sinus(lambda script: script.sinus(78, symbol="NNS"), read=True)[0])
    study.relabel(surest(study, "S", 2), "V")
    study.retrain()
    assert np.count_nonzero(study.beats.symbol == "S") > 24 / 2


def test_corrections_do_not_spread_with_the_next_answer(unseen):
    with passing_copy(unseen) as plain, passing_copy(unseen) as study:
        SimulatedReviewer(study).correct(HABITS["start"], 5, np.random.default_rng(0))
        (usual,) = surest(plain, "N")
        changes = [each.answer(usual, "N").changed for each in (plain, study)]
    assert set(changes[1]) <= set(changes[0])


@pytest.mark.parametrize(("old", "new"), [("N", "V"), ("N", "A"), ("N", "L"), ("V", "N")])
def test_one_odd_beat_stays_one_odd_beat(demo_study, old, new):
    demo_study.relabel(surest(demo_study, old), new)
    before = labels(demo_study)
    result = demo_study.retrain()
    assert labels(demo_study) == before
    assert "the labels stay as they were" in result.verdict
    assert (demo_study.retrained, demo_study.new_corrections) == (False, 0)


def test_a_retrain_that_is_no_better_says_so_and_is_still_one_step(demo_study):
    for sample, symbol in zip(surest(demo_study, "N", 200)[::60], "VAFQ", strict=True):
        demo_study.relabel([sample], symbol)
    demo_study.mark_seen(0, demo_study.recording.n_samples)
    before = labels(demo_study)
    for _ in range(2):
        assert demo_study.retrain().verdict.startswith("Retrain was no better")
    assert labels(demo_study) == before
    assert [demo_study.undo().title for _ in range(2)] == ["Undo: Retrain"] * 2
    demo_study.relabel(surest(demo_study, "V"), "F")  # the undone steps go, but not the analysis
    assert demo_study.next_question() is not None


def test_several_corrections_carry_a_finer_symbol_to_their_shape(demo_study):
    before = labels(demo_study)
    demo_study.relabel(surest(demo_study, "N", 4), "L")
    demo_study.retrain()
    after = labels(demo_study)
    assert after.keys() == before.keys()
    assert np.mean([after[sample] == "L" for sample in before if before[sample] == "N"]) > 0.8
    assert np.mean([after[sample] == "V" for sample in before if before[sample] == "V"]) > 0.95


def test_what_was_read_and_left_standing_holds_corrections_back(demo_study):
    def changed_by_retrain(study):
        study.relabel(study.beats.sample[study.beats.symbol == "V"][::12], "a")
        return len(study.retrain().changed)

    with passing_copy(demo_study) as unread:
        demo_study.mark_seen(0, demo_study.recording.n_samples)
        assert changed_by_retrain(demo_study) < changed_by_retrain(unread) / 4


def test_retrain_in_small_pieces_gives_what_it_gives_on_the_whole(unseen, monkeypatch):
    def retrained(piece):
        monkeypatch.setattr("ecgviewer.adaptation.likeness._PIECE", piece)
        monkeypatch.setattr("ecgviewer.adaptation.propagation._BEATS_AT_ONCE", piece)
        monkeypatch.setattr("ecgviewer.formats.stored.row_file._MOST_AT_ONCE", piece)
        with passing_copy(edited) as study:
            assert len(study.retrain().changed) > 20
            return study.beats, study.next_question()

    with passing_copy(unseen) as edited:
        SimulatedReviewer(edited).answer_questions(2)
        edited.delete(edited.beats.sample[[10, 700]])
        edited.insert(int(edited.beats.sample[1500:1502].mean()), "N")
        teach_half_of_v(edited)
        (whole, question), (pieces, same_question) = retrained(10**6), retrained(97)
    assert np.array_equal(whole.sample, pieces.sample)
    assert np.array_equal(whole.symbol, pieces.symbol)
    assert np.allclose(whole.probabilities, pieces.probabilities, atol=0.01)
    assert question == same_question


def test_retrain_changes_the_features_of_the_beats_on_screen_alone(demo_study):
    def features(file):
        return read_arrays(file, "features")["features"]

    files = set(demo_study.folder.glob("*.npz"))
    (first,) = (file for file in files if "features" in read_arrays(file))
    demo_study.delete(demo_study.beats.sample[[10]])
    teach_half_of_v(demo_study)
    demo_study.retrain()
    (latest,) = set(demo_study.folder.glob("*.npz")) - files
    assert np.flatnonzero((features(first) == features(latest)).all(axis=1)).tolist() == [10]


def test_a_group_is_taken_back_as_one_step_and_stays_back(demo_study):
    teach_half_of_v(demo_study)
    group = demo_study.retrain().relabellings[0]
    assert group.title == f"{len(group.samples)} V to a"
    kept, *others = group.samples.tolist()
    demo_study.confirm([kept])
    demo_study.take_back(group)
    with pytest.raises(EditError, match="left to take back"):
        demo_study.take_back(group)
    assert demo_study.new_corrections == len(group.samples)
    demo_study.retrain()
    now = labels(demo_study)
    assert (now[kept], {now[sample] for sample in others}) == ("a", {"V"})
    assert demo_study.decision(others[0]).origin == Origin.TEMPLATE


def test_retrain_keeps_the_longest_ventricular_run_and_names_one_that_it_removes(scripted):
    script, (singles, short, longest) = between_sinus(
        lambda script: script.sinus(120, symbol="NNV"),
        lambda script: script.sinus(3, 0.7, "V"),
        lambda script: script.sinus(5, 0.7, "V"),
        read=True,
    )
    study = scripted(script)
    beats = study.beats
    study.relabel(beats.sample[(beats.symbol == "V") & (beats.sample < singles[1])][::2], "a")
    result = study.retrain()
    assert set(study.beats.symbol[study.beats.between(*longest)]) == {"V"}
    (gone,) = result.vanished
    assert gone.kind in V_RUN_KINDS and short[0] <= gone.start < short[1]
    assert result.warning.startswith("No longer found: ") and "3 beats" in result.warning


def test_an_answer_that_waits_for_a_second_look_waits_through_retrain(scripted):
    study = scripted(between_sinus(lambda script: script.sinus(180, symbol="NNS"), read=True)[0])
    study.answer(surest(study, "S")[0], "N")
    study.confirm(surest(study, "N", 3))
    study.retrain()
    assert np.count_nonzero(study.beats.symbol == "S") == 59
    assert labels(study)[study.next_question()] == "S"


def test_a_symbol_that_goes_by_timing_is_not_carried_to_beats_that_are_timed_otherwise(scripted):
    script, (early, late) = between_sinus(
        lambda script: script.sinus(60, np.resize([0.8, 1.0, 0.5], 60), "NNS"),
        lambda script: script.sinus(30, np.resize([0.8, 0.8, 1.2], 30), "NNS"),
        read=True,
    )
    script.scatter = 0.03  # so that only their timing tells them apart
    study = scripted(script)
    study.relabel(study.beats.sample[study.beats.between(*late)][2::3][:3], "e")
    study.retrain()
    assert set(study.beats.symbol[study.beats.between(*early)]) == {"N", "S"}
    assert set(study.beats.symbol[study.beats.between(*late)]) == {"N", "e"}


def test_reading_is_stored_but_is_no_edit(demo_header):
    with ecgviewer.open_study(demo_header) as study, ecgviewer.open_study(demo_header) as other:
        before, first_minute = labels(study), study.beats.between(0, 21_600)
        study.mark_seen(0, 10_000)
        assert (study.status, study.undo_title, study.new_corrections) == ("new", None, 0)
        study.finish()
        other.mark_seen(9_000, 21_600)
        study.mark_seen(0, 50)
    with ecgviewer.open_study(demo_header) as study:
        assert study.seen.tolist() == study.beats.sample[first_minute].tolist()
        assert (study.status, study.steps, labels(study)) == ("finished", 1, before)
        assert study.snapshot().summary.review.reviewed_percent == 0
        study.undo()
        assert len(study.seen) == first_minute.stop


@pytest.mark.parametrize("ends", [(500, 400), (10**9, 10**9 + 5), (0.5, 9), (-9, -3)])
def test_a_range_that_cannot_have_been_read_is_refused(demo_study, ends):
    with pytest.raises(EditError, match=str(ends[0])):
        demo_study.mark_seen(*ends)
    assert not len(demo_study.seen)


def test_labels_that_were_read_and_then_undone_teach_nothing(demo_study):
    with passing_copy(demo_study) as plain:
        demo_study.answer(*surest(demo_study, "V"), "/")
        demo_study.answer(demo_study.next_question(), "/")  # a large change needs a second look
        assert np.sum(demo_study.beats.symbol == "/") > 20
        for sample in demo_study.beats.sample[demo_study.beats.symbol == "/"]:
            demo_study.mark_seen(sample, sample + 1)
        demo_study.undo()
        demo_study.undo()
        for study in (plain, demo_study):
            teach_half_of_v(study)
            study.retrain()
        assert labels(demo_study) == labels(plain)
