from dataclasses import replace
from datetime import UTC, datetime

import pytest

import ecgviewer
from ecgviewer.core.beats import Origin
from ecgviewer.core.errors import EditError
from ecgviewer.core.notes import Notes, TimedNote
from ecgviewer.core.patient import Patient
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels, surest


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda study, beat: study.relabel([beat], "Z"), "'Z'"),
        (lambda study, beat: study.relabel([beat], "+"), "'+'"),
        (lambda study, beat: study.answer(beat, ""), "''"),
        (lambda study, beat: study.relabel([beat, 1], "V"), "sample 1"),
        (lambda study, beat: study.delete([0.5]), "0.5"),
        (lambda study, beat: study.insert(-1, "V"), "-1"),
        (lambda study, beat: study.insert(10**9, "V"), "1000000000"),
        (lambda study, beat: study.move(study.beats.sample[0], beat), "already"),
        (lambda study, beat: study.rhythm.mark(SpanKind.AF, 500, 400), "500"),
        (lambda study, beat: study.retrain(), "nothing to learn"),
    ],
)
def test_a_bad_edit_names_its_cause_and_changes_nothing(demo_study, edit, named):
    before = labels(demo_study)
    with pytest.raises(EditError) as raised:
        edit(demo_study, demo_study.beats.sample[5])
    assert named in str(raised.value)
    assert labels(demo_study) == before
    assert demo_study.undo_title is None


@pytest.mark.parametrize("apart", [0, 1, -12])
def test_inserting_beside_a_beat_labels_that_beat(demo_study, apart):
    before, (sample,) = labels(demo_study), surest(demo_study, "N")
    demo_study.insert(sample + apart, "V")
    assert labels(demo_study) == before | {sample: "V"}


def test_a_template_is_deleted_as_it_was_shown_without_its_beats_in_unreadable_time(demo_study):
    hidden = surest(demo_study, "V", 20)
    demo_study.confirm(hidden[:3])
    demo_study.rhythm.mark(SpanKind.UNREADABLE, 0, 50_000)
    shown = max(demo_study.snapshot().templates, key=lambda t: len(t.indices) * (t.symbol == "V"))
    samples = set(demo_study.beats.sample[shown.indices].tolist()) - set(hidden[:3])
    assert set(demo_study.templates.label(shown, None).changed.tolist()) == samples
    demo_study.rhythm.clear(SpanKind.UNREADABLE, 0, 50_000)
    early = {sample for sample in hidden[3:] if sample < 50_000}
    assert early and early <= labels(demo_study).keys()


def test_a_verdict_follows_its_episode_while_that_is_essentially_the_same(demo_study):
    def couplets():
        return demo_study.snapshot().episodes.of_kind(EpisodeKind.V_COUPLET)

    episode = couplets()[0]
    demo_study.rhythm.judge(episode, "rejected")
    demo_study.move(episode.start, episode.start - 4)
    assert couplets().start[couplets().rejected].tolist() == [episode.start - 4]
    demo_study.relabel([demo_study.beats.sample[demo_study.beats.sample > episode.stop][0]], "V")
    assert not demo_study.snapshot().episodes.rejected.any()


def test_two_windows_keep_each_others_notes_and_thresholds(demo_header):
    with ecgviewer.open_study(demo_header) as one, ecgviewer.open_study(demo_header) as two:
        one.set_notes(replace(one.notes, conclusion="Benign."))
        two.set_notes(replace(two.notes, bookmarks=(TimedNote(9, "here"),)))
        one.set_notes(replace(one.notes, bookmarks=(TimedNote(5, "there"),)))
        one.rhythm.set_thresholds(Thresholds(pause_s=2.5))
        two.rhythm.set_thresholds(Thresholds(vt_bpm=120))
        assert two.notes.conclusion == "Benign."
        assert [note.text for note in two.notes.bookmarks] == ["there", "here"]
        assert two.snapshot().thresholds == Thresholds(pause_s=2.5, vt_bpm=120)


def test_an_empty_edit_is_no_step(demo_study):
    demo_study.relabel([], "V")
    demo_study.set_notes(Notes())
    assert demo_study.status == "new"


def test_a_decision_keeps_who_when_and_what_the_model_first_said(demo_study):
    (sample,) = surest(demo_study, "V")
    assert demo_study.decision(sample) is None
    demo_study.relabel([sample], "F")
    demo_study.reviewer = "second"
    demo_study.relabel([sample], "A")
    decision = demo_study.decision(sample)
    assert (decision.reviewer, decision.model_symbol) == ("second", "V")
    assert decision.model_confidence > 0.9
    assert abs((datetime.now(UTC) - decision.time).total_seconds()) < 600
    demo_study.undo()
    assert demo_study.decision(sample).reviewer == "first"


def test_a_change_says_what_changed_to_those_who_listen(demo_study):
    heard = []
    demo_study.subscribe(heard.append)
    samples = surest(demo_study, "N", 3) + surest(demo_study, "V")
    demo_study.relabel(samples, "A")
    demo_study.undo()
    assert [change.summary for change in heard] == [
        "4 beats changed: 3 N to A, 1 V to A",
        "4 beats changed: 3 A to N, 1 A to V",
    ]
    assert heard[0].changed.tolist() == sorted(samples)


def test_a_script_cannot_change_labels_behind_the_review(demo_study):
    with pytest.raises(ValueError, match="read-only"):
        demo_study.beats.symbol[0] = "V"


def test_snap_finds_the_qrs_from_either_side(demo_study):
    for sample in surest(demo_study, "N", 10):
        assert abs(demo_study.snap(sample + 35) - sample) <= 6
        assert abs(demo_study.snap(sample - 35) - sample) <= 6


def test_a_template_label_is_remembered_as_such_and_spares_single_decisions(demo_study):
    def largest():
        return max(demo_study.snapshot().templates, key=lambda template: len(template.indices))

    first, *others = demo_study.beats.sample[largest().indices].tolist()
    demo_study.confirm([first])
    demo_study.templates.label(largest(), "L")
    assert labels(demo_study)[first] == "N"
    assert {labels(demo_study)[sample] for sample in others} == {"L"}
    assert demo_study.decision(others[0]).origin == Origin.TEMPLATE


def test_templates_split_and_merge_without_changing_labels(demo_study):
    before, templates = labels(demo_study), demo_study.snapshot().templates
    largest = max(templates, key=lambda template: len(template.indices))
    strays = demo_study.templates.least_typical_first(largest)[:7]
    demo_study.templates.split(largest, strays)
    halves = [t for t in demo_study.snapshot().templates if t.indices[0] in largest.indices]
    assert sorted(len(half.indices) for half in halves) == [7, len(largest.indices) - 7]
    demo_study.templates.merge(halves)
    assert len(demo_study.snapshot().templates) == len(templates)
    assert labels(demo_study) == before


def test_spans_are_marked_resized_layered_and_cleared(demo_study):
    def ours():
        return [(s.start, s.stop, s.kind) for s in demo_study.snapshot().spans if s.by_reviewer]

    demo_study.rhythm.mark(SpanKind.AF, 1000, 5000)
    demo_study.rhythm.resize(Span(1000, 5000, SpanKind.AF), 2000, 9000)
    demo_study.rhythm.mark(SpanKind.VT, 8000, 10000)
    demo_study.rhythm.clear(SpanKind.AF, 3000, 4000)
    assert ours() == [(2000, 3000, "AFIB"), (4000, 9000, "AFIB"), (8000, 10000, "VT")]


def test_notes_in_any_script_come_back_and_an_edit_reopens_a_finished_review(demo_header):
    notes = Notes(Patient(name="'); DROP TABLE steps;--"), (TimedNote(9, "головокружение 心悸"),))
    with ecgviewer.open_study(demo_header) as study:
        study.set_notes(notes)
        study.finish()
    assert [(e.status, e.patient) for e in Workspace().reviews()] == [
        ("finished", notes.patient.name)
    ]
    with ecgviewer.open_study(demo_header) as study:
        assert study.notes == notes
        study.delete([study.beats.sample[0]])
        assert study.status == "in review"
        study.undo()
        assert study.status == "finished"
