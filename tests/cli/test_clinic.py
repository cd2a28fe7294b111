import shutil
import sys
from base64 import b64decode

import pydicom
import pytest
from hl7apy.parser import parse_message

import ecgviewer
from ecgviewer.cli.main import main
from ecgviewer.core.notes import Stage
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.shared.membership import Membership
from tests.support.clinic import (
    PHYSICIAN,
    TECHNICIAN,
    empty_database,
    label,
    labelled,
    sign_quickly,
)
from tests.support.results import dicom_errors, segments
from tests.support.servers import PASSWORD


def run(*words):
    return main([str(word) for word in words])


def test_an_administrator_prepares_it_and_a_workstation_joins(postgres, home, monkeypatch, capsys):
    database = postgres.new_database()
    postgres.add_login(TECHNICIAN)
    with monkeypatch.context() as administrator:
        administrator.setenv("ECGVIEWER_CLINIC", postgres.url(database))
        assert run("models") == 1
        assert "has not been prepared: run `ecgviewer clinic init`" in capsys.readouterr().err
        assert run("clinic", "init") == run("clinic", "init") == 0
        assert run("clinic", "user", "nobody", "--role", "physician") == 1
        assert run("clinic", "user", TECHNICIAN, "--name", "Reader A", "--role", "technician") == 0
    assert capsys.readouterr().out.endswith("technician  Reader A\n")

    assert run("clinic", "join", postgres.url(database, TECHNICIAN, "wrong-password")) == 1
    assert run("clinic", "join", f"postgresql://a:{PASSWORD}@[broken/x") == 1
    said = capsys.readouterr().err
    assert "password authentication failed" in said
    assert "wrong-password" not in said and PASSWORD not in said
    assert run("clinic", "join", postgres.url(database, TECHNICIAN)) == 0
    assert run("models") == 1
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert current_workspace().user.name == "Reader A"
    files = [file for file in home.rglob("*") if file.is_file()]
    assert files and not any(PASSWORD.encode() in file.read_bytes() for file in files)
    assert run("clinic", "leave") == 0
    assert not Membership.read().address


def test_a_workspace_moves_in_whole_and_only_once(postgres, demo_header, home, monkeypatch, capsys):
    with ecgviewer.open_study(demo_header, reviewer="Reader B") as study:
        label(study, 3)
        pdf, trail = sign_quickly(study), study.audit()
    ClinicSettings(letterhead="Test Clinic").write(home)
    models = current_workspace().models
    models.set_default(name := models.add(models.path(), origin="clinic").name)
    database = empty_database(postgres)
    monkeypatch.setenv("ECGVIEWER_CLINIC", postgres.url(database, TECHNICIAN))
    assert run("clinic", "move") == 1
    assert "Only a physician can sign" in capsys.readouterr().err
    monkeypatch.setenv("ECGVIEWER_CLINIC", postgres.url(database))
    assert run("clinic", "move") == run("clinic", "move") == 0
    assert capsys.readouterr().out == "demo.hea: moved in\ndemo.hea: was there already\n"

    monkeypatch.setenv("ECGVIEWER_HOME", str(home.parent / "another"))
    with ecgviewer.open_study(demo_header) as moved:
        assert (labelled(moved), moved.stage, moved.analyzed) == ([3], Stage.SIGNED, True)
        assert (moved.signatures.pdf(1), moved.audit()) == (pdf, trail)
    workspace = current_workspace()
    assert ClinicSettings.read(workspace.root).letterhead == "Test Clinic"
    assert workspace.models.path().read_bytes() == models.path(name).read_bytes()


def test_a_folder_fills_the_worklist_and_a_second_night_changes_nothing(
    clinic, monkeypatch, capsys
):
    share = clinic.sit_at(monkeypatch, TECHNICIAN).parent
    (night := share / "recorder 7").mkdir()
    shutil.copy(share / "demo.hea", night)
    (night / "demo.dat").write_bytes((share / "demo.dat").read_bytes()[: 360 * 2 * 30])
    (share / "broken.edf").write_bytes(b"0" * 300)
    assert run("analyze", share, "--worklist") == 1
    assert "broken.edf" in capsys.readouterr().err
    lines = clinic.workspace(PHYSICIAN).reviews()
    assert sorted(line.path.parent.name for line in lines) == ["recorder 7", "share"]
    for line in lines:
        assert line.findings and line.beats and line.path.exists()
    before = clinic.sql("SELECT last_write FROM reviews ORDER BY id")
    run("analyze", share, "--worklist")
    assert capsys.readouterr().out.count("in the worklist already") == 2
    assert clinic.sql("SELECT last_write FROM reviews ORDER BY id") == before


def test_the_report_is_written_as_dicom_and_as_hl7(demo_header, tmp_path):
    dcm, hl7 = tmp_path / "report.dcm", tmp_path / "report.hl7"
    assert run("report", demo_header, "--out", hl7, "--form", "short") == 0
    assert segments(parse_message(hl7.read_bytes().decode()), "OBR")[0].obr_25.value == "P"
    with ecgviewer.open_study(demo_header) as study:
        study.set_patient(name="Test Patient", identifier="4711")
        pdf = sign_quickly(study)
        study.set_patient(identifier="4712")
    for out in (dcm, dcm, hl7):
        assert run("report", demo_header, "--out", out, "--version", 1, "--force") == 0
    document = segments(parse_message(hl7.read_bytes().decode()), "OBX")[-1]
    assert b64decode(document.obx_5.value.split("^")[-1]) == pdf
    assert pydicom.dcmread(dcm).EncapsulatedDocument.rstrip(b"\0") == pdf
    assert pydicom.dcmread(dcm).PatientID == "4711"
    assert dicom_errors(dcm) == []


def test_a_report_never_replaces_a_dicom_recording(demo_header, tmp_path, capsys):
    (recording := tmp_path / "ecg.dcm").write_bytes(b"a recording")
    assert run("report", demo_header, "--out", recording, "--force") == 1
    assert "may be a recording" in capsys.readouterr().err
    assert recording.read_bytes() == b"a recording"


def test_one_computer_needs_none_of_the_clinics_libraries(demo_header, monkeypatch, capsys):
    for module in ("psycopg", "pynetdicom", "hl7"):
        monkeypatch.setitem(sys.modules, module, None)
    assert run("clinic", "send") == 0
    monkeypatch.setenv("ECGVIEWER_CLINIC", "postgresql://127.0.0.1/clinic")
    assert run("clinic", "init") == 1
    assert "optional group 'clinic'" in capsys.readouterr().err
    with pytest.raises(ecgviewer.EcgViewerError, match="pip install"):
        ecgviewer.open_study(demo_header)
