import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecgviewer
from ecgviewer.core.beats import Origin
from ecgviewer.core.errors import EditError
from ecgviewer.core.notes import Notes, Patient, TimedNote
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels, surest

EDITS = st.tuples(
    st.sampled_from(["relabel", "delete", "insert", "move", "undo", "redo", "reopen"]),
    st.lists(st.integers(0, 20), min_size=1, max_size=4),
    st.sampled_from("NVAL/F"),
)


@settings(max_examples=25)
@given(edits=st.lists(EDITS, max_size=20))
def test_any_edits_undos_and_reopenings_match_a_dictionary(analysed_workspace, edits):
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(shutil.copytree(analysed_workspace.root, Path(folder, "copy")))
        study = open_in(workspace, workspace.demo())
        history, position = [labels(study)], 0
        places = [sample + shift for sample in list(history[0])[:7] for shift in (0, 1, 30)]
        for action, numbers, symbol in edits:
            expected = dict(history[position])
            chosen = [sorted(expected)[number] for number in numbers]
            place = places[numbers[-1]]
            if action == "relabel":
                study.relabel(chosen, symbol)
                expected |= dict.fromkeys(chosen, symbol)
            elif action == "delete":
                study.delete(chosen)
                expected = {s: label for s, label in expected.items() if s not in chosen}
            elif action == "insert" and place not in expected:
                study.insert(place, symbol)
                expected[place] = symbol
            elif action == "move" and place not in expected:
                study.move(chosen[0], place)
                expected[place] = expected.pop(chosen[0])
            else:
                if action == "undo":
                    assert (study.undo() is None) == (position == 0)
                    position = max(position - 1, 0)
                elif action == "redo":
                    study.redo()
                    position = min(position + 1, len(history) - 1)
                else:
                    study.close()
                    study = open_in(workspace, workspace.demo())
                assert labels(study) == history[position]
                continue
            history[position + 1 :] = [expected]
            position += 1
            assert labels(study) == expected
            assert np.all(np.diff(study.beats.sample) > 0)
        study.close()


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
        (lambda study, beat: study.insert(beat, "V"), "already"),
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


def test_spans_are_marked_resized_displaced_and_cleared(demo_study):
    def ours():
        return [(s.start, s.stop, s.kind) for s in demo_study.snapshot().spans if s.by_reviewer]

    demo_study.rhythm.mark(SpanKind.AF, 1000, 5000)
    demo_study.rhythm.resize(Span(1000, 5000, SpanKind.AF), 2000, 9000)
    demo_study.rhythm.mark(SpanKind.VT, 8000, 10000)
    demo_study.rhythm.clear(SpanKind.AF, 3000, 4000)
    assert ours() == [(2000, 3000, "AFIB"), (4000, 8000, "AFIB"), (8000, 10000, "VT")]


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
