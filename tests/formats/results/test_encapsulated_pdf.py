from io import BytesIO

import pydicom
import pytest

from ecgviewer import EcgViewerError
from ecgviewer.core.order import Order
from ecgviewer.core.patient import Patient
from ecgviewer.formats.results.encapsulated_pdf import dicom_file
from tests.support.results import NAMES, amended, dicom_errors, result

ORDER = Order("4711", "HOSPITAL", "Patient^Test", "A1", "2.25.1234", "RP1")
LONG_NAME = "Тестова-" * 12 + "a\\b=c^d^e^f^g^h"


def read_back(made):
    return pydicom.dcmread(BytesIO(dicom_file(made)))


@pytest.mark.parametrize(
    "made",
    [
        result(NAMES[1]),
        result(LONG_NAME),
        result("a\\b=c^d^e^f^g^h"),
        amended(result("Patient, Test", order=ORDER)),
        result(patient=Patient(birth_date="spring 1950", sex="?"), start_time=None, signature=None),
    ],
)
def test_dciodvfy_finds_no_error(tmp_path, made):
    (path := tmp_path / "report.dcm").write_bytes(dicom_file(made))
    assert dicom_errors(path) == []


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("pdf", [b"%PDF-odd.", b"%PDF-even."])
def test_the_name_and_the_pdf_are_whole(name, pdf):
    read = read_back(result(name, pdf=pdf))
    assert read.PatientName == name
    assert read.EncapsulatedDocument[: read.EncapsulatedDocumentLength] == pdf
    assert (read.PatientID, read.PatientBirthDate, read.PatientSex) == ("4711", "19500304", "F")


def test_a_name_that_dicom_cannot_hold_is_whole_in_the_comment():
    assert LONG_NAME in read_back(result(LONG_NAME)).PatientComments


@pytest.mark.parametrize("identifier", ["47\\11", "Ж" * 33])
def test_an_identifier_is_never_cut(identifier):
    with pytest.raises(EcgViewerError, match="cannot carry the identifier"):
        dicom_file(result(identifier=identifier))


def test_it_is_filed_under_its_order_unless_the_patient_has_become_another():
    read = read_back(result("Patient, Test", order=ORDER))
    assert (read.StudyInstanceUID, read.AccessionNumber) == ("2.25.1234", "A1")
    assert read.PatientName == "Patient^Test"
    other = read_back(result("Another Patient", "4712", order=ORDER))
    assert (other.PatientID, other.AccessionNumber) == ("4712", "")
    assert other.StudyInstanceUID != ORDER.study_uid


def test_an_amendment_is_a_new_instance_that_names_the_one_before():
    first, second = read_back(result()), read_back(amended(result()))
    assert dicom_file(result()) == dicom_file(result())
    assert first.SeriesInstanceUID == second.SeriesInstanceUID
    assert first.SOPInstanceUID != second.SOPInstanceUID
    series = second.PredecessorDocumentsSequence[0].ReferencedSeriesSequence[0]
    assert series.ReferencedSOPSequence[0].ReferencedSOPInstanceUID == first.SOPInstanceUID
    assert "corrected" in second.DocumentTitle
    assert first.VerificationFlag == "VERIFIED"
    assert read_back(result(signature=None)).VerificationFlag == "UNVERIFIED"
