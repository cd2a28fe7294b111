"""Reviews and models of every released format must open whole. The recording is a drawn signal."""

import json
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ecgviewer
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.core.notes import Notes, TimedNote
from ecgviewer.core.patient import Patient
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.exported_summary import exported_summary
from ecgviewer.formats.stored.model_file import MODEL_FORMAT_VERSION
from ecgviewer.study.storage import stored_analysis
from ecgviewer.study.storage.records import AnsweredStretch, Stroke
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.store import REVIEW_FORMAT_VERSION
from ecgviewer.workspace.open_study import open_in, passing_study
from ecgviewer.workspace.shared.moving import move_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.clinic import PHYSICIAN, TECHNICIAN
from tests.support.labels import labels
from tests.support.scripted import FS, Script, between_sinus

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(params=range(1, REVIEW_FORMAT_VERSION + 1))
def stored(request):
    return FIXTURES / f"version_{request.param}"


@pytest.fixture
def expected(stored):
    return json.loads((stored / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("moved", [False, True])
def test_a_stored_review_opens_with_every_decision_and_its_history(
    stored, expected, moved, request, monkeypatch
):
    Workspace().add_review_file(stored / "drawn.ecgreview")
    if moved:  # into a shared clinic, and opened at another desk
        clinic = request.getfixturevalue("clinic")
        outcomes = move_in(Workspace(), clinic.workspace(PHYSICIAN))
        assert [outcome for _, outcome in outcomes] == ["moved in"]
        clinic.sit_at(monkeypatch, TECHNICIAN)
    with ecgviewer.open_study(stored / "drawn.hea") as study:
        beats, snapshot = study.beats, study.snapshot()
        assert study.analyzed and study.retrained and study.imported and not study.warnings
        assert beats.sample.tolist() == expected["sample"]
        assert "".join(beats.symbol) == expected["symbol"]
        assert "".join(map(str, beats.origin)) == expected["origin"]
        assert beats.cluster.tolist() == expected["cluster"]
        assert study.notes == Notes(
            Patient(identifier="drawn-1"),
            (TimedNote(3000, "Ω diary"),),
            (TimedNote(5000, "bookmark"),),
            "A drawn signal; no patient.",
        )
        assert Span(11500, 11900, SpanKind.UNREADABLE, by_reviewer=True) in snapshot.spans
        verdicts = {
            f"{e.kind}:{e.start}:{e.stop}": e.verdict for e in snapshot.episodes if e.verdict
        }
        assert (verdicts, snapshot.thresholds.pause_s) == (expected["verdicts"], 1.6)
        assert (study.status, snapshot.reviewers) == ("finished", ("first", "second"))

        study.redo()
        assert "L" in study.beats.symbol
        for _ in range(expected["steps"] + 1):
            assert study.undo()
        assert "".join(study.beats.symbol) == expected["unedited"]


def test_a_stored_review_shows_what_it_did_whatever_is_installed_now(stored, monkeypatch):
    shown = json.loads((stored / "shown.json").read_text(encoding="utf-8"))
    other_guide = shipped_settings()._replace(detector=np.float32([0.1, -5]))
    monkeypatch.setattr(stored_analysis, "shipped_settings", lambda: other_guide)
    monkeypatch.setattr(Thresholds.__init__, "__defaults__", (5, 6, 90, 95, 5, 2, 199, 9, 199, 9))
    folder = Workspace().review_folder(Workspace().add_review_file(stored / "drawn.ecgreview").id)
    with ecgviewer.open_study(stored / "drawn.hea") as study:
        for expected in (shown["finished"], shown["unedited"]):
            episodes = [[e.kind, e.start, e.stop, e.verdict] for e in study.snapshot().episodes]
            assert episodes == expected["episodes"]
            rhythms = [list(vars(each).values()) for each in study.rhythms]
            assert rhythms == expected.get("rhythms", rhythms) and rhythms[0][1] == 0
            assert study.beats.confidence == pytest.approx(expected["confidence"], abs=1e-6)
            while study.undo():
                pass
    with closing(sqlite3.connect(folder / "review.sqlite")) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (REVIEW_FORMAT_VERSION,)


def test_a_review_of_format_1_is_offered_a_newer_analysis_that_keeps_its_decisions():
    stored = FIXTURES / "version_1"
    Workspace().add_review_file(stored / "drawn.ecgreview")
    with open_in(Workspace(), stored / "drawn.hea", in_process=True) as study:
        before, snapshot, steps = labels(study), study.snapshot(), study.steps
        decided = {sample: before[sample] for sample in study.beats.sample[study.beats.decided]}
        assert exported_summary(snapshot.summary)["versions"]["program"] == "0.1.0"
        assert "av_block" in exported_summary(snapshot.summary)["not_looked_for"]
        study.analyze()
        assert (study.steps, study.newer_model) == (steps, "holternet")

        study.analyze("holternet")
        assert (study.steps, study.newer_model) == (steps + 1, None)
        assert decided.items() <= labels(study).items()
        assert study.snapshot().episodes.confirmed.sum() == 1
        assert (
            exported_summary(study.snapshot().summary)["versions"]["program"]
            == ecgviewer.__version__
        )
        study.undo()
        assert (labels(study), study.status) == (before, "finished")


def test_the_marks_and_answers_of_format_2_keep_their_meaning_and_can_be_taken_off(scripted):
    script, (af, fast) = between_sinus(Script.missed_af, Script.tachycardia_called_s)
    study = scripted(script)
    vt, review = (af[0] + 2000, af[0] + 4000), Review(study.folder, FS, study.recording.n_samples)
    with closing(review.store):
        stretches = (AnsweredStretch(*af, "af", True), AnsweredStretch(*fast, "sinus", False))
        painted = (Stroke(*vt, SpanKind.VT, True),)
        documents = replace(review.state.documents, stretches=stretches, painted=painted)
        review.commit("As format 2 stored them", documents=documents)
    study.catch_up()
    assert [span.kind for span in study.snapshot().spans] == ["AFIB", "VT", "AFIB"]
    assert {symbol for sample, symbol in labels(study).items() if not vt[0] <= sample < vt[1]} == {
        "N"
    }
    assert "V" not in study.beats.symbol
    study.set_rhythm(*vt, None)
    assert study.snapshot().spans == (Span(*af, SpanKind.AF),)


def test_arrays_that_numpy_2_0_stored_can_be_exported_and_retrained(tmp_path):
    stored = FIXTURES / "version_1"
    folder = Workspace().review_folder(Workspace().add_review_file(stored / "drawn.ecgreview").id)
    for file in folder.glob("*.npz"):
        with zipfile.ZipFile(file, "a") as archive, archive.open("allow_pickle.npy", "w") as member:
            np.save(member, False)
    with open_in(Workspace(), stored / "drawn.hea", in_process=True) as study:
        assert len(study.export(tmp_path)) == 3
        study.retrain()


def test_a_stored_review_can_be_answered_and_retrained(stored):
    Workspace().add_review_file(stored / "drawn.ecgreview")
    with open_in(Workspace(), stored / "drawn.hea", in_process=True) as study:
        study.answer(sample := study.next_question(), "N")
        study.retrain()
        assert study.decision(sample) is not None
        assert study.new_corrections == 0


@pytest.mark.parametrize("stored", range(1, MODEL_FORMAT_VERSION + 1), indirect=True)
def test_a_stored_model_labels_as_it_did(stored, expected):
    card = Workspace().models.add(stored / "patient.safetensors")
    with passing_study(stored / "drawn.hea") as study:
        study.analyze(card.name)
        assert study.model == card.name
        assert "".join(study.beats.symbol) == expected["labels_of_model"]
