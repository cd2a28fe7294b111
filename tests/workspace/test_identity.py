"""A review belongs to what its recording holds, and to no other patient's."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

import ecgviewer
from ecgviewer.core.notes import Notes
from ecgviewer.core.patient import Patient
from ecgviewer.study.storage import identity
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.device_files import ECG, ROWS
from tests.support.dicom_files import group, write_dicom
from tests.support.recording_files import as_text, edf_signal, patch, write_edf, write_wfdb

TABLE = "t,ecg [mV]\n" + as_text(ROWS / 250, ECG)


def name_patient(path, name, *, as_released=False):
    """With `as_released`, the review knows its recording only by its bytes and its path."""
    with ecgviewer.open_study(path) as study:
        study.set_notes(Notes(Patient(name)))
        if as_released:
            study._review.describe(replace(study._review.entry, contents=None))


def patient_of(path, **options):
    with open_in(Workspace(), path, **options) as study:
        return study.notes.patient.name


def two_records_of_one_file(folder):
    write_wfdb(folder, np.append(ECG, -ECG)[None], "both").unlink()
    for name, offset in (("a", 0), ("b", 6000)):
        (folder / f"{name}.hea").write_text(
            f"{name} 1 250 3000\nboth.dat 16+{offset} 200 16 0 0 0 0 II\n"
        )
    return folder / "a.hea", folder / "b.hea"


@pytest.mark.parametrize(
    "saved",
    [
        (TABLE + "\n").encode(),
        ("Holter export\n\n" + TABLE).replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").replace("ecg", "EKG").encode(),
    ],
    ids=["blank line", "Windows", "German spreadsheet"],
)
def test_a_table_that_is_saved_again_finds_its_review(tmp_path, saved):
    (path := tmp_path / "a.csv").write_text(TABLE)
    name_patient(path, "Ann")
    path.write_bytes(saved)
    assert [patient_of(path), patient_of(path)] == ["Ann", "Ann"]
    assert len(Workspace().reviews()) == 1


def test_one_other_sample_or_another_rate_is_another_recording(tmp_path):
    (path := tmp_path / "a.csv").write_text(TABLE)
    name_patient(path, "Ann")
    for columns in ((ROWS / 250, ECG + (ROWS == 1234)), (ROWS / 500, ECG)):
        path.write_text("t,ecg [mV]\n" + as_text(*columns))
        assert patient_of(path) == ""


def test_the_same_samples_from_another_day_are_another_recording(tmp_path):
    name_patient(write_dicom(tmp_path / "a.dcm", group(ECG)), "Ann")
    later = write_dicom(tmp_path / "b.dcm", group(ECG), AcquisitionDateTime="20240601080000")
    assert patient_of(later) == ""


def test_a_changed_file_that_only_an_earlier_release_has_seen_is_told_of(tmp_path):
    (path := tmp_path / "a.csv").write_text(TABLE)
    name_patient(path, "Ann", as_released=True)
    path.write_text(TABLE + "\n")
    with ecgviewer.open_study(path) as study:
        assert "The other stays in the worklist" in study.warnings[0]


@pytest.mark.parametrize("most_samples", [1 << 22, 100])
def test_a_header_that_is_edited_finds_its_review(tmp_path, monkeypatch, most_samples):
    monkeypatch.setattr(identity, "_MOST_SAMPLES", most_samples)
    edf = write_edf(tmp_path / "a.edf", [edf_signal(ECG, 250)])
    header = write_wfdb(tmp_path, -ECG[None])
    name_patient(edf, "Ann")
    name_patient(header, "Bo")
    patch(edf, 8, b"anonymous")
    header.write_text(header.read_text().replace("200/mV", "400/mV").replace("V1", "V5"))
    assert (patient_of(edf), patient_of(header)) == ("Ann", "Bo")
    assert patient_of(patch(edf, 3001, b"\x7f\x7f")) == ""


def test_dicom_and_matlab_files_that_are_saved_again_find_their_reviews(tmp_path):
    name_patient(write_dicom(tmp_path / "a.dcm", group(ECG)), "Ann")
    assert patient_of(write_dicom(tmp_path / "a.dcm", group(ECG), AccessionNumber="7")) == "Ann"
    savemat(tmp_path / "a.mat", {"ecg": -ECG, "fs": 250})
    name_patient(tmp_path / "a.mat", "Bo")
    savemat(tmp_path / "a.mat", {"ecg": -ECG, "fs": 250}, do_compression=True)
    assert patient_of(tmp_path / "a.mat") == "Bo"


@pytest.mark.parametrize("as_released", [False, True])
@pytest.mark.parametrize("moved", [False, True])
def test_records_at_two_offsets_of_one_file_have_a_review_each(tmp_path, as_released, moved):
    first, second = two_records_of_one_file(tmp_path / "here")
    name_patient(first, "Ann", as_released=as_released)
    if moved:
        folder = (tmp_path / "here").rename(tmp_path / "there")
        first, second = folder / first.name, folder / second.name
    assert patient_of(second) == ""
    name_patient(second, "Bo")
    assert (patient_of(first), patient_of(second)) == ("Ann", "Bo")


def test_a_colleagues_review_of_the_other_record_replaces_nothing(tmp_path):
    first, second = two_records_of_one_file(tmp_path)
    name_patient(first, "Ann")
    with open_in(Workspace(tmp_path / "colleague"), second) as study:
        study.set_notes(Notes(Patient("Bo")))
        study.save_copy(tmp_path / "b.ecgreview")
    assert Workspace().compare_review_file(tmp_path / "b.ecgreview") is None
    Workspace().add_review_file(tmp_path / "b.ecgreview")
    assert (patient_of(first), patient_of(second)) == ("Ann", "Bo")


@pytest.mark.parametrize("as_released", [False, True])
def test_flat_recordings_of_one_length_have_a_review_each(tmp_path, as_released):
    first, second = (write_wfdb(tmp_path / name, np.zeros((2, 3000))) for name in "ab")
    name_patient(first, "Ann", as_released=as_released)
    assert patient_of(second) == ""
    name_patient(second, "Bo")
    assert (patient_of(first), patient_of(second)) == ("Ann", "Bo")
    os.utime(first.with_suffix(".dat"), (1e9, 1e9))  # the recorder has written over it
    assert patient_of(first) == ""


def test_a_flat_recording_that_was_moved_is_found_from_the_worklist(tmp_path):
    name_patient(write_wfdb(tmp_path / "a", np.zeros((2, 3000))), "Ann")
    moved = shutil.move(tmp_path / "a", tmp_path / "b") / "rec.hea"
    assert patient_of(moved, review_id=Workspace().reviews()[0].id) == "Ann"
    assert patient_of(moved) == "Ann"
