import os
import sqlite3
import time
from dataclasses import replace

import pytest

import ecgviewer
from ecgviewer.findings.calls import Call, CallRules
from ecgviewer.study.storage.reminders import Triage
from ecgviewer.workspace.workspace import Workspace


@pytest.fixture
def settled(demo_header, home):
    """A review of a patient, whose line is in the index."""
    with ecgviewer.open_study(demo_header) as study:
        study.set_patient(name="Test Patient", identifier="T-1")
    for file in study.folder.iterdir():
        os.utime(file, (time.time() - 60,) * 2)
    return Workspace().reviews()


def test_an_unchanged_review_is_listed_without_being_opened(settled, monkeypatch):
    monkeypatch.delattr(sqlite3, "connect")
    assert Workspace().reviews() == settled and settled[0].findings.figures.beats > 300


def test_the_index_follows_edits_damage_and_removal(settled, demo_header, home):
    workspace, index = Workspace(), home / "worklist.index"
    whole = index.read_bytes()
    index.write_bytes(whole[:-9])
    assert workspace.reviews() == settled and index.read_bytes() == whole
    with ecgviewer.open_study(demo_header) as study:
        study.set_patient(name="Renamed")
        assert workspace.reviews()[0].patient == "Renamed"
    (study.folder / "review.sqlite").write_bytes(b"damaged")
    entries, (unreadable,) = workspace.worklist()
    index.write_bytes(whole)
    workspace.remove(unreadable)
    assert not entries and b"Test Patient" not in index.read_bytes()


def test_the_clinic_s_list_of_calls_orders_the_lines(settled):
    def line(name, **sizes):
        return replace(settled[0], id=name, findings=Triage(1, name, False, "", sizes))

    def order(rules):
        return [each.id for each in sorted(lines, key=lambda each: each.priority(rules))]

    lines = [line("none"), line("af", af=40), line("pause", pause=3.5), line("vt", vt=4)]
    lines += [
        replace(line("unknown"), findings=None),
        replace(line("done", vf=9), status="finished"),
    ]
    assert order(CallRules()) == ["pause", "af", "unknown", "none", "vt", "done"]
    assert order(CallRules({Call.VT: 3, Call.AF: 30}))[:3] == ["vt", "af", "unknown"]
