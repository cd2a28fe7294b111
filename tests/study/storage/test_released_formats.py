"""Reviews and models of every released format must open whole. The recording is a drawn signal."""

import json
from pathlib import Path

import pytest

import ecgviewer
from ecgviewer.core.notes import Notes, Patient, TimedNote
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.formats.model_file import MODEL_FORMAT_VERSION
from ecgviewer.study.storage.store import REVIEW_FORMAT_VERSION
from ecgviewer.workspace.open_study import open_in, passing_study
from ecgviewer.workspace.workspace import Workspace

FIXTURES = Path(__file__).parents[2] / "fixtures"
VERSIONS = range(1, max(REVIEW_FORMAT_VERSION, MODEL_FORMAT_VERSION) + 1)


@pytest.fixture(params=VERSIONS)
def stored(request):
    return FIXTURES / f"version_{request.param}"


@pytest.fixture
def expected(stored):
    return json.loads((stored / "expected.json").read_text(encoding="utf-8"))


def test_a_stored_review_opens_with_every_decision_and_its_history(stored, expected):
    Workspace().add_review_file(stored / "drawn.ecgreview")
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
        assert (snapshot.verdicts, snapshot.thresholds.pause_s) == (expected["verdicts"], 1.6)
        assert (study.status, snapshot.reviewers) == ("finished", ("first", "second"))

        study.redo()
        assert "L" in study.beats.symbol
        for _ in range(expected["steps"] + 1):
            assert study.undo()
        assert "".join(study.beats.symbol) == expected["unedited"]


def test_a_stored_review_can_be_answered_and_retrained(stored):
    Workspace().add_review_file(stored / "drawn.ecgreview")
    with open_in(Workspace(), stored / "drawn.hea", in_process=True) as study:
        study.answer(sample := study.next_question(), "N")
        study.retrain()
        assert study.decision(sample) is not None
        assert study.new_corrections == 0


def test_a_stored_model_labels_as_it_did(stored, expected):
    card = Workspace().models.add(stored / "patient.safetensors")
    with passing_study(stored / "drawn.hea") as study:
        study.analyze(card.name)
        assert study.model == card.name
        assert "".join(study.beats.symbol) == expected["labels_of_model"]
