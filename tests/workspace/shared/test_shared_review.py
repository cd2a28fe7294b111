"""Two workstations and one review."""

import shutil

import numpy as np
import pytest

from ecgviewer import EcgViewerError
from ecgviewer.core.notes import Stage
from ecgviewer.core.report_layout import Form
from ecgviewer.workspace.open_study import open_in
from tests.support.clinic import PHYSICIAN, TECHNICIAN, label, labelled, sign_quickly
from tests.support.recording_files import write_wfdb


def test_a_review_goes_from_desk_to_desk_with_its_history(clinic, tmp_path):
    with clinic.open(TECHNICIAN) as first:
        assert first.analyzed
        first.set_patient(name="試験 患者", identifier="4711")
        for beat in (3, 4):
            label(first, beat)
        first.mark_seen(0, 3000)
        first.signatures.hand_on()
    (line,) = clinic.workspace(PHYSICIAN).reviews()
    assert (line.patient, line.stage, line.reader) == ("試験 患者", Stage.PRE_READ, "Reader A")
    assert line.path == tmp_path / PHYSICIAN / "share" / "demo.hea"
    assert line.findings.figures

    with clinic.open(PHYSICIAN) as second:
        assert (labelled(second), second.seen.tolist()) == ([3, 4], first.seen.tolist())
        second.undo()
        pdf = sign_quickly(second)
    again = clinic.open(TECHNICIAN)
    assert (labelled(again), again.stage) == ([3], Stage.SIGNED)
    assert again.signatures.pdf(1) == pdf != again.signatures.pdf(1, Form.SHORT)
    trail = [(each.user, each.action) for each in again.audit()]
    assert trail[:4] == [*[("Reader A", "edit")] * 3, ("Reader A", "pre_read")]
    assert trail[4:] == [("Reader B", "undo"), ("Reader B", "edit"), ("Reader B", "sign")]
    logins = clinic.sql("SELECT login::text FROM audit ORDER BY serial")
    assert logins == [(TECHNICIAN,)] * 4 + [(PHYSICIAN,)] * 3
    assert not list(tmp_path.glob("recordings/**/*.sqlite"))


def test_one_edits_while_the_other_reads_and_sees_who(clinic, tmp_path):
    holder, reader = clinic.open(TECHNICIAN), clinic.open(PHYSICIAN)
    label(holder, 3)
    assert holder.holder is None
    assert reader.holder.startswith("Reader A on ")
    assert labelled(reader) == [3]
    assert [*clinic.workspace(PHYSICIAN).holders().values()] == [reader.holder]
    assert clinic.workspace(PHYSICIAN).reviews()[0].findings.text.endswith("the last edits)")
    for edit in (reader.undo, lambda: label(reader, 4), lambda: sign_quickly(reader)):
        with pytest.raises(EcgViewerError, match=r"Reader A on .* has this review open"):
            edit()
    reader.mark_seen(0, 3000)
    reader.export(tmp_path / "out")
    reader.catch_up()
    label(holder, 5)
    assert [each.action for each in holder.audit()] == ["edit", "export", "edit"]
    assert not len(holder.seen)

    holder.close()
    label(reader, 4)
    assert labelled(reader) == [3, 4, 5]


def test_a_command_that_reads_holds_nothing(clinic):
    clinic.open(TECHNICIAN, to_read=True).catch_up()
    assert clinic.open(PHYSICIAN).holder is None


def test_its_holder_can_open_it_anew_before_closing_it(clinic):
    first, second = clinic.open(TECHNICIAN), clinic.open(TECHNICIAN)
    first.close()
    label(second, 3)
    assert clinic.open(PHYSICIAN).holder
    with pytest.raises(EcgViewerError, match="closed"):
        label(first, 4)


def test_opening_it_by_another_path_changes_nothing(clinic):
    before = clinic.sql("SELECT last_write FROM reviews")
    clinic.open(PHYSICIAN).close()
    assert clinic.sql("SELECT last_write FROM reviews") == before


def test_one_identifier_is_one_person_in_the_whole_clinic(clinic, tmp_path):
    clinic.open(TECHNICIAN).set_patient(name="Test Patient", identifier="4711")
    other = write_wfdb(tmp_path, np.sin(np.arange(5000) / 9)[None])
    with open_in(clinic.workspace(PHYSICIAN), other) as study:
        with pytest.raises(EcgViewerError, match="belongs to another patient: Test Patient"):
            study.set_patient(name="Another Patient", identifier="4711")
        study.set_patient(identifier="4711")
        assert study.notes.patient.name == "Test Patient"


@pytest.mark.parametrize("harm", ["damage", "delete"])
def test_a_lost_working_copy_is_made_anew(clinic, harm):
    with clinic.open(TECHNICIAN) as study:
        label(study, 3)
    if harm == "damage":
        (study.folder / "review.sqlite").write_bytes(b"damaged" * 1000)
    else:
        shutil.rmtree(study.folder)
    again = clinic.open(TECHNICIAN)
    assert (labelled(again), again.analyzed) == ([3], True)


def test_a_removed_review_leaves_its_trail_and_a_signed_one_stays(clinic):
    workspace = clinic.workspace(PHYSICIAN)
    with clinic.open(TECHNICIAN) as study:
        label(study, 3)
        with pytest.raises(EcgViewerError, match="has this review open"):
            workspace.remove(workspace.reviews()[0])
    workspace.remove(workspace.reviews()[0])
    assert (workspace.reviews(), clinic.sql("SELECT name FROM review_files")) == ([], [])
    with clinic.open(TECHNICIAN) as anew:
        assert (len(anew.beats), anew.steps) == (0, 0)
        assert [each.deed.subject for each in anew.audit()] == ["beats", "removed"]
    with clinic.open(PHYSICIAN) as study:
        study.insert(500, "N")
        sign_quickly(study)
    with pytest.raises(EcgViewerError, match="signed review cannot be removed"):
        workspace.remove(workspace.reviews()[0])


def test_an_earlier_copy_that_is_taken_in_becomes_an_amendment(clinic, tmp_path):
    with clinic.open(PHYSICIAN) as study:
        label(study, 3)
        study.save_copy(tmp_path / "early.ecgreview")
        label(study, 4)
        pdf = sign_quickly(study)
    workspace = clinic.workspace(TECHNICIAN)
    assert workspace.compare_review_file(tmp_path / "early.ecgreview")[1].n_beats == 1
    assert workspace.add_review_file(tmp_path / "early.ecgreview").stage == Stage.AMENDING
    with clinic.open(PHYSICIAN) as study:
        assert (labelled(study), study.signatures.pdf(1)) == ([3], pdf)
    assert workspace.bring_back(workspace.kept_aside()[0]).stage == Stage.SIGNED
    assert labelled(clinic.open(PHYSICIAN)) == [3, 4]


def test_a_review_of_a_newer_release_is_listed_and_left_alone(clinic):
    clinic.sql("UPDATE reviews SET format = 99")
    assert "newer version" in clinic.workspace(PHYSICIAN).worklist()[1][0].reason
    with pytest.raises(EcgViewerError, match="newer version"):
        clinic.open(PHYSICIAN)
