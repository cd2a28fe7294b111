"""Patients across their reviews. The recordings are short, and their beats are put in by hand."""

import struct
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, datetime

import edfio
import pytest

import ecgviewer
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.notes import Notes
from ecgviewer.core.patient import Patient
from ecgviewer.study.edits.patient_edits import ClashError
from ecgviewer.workspace.open_study import register_of
from ecgviewer.workspace.register import clashing
from ecgviewer.workspace.workspace import Workspace
from tests.support.dicom_files import group, write_dicom
from tests.support.recording_files import (
    ecg_mv,
    edf_signal,
    patch,
    write_edf,
    write_ishne,
    write_wfdb,
)
from tests.support.signing import sign

ONE = Patient("Patient, Test", "T-1", "1950-02-28", "female")


@pytest.fixture
def opened(tmp_path):
    """Opens a new recording with this many beats, made in this year."""
    with ExitStack() as studies:

        def open_one(beats, year=None):
            start = f" 10:00:00 01/03/{year}" if year else ""
            line = f"r{beats} 1 250 {250 * (12 + beats)}{start}"
            header = write_wfdb(tmp_path, ecg_mv(12 + beats)[None], f"r{beats}", line)
            study = studies.enter_context(ecgviewer.open_study(header))
            for number in range(beats):
                study.insert(75 + 212 * number, "N")
            return study

        yield open_one


def enter(study, patient):
    study.set_patient(
        name=patient.name,
        identifier=patient.identifier,
        birth_date=patient.birth_date,
        sex=patient.sex,
    )


@pytest.mark.parametrize(
    "details",
    [
        {"birth_date": "1950-02-31"},
        {"birth_date": "03/04/1950"},
        {"birth_date": "2999-01-01"},
        {"birth_date": 1950},
        {"sex": "sometimes"},
        {"name": "x" * 1000},
        {"name": 7},
        {"identifier": "two\nlines"},
    ],
)
def test_details_that_cannot_be_true_are_refused_whole(opened, details):
    study = opened(0)
    with pytest.raises(EcgViewerError):
        study.set_patient(**{"name": "Test Patient"} | details)
    assert (study.notes.patient, study.steps) == (Patient(), 0)


def test_details_are_set_one_by_one_and_what_an_old_review_holds_stays_word_for_word(opened):
    study, typed = opened(0), Patient(" Old  name ", "", "31 February, about", "w")
    study.set_notes(Notes(typed))
    study.set_patient(identifier=" T-2 ", birth_date=typed.birth_date)
    assert study.notes.patient == replace(typed, identifier="T-2")
    study.set_patient(birth_date=date(2000, 2, 29), sex="M", name="")
    patient = study.notes.patient
    assert patient == Patient("", "T-2", "2000-02-29", "male")
    assert [patient.age_on(date(2018, m, d)) for m, d in ((2, 28), (3, 1))] == [17, 18]


def test_one_identifier_is_one_person(opened):
    first, second = opened(1), opened(2)
    enter(first, ONE)
    for other in ({"name": "Other Patient"}, {"birth_date": "1950-03-01"}, {"sex": "male"}):
        with pytest.raises(ClashError, match="belongs to another patient: Patient, Test"):
            second.set_patient(identifier="t-1", **other)
    second.set_patient(identifier="T-1", name="TEST PATIENT")
    assert second.notes.patient == replace(ONE, name="TEST PATIENT")

    second.patient.overrule(name="Married, Test")
    assert (first.patient.clash().name, second.patient.clash()) == ("Married, Test", None)
    assert clashing(Workspace().reviews()) == {first.folder.name}
    assert len(register_of(Workspace()).recordings(second.notes.patient, second.folder.name)) == 1
    first.set_patient(name="Married, Test")
    assert not clashing(Workspace().reviews())


def test_the_last_earlier_recording_of_the_same_person_is_compared(opened):
    studies = [opened(beats, year) for beats, year in ((3, 2019), (4, 2021), (5, 2020), (6, 2022))]
    for study in studies[:3]:
        enter(study, ONE)
    previous = [study.snapshot().previous for study in studies]
    assert [each and each.beats for each in previous] == [None, 5, 3, None]

    studies[1].patient.correct_start(datetime(2018, 1, 1, 23, 0))
    assert studies[1].snapshot().previous is None
    assert studies[1].snapshot().summary.start == "2018-01-01T23:00:00"
    assert studies[0].signatures.draft("Reader A").snapshot.previous.start_time.year == 2018
    studies[1].undo()
    assert studies[1].recording.start_time == datetime(2021, 3, 1, 10)

    stranger = replace(ONE, name="Other Patient", birth_date="1960-01-01")
    studies[3].set_notes(Notes(stranger))
    assert studies[3].snapshot().previous is None


def test_without_dates_only_a_signed_recording_counts_as_earlier(opened):
    first, second = opened(3), opened(4)
    enter(first, ONE)
    enter(second, ONE)
    assert second.snapshot().previous is None
    sign(first)
    previous = second.signatures.draft("Reader A").snapshot.previous
    assert (previous.beats, previous.final) == (3, True)


def test_a_code_that_a_recorder_writes_into_every_file_joins_no_recordings(tmp_path):
    with ecgviewer.open_study(edf(tmp_path, code="DEVICE")) as study:
        assert not register_of(Workspace()).recordings(study.notes.patient, "another review")
        study.set_patient(name="Test Patient")
        assert register_of(Workspace()).recordings(study.notes.patient, "another review")


def edf(folder, **patient):
    signals = [edf_signal(ecg_mv(), 250)]
    return write_edf(folder / "a.edf", signals, patient=edfio.Patient(**patient))


def ishne(folder):
    path = write_ishne(folder / "a.ecg", ecg_mv()[None], 250)
    fields = struct.pack("<40s40s20s5h", b"Test\0junk", b"Patient", b"T-1", 2, 0, 28, 2, 1950)
    return patch(path, 28, fields)


def dicom(folder):
    details = {"PatientID": "T-1", "PatientBirthDate": "19500228", "PatientSex": "F"}
    return write_dicom(folder / "a.dcm", group(ecg_mv()), PatientName="Patient^Test", **details)


def edf_plus(folder):
    return edf(folder, code="T-1", sex="F", birthdate=date(1950, 2, 28), name="Patient,_Test")


@pytest.mark.parametrize("write", [edf_plus, ishne, dicom])
def test_a_new_review_takes_the_patient_from_the_header_once(tmp_path, write):
    with ecgviewer.open_study(path := write(tmp_path)) as study:
        assert (study.notes.patient, study.stage, study.warnings) == (ONE, "new", ())
        study.set_patient(name="")
    with ecgviewer.open_study(path) as study:
        assert study.notes.patient.name == ""


def test_an_anonymous_header_names_nobody_and_a_clashing_one_is_shown(tmp_path, opened):
    with ecgviewer.open_study(edf(tmp_path)) as study:
        assert study.notes.patient == Patient()
    opened(1).set_patient(identifier="T-1", name="Other Patient")
    with ecgviewer.open_study(write_ishne(tmp_path / "b.ecg", ecg_mv(13)[None], 250)) as study:
        assert study.notes.patient == Patient()
    with ecgviewer.open_study(ishne(tmp_path)) as study:
        assert study.warnings == ("The identifier T-1 belongs to another patient: Other Patient",)
