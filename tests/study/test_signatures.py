"""Signing, amending and the audit trail. Most tests print a stand-in for the report, for speed."""

import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecgviewer
from ecgviewer.cli.main import main
from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import EcgViewerError, SignedError, StorageError
from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import Role, User, login_name
from ecgviewer.formats.wfdb.annotations import write_annotations
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels
from tests.support.pdfs import poppler
from tests.support.signing import sign

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCRIPT = """
import sys, ecgviewer
from concurrent.futures import ThreadPoolExecutor
with ecgviewer.open_study(sys.argv[1]) as study:
    study.set_patient(name="Test Patient", identifier="T-1", birth_date="1950-01-02", sex="F")
    study.sign("Reader A", "First words")
    study.relabel(study.beats.sample[:3], "V")
    ThreadPoolExecutor().submit(study.sign, "Reader B", "Second words").result()
    study.delete(study.beats.sample[:1])
assert "PySide6" not in sys.modules
"""


def told(study):
    return [(each.user, each.action, each.deed.subject) for each in study.audit()]


def test_a_plain_script_signs_and_each_version_is_reprinted_byte_for_byte(
    demo_header, tmp_path, capsys
):
    def report(*flags):
        out = tmp_path / "report.pdf"
        assert main(["report", str(demo_header), "--out", str(out), "--force", *flags]) == 0
        return out.read_bytes()

    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    subprocess.run([sys.executable, "-c", SCRIPT, demo_header], env=environment, check=True)
    first, second, unsigned = report("--version", "1"), report("--version", "2"), report()
    assert first.startswith(b"%PDF") and len({first, second, unsigned}) == 3
    with ecgviewer.open_study(demo_header) as study:
        study.undo()
        assert [(e.action, e.version) for e in study.audit()[-4:-1]] == [
            ("export", version) for version in (1, 2, None)
        ]
    assert (report(), report("--version", "1")) == (second, first)
    assert report("--form", "short") == report("--form", "short", "--version", "2") != second
    for wrong in ("0", "3", "-1"):
        out = str(tmp_path / "none.pdf")
        assert main(["report", str(demo_header), "--out", out, "--version", wrong]) == 1
        assert "its last is version 2" in capsys.readouterr().err
    report()
    text = " ".join(poppler("pdftotext", "-l", "1", tmp_path / "report.pdf", "-").split())
    for part in ("Test Patient", "Second words", "Signed by Reader B", "replaces version 1"):
        assert part in text


def test_an_edit_begins_an_amendment_and_no_undo_takes_a_signature_back(demo_study):
    study, sample = demo_study, demo_study.beats.sample[3]
    study.relabel(sample, "F")
    first = sign(study, "Reader A")
    assert (study.stage, study.status, study.snapshot().signature) == ("signed", "finished", first)
    study.undo()
    snapshot = study.snapshot()
    assert (study.stage, snapshot.signature, snapshot.replaces) == ("amending", None, first)
    study.redo()
    assert (study.stage, study.snapshot().replaces) == ("signed", None)

    # Another step in the place of the signed one is not what was signed.
    study.undo()
    study.relabel(sample, "Q")
    assert (study.stage, study.status) == ("amending", "in review")
    second = sign(study, "Reader B", "Amended")
    assert (second.version, study.snapshot().replaces) == (2, first)
    while study.undo():
        assert study.stage == "amending"
    assert [study.signatures.pdf(n) for n in (1, 2)] == [b"1 Reader A full", b"2 Reader B full"]
    assert [each.notes.conclusion for each in study.signatures.versions] == ["", "Amended"]


@given(actions=st.lists(st.sampled_from(["edit", "undo", "redo", "sign"]), max_size=12))
@settings(max_examples=15)
def test_a_review_is_signed_exactly_while_it_is_as_it_was_last_signed(actions):
    with tempfile.TemporaryDirectory() as folder:
        opened = partial(open_in, Workspace(Path(folder)), FIXTURES / "version_3" / "drawn.hea")
        signed_beats, trail = None, []
        for number, action in enumerate(actions, 1):
            with opened() as study:
                if action == "edit":
                    study.insert(300 * number, "N")
                elif action == "sign":
                    sign(study)
                    signed_beats = labels(study)
                else:
                    getattr(study, action)()
                assert (study.stage == "signed") == (labels(study) == signed_beats)
                assert study.audit()[: len(trail)] == trail
                trail = study.audit()
                assert len(study.signatures.versions) == actions[:number].count("sign")


def test_a_signed_review_of_format_3_opens_with_its_reports_and_its_trail():
    Workspace().add_review_file(FIXTURES / "version_3" / "signed.ecgreview")
    with ecgviewer.open_study(FIXTURES / "version_3" / "drawn.hea") as study:
        snapshot = study.snapshot()
        assert (study.stage, snapshot.unsigned, snapshot.signature.version) == ("signed", "", 2)
        assert (snapshot.replaces.signer, snapshot.pre_read.user) == ("Reader A", "Technician A")
        assert snapshot.summary.start == "2020-01-02T03:04:00"
        assert study.signatures.pdf(1, Form.SHORT) == b"1 Reader A short"
        assert " ".join(each.action for each in study.audit()) == (
            "edit edit edit pre_read edit sign undo edit sign"
        )


def test_the_released_finish_still_closes_and_reopens_with_no_signature(demo_study):
    demo_study.finish()
    assert (demo_study.stage, demo_study.signatures.versions) == ("finished", ())
    sign(demo_study)
    demo_study.finish()
    assert demo_study.stage == "signed"
    demo_study.finish(False)
    assert (demo_study.stage, demo_study.status) == ("amending", "in review")


def test_a_locked_signature_refuses_every_edit(demo_study):
    demo_study.confirm(demo_study.beats.sample[:1])
    sign(demo_study)
    demo_study.signatures.locked = True
    for edit in (demo_study.undo, lambda: demo_study.set_patient(name="Test Patient")):
        with pytest.raises(SignedError):
            edit()
    assert demo_study.stage == "signed"


def test_a_technician_hands_on_and_cannot_sign(demo_study):
    demo_study.user = User("Technician A", Role.TECHNICIAN)
    with pytest.raises(EcgViewerError, match="Only a physician"):
        demo_study.sign("Technician A", "Words")
    demo_study.signatures.hand_on()
    assert [(e.stage, e.reader) for e in Workspace().reviews()] == [("pre-read", "Technician A")]
    demo_study.user = User("Reader A")
    sign(demo_study, "Reader A")
    assert demo_study.snapshot().pre_read.user == "Technician A"
    assert [(e.stage, e.reader) for e in Workspace().reviews()] == [("signed", "Reader A")]


@pytest.mark.parametrize("signer", ["", "  ", None, "two\nlines", "x" * 300])
def test_a_signature_needs_a_name(demo_study, signer):
    with pytest.raises(EcgViewerError, match="name"):
        demo_study.sign(signer, "Words")
    assert (demo_study.audit(), demo_study.notes.conclusion) == ([], "")


def test_what_another_window_edits_while_the_report_is_written_is_not_signed(demo_study):
    draft = demo_study.signatures.draft("Reader A", "Words")
    with ecgviewer.open_study(demo_study.recording.path) as other:
        other.delete(other.beats.sample[:1])
    with pytest.raises(EcgViewerError, match="not signed"):
        demo_study.signatures.sign(draft, {Form.FULL: b"stale"})
    assert (demo_study.signatures.versions, demo_study.notes.conclusion) == ((), "")


@pytest.mark.parametrize("started", [False, True])
def test_signing_waits_for_the_analysis(started):
    with open_in(Workspace(), FIXTURES / "version_3" / "drawn.hea", in_process=True) as study:
        if started:
            study.start_analysis()
        study.sign("Reader A", "Words")
        assert study.analyzed and study.stage == "signed"
        assert study.signatures.current.figures.beats == study.snapshot().summary.total_beats > 0


def test_the_trail_keeps_what_was_undone_and_says_who_did_it_and_where(demo_study, tmp_path):
    study, samples = demo_study, demo_study.beats.sample[3:6]
    study.relabel(samples, "F")
    study.reviewer = "second"
    study.undo()
    study.set_rhythm(9000, 12000, "af")
    study.set_rhythm(10000, 11000, None)
    study.rhythm.judge(study.snapshot().episodes[0], "confirmed")
    study.move(samples[0], samples[0] + 3)
    study.set_patient(name="Test Patient")
    study.export(tmp_path)
    sign(study, "Reader A", "Words")
    assert told(study) == [
        ("first", "edit", "beats"),
        ("second", "undo", "beats"),
        *[("second", "edit", s) for s in ("rhythm", "rhythm", "episode", "moved_beat", "patient")],
        ("second", "export", "labels"),
        ("Reader A", "edit", "conclusion"),
        ("Reader A", "sign", "report"),
    ]
    deeds = [each.deed for each in study.audit()]
    assert (deeds[0].place, deeds[0].beats, deeds[0].code) == ((samples[0], samples[2] + 1), 3, "F")
    assert [(deed.place, deed.code) for deed in deeds[2:4]] == [
        ((9000, 12000), "AFIB"),
        ((9000, 12000), ""),
    ]
    assert deeds[6].changes == (("name", "", "Test Patient"),)

    with closing(sqlite3.connect(study.folder / "review.sqlite")) as connection:
        for table in ("audit", "versions", "reports"):
            for statement in (f"DELETE FROM {table}", f"UPDATE {table} SET record = x'00'"):
                with pytest.raises(sqlite3.IntegrityError, match="only grows"):
                    connection.execute(statement)


def test_a_colleague_gets_the_signed_reports_and_the_trail(demo_study, tmp_path):
    sign(demo_study, "Reader A", "Words")
    before = demo_study.audit()
    demo_study.save_copy(tmp_path / "copy.ecgreview")
    assert told(demo_study)[-1] == ("first", "export", "review")
    (other := Workspace(tmp_path / "other")).add_review_file(tmp_path / "copy.ecgreview")
    with open_in(other, other.demo()) as study:
        assert (study.stage, study.audit()) == ("signed", before)
        assert study.signatures.pdf(1) == b"1 Reader A full"


def test_a_signature_counts_as_work_that_a_colleague_s_file_would_replace(demo_study, tmp_path):
    demo_study.save_copy(tmp_path / "copy.ecgreview")
    sign(demo_study)
    _, differences = Workspace().compare_review_file(tmp_path / "copy.ecgreview")
    assert (differences.has_our_work, differences.n_lost_signatures) == (True, 1)


def test_a_damaged_report_is_refused_and_not_reprinted(demo_study):
    sign(demo_study, "Reader A")
    file = demo_study.folder / "review.sqlite"
    demo_study.close()
    file.write_bytes(file.read_bytes().replace(b"1 Reader A full", b"1 Reader X full"))
    with ecgviewer.open_study(demo_study.recording.path) as study, pytest.raises(StorageError):
        study.signatures.pdf(1)


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_review_s_trail_begins_with_its_steps_and_an_export_keeps_its_format(
    version, tmp_path
):
    stored = FIXTURES / f"version_{version}"
    Workspace().add_review_file(stored / "drawn.ecgreview")
    with open_in(Workspace(), stored / "drawn.hea", reviewer="third", to_read=True) as study:
        old, shown = told(study), labels(study)
        assert {"first", "second"} == {user for user, _, _ in old}
        assert {"import", "retrain", "finish", "beats"} <= {subject for _, _, subject in old}
        study.export(tmp_path)
        with closing(sqlite3.connect(study.folder / "review.sqlite")) as connection:
            assert connection.execute("PRAGMA user_version").fetchone() == (version,)
        sign(study, "Reader A")
        assert told(study)[: len(old) + 1] == [*old, ("third", "export", "labels")]
        assert (labels(study), study.stage, study.snapshot().unsigned) == (shown, "signed", "")


def test_a_few_imported_labels_do_not_stand_in_for_the_analysis_at_signing(tmp_path):
    write_annotations(
        few := tmp_path / "few.atr", Annotations.of([100, 300], ["N", "N"]), 250, force=True
    )
    with open_in(Workspace(), FIXTURES / "version_3" / "drawn.hea", in_process=True) as study:
        study.import_annotations(few)
        study.sign("Reader A", "Words")
        assert study.analyzed and study.stage == "signed"
        assert study.snapshot().reviewers == ("Reader A",), "and not the computer account"
        assert study.audit()[0].user == login_name()
