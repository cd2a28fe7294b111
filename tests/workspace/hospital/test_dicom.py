import logging
from dataclasses import replace

import pytest
from pydicom.uid import EncapsulatedPDFStorage
from pynetdicom import AE, evt

from ecgviewer.core.patient import Patient
from ecgviewer.workspace.hospital import dicom
from ecgviewer.workspace.hospital.servers import HospitalError, NoAnswerError, Server
from tests.support.results import NAMES, amended, result
from tests.support.servers import LOOPBACK, free_port


def test_a_report_is_filed_under_the_order_that_was_taken(orthanc, caplog):
    caplog.set_level(logging.DEBUG)
    orthanc.add_order("A100", "Тестова^Пациентка", "100", "2.25.100")
    orthanc.add_order("A101", "Other^Test", "100", "2.25.101", modality="CT")
    (found,) = dicom.find_orders(orthanc.server, "ECGVIEWER", "ECG", "100")
    assert found.patient == Patient(
        "Тестова, Пациентка", "100", "1950-03-04", "female", "Referrer, Test", "Palpitations"
    )
    assert (found.day, found.description) == ("2026-01-05", "Holter, 24 h")
    assert len(dicom.find_orders(orthanc.server, "ECGVIEWER", "", "100")) == 2

    first = result(patient=found.patient, order=found.order)
    for each in (first, first, amended(first)):
        dicom.store(orthanc.server, "ECGVIEWER", each)
    (tags, pdf), (later, _) = orthanc.reports_of("100")
    assert (pdf, tags["ReferringPhysicianName"]) == (first.pdf, "Referrer^Test")
    assert (tags["PatientName"], tags["AccessionNumber"]) == ("Тестова^Пациентка", "A100")
    assert tags["StudyInstanceUID"] == later["StudyInstanceUID"] == "2.25.100"
    assert "Тестова" not in caplog.text


def test_an_impossible_birth_date_is_left_out(orthanc):
    orthanc.add_order("A102", "Patient^Test", "102", "2.25.102", born="19500231")
    (found,) = dicom.find_orders(orthanc.server, "ECGVIEWER", "ECG", "102")
    assert (found.patient.birth_date, found.patient.sex) == ("", "female")


def test_too_many_orders_are_refused(orthanc, monkeypatch):
    monkeypatch.setattr(dicom, "MOST_ORDERS", 0)
    orthanc.add_order("A103", "Patient^Test", "103", "2.25.103")
    with pytest.raises(HospitalError, match="enter the patient's ID"):
        dicom.find_orders(orthanc.server, "ECGVIEWER", "ECG")


@pytest.mark.parametrize("name", NAMES)
def test_a_name_arrives_whole(orthanc, name):
    dicom.store(orthanc.server, "ECGVIEWER", result(name, identifier := f"n{NAMES.index(name)}"))
    assert orthanc.reports_of(identifier)[0][0]["PatientName"] == name


def test_a_wrong_title_or_port_is_told_apart(orthanc):
    with pytest.raises(HospitalError, match="Check both AE titles"):
        dicom.store(replace(orthanc.server, name="OTHER"), "ECGVIEWER", result())
    with pytest.raises(NoAnswerError):
        dicom.store(replace(orthanc.server, port=free_port()), "ECGVIEWER", result())


def test_a_full_archive_is_a_refusal():
    archive = AE("FULL")
    archive.add_supported_context(EncapsulatedPDFStorage)
    handlers = [(evt.EVT_C_STORE, lambda _: 0xA700)]
    listener = archive.start_server((LOOPBACK, 0), block=False, evt_handlers=handlers)
    server = Server(*listener.server_address, "FULL")
    try:
        with pytest.raises(HospitalError, match="status A700"):
            dicom.store(server, "ECGVIEWER", result())
        with pytest.raises(HospitalError, match="does not offer Modality Worklist"):
            dicom.find_orders(server, "ECGVIEWER", "ECG")
    finally:
        listener.shutdown()
