"""Asks a DICOM server for its orders (C-FIND), or has it store a report (C-STORE)."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from pydicom.dataset import Dataset
from pydicom.uid import UID, EncapsulatedPDFStorage
from pynetdicom import AE
from pynetdicom.association import Association
from pynetdicom.status import code_to_category

from ecgviewer.core.errors import EditError
from ecgviewer.core.order import Order, ScheduledOrder, plain_name
from ecgviewer.core.patient import Patient
from ecgviewer.formats.results.encapsulated_pdf import dataset_of
from ecgviewer.formats.results.result import Result
from ecgviewer.workspace.hospital.servers import (
    HospitalError,
    NoAnswerError,
    Server,
    TooManyOrdersError,
)

CONNECT_TIMEOUT_S = 5
ANSWER_TIMEOUT_S = 30
MOST_ORDERS = 2000

_MODALITY_WORKLIST = UID("1.2.840.10008.5.1.4.31")
_ASKED = (
    "AccessionNumber",
    "IssuerOfPatientID",
    "PatientBirthDate",
    "PatientID",
    "PatientName",
    "PatientSex",
    "PlacerOrderNumberImagingServiceRequest",
    "ReasonForTheRequestedProcedure",
    "ReferringPhysicianName",
    "RequestedProcedureDescription",
    "RequestedProcedureID",
    "StudyInstanceUID",
)

# It logs each query and answer, with the patient's details.
logging.getLogger("pynetdicom").setLevel(logging.CRITICAL)


def find_orders(
    server: Server, own_title: str, modality: str, identifier: str = ""
) -> list[ScheduledOrder]:
    """The server's orders, or one patient's, the latest first."""
    step, query = Dataset(), Dataset()
    step.Modality, step.ScheduledProcedureStepStartDate = modality, ""
    for keyword in _ASKED:
        setattr(query, keyword, "")
    query.SpecificCharacterSet, query.PatientID = "ISO_IR 192", identifier
    query.ScheduledProcedureStepSequence = [step]
    found = []
    with _association(server, own_title, _MODALITY_WORKLIST) as association:
        for status, answer in association.send_c_find(query, _MODALITY_WORKLIST):
            _check(server, status, "Success", "Pending")
            if answer:
                found.append(_scheduled(answer))
            if len(found) > MOST_ORDERS:
                raise TooManyOrdersError(
                    f"{server} has over {MOST_ORDERS:,} orders. First enter the patient's ID"
                )
    return sorted(found, key=lambda each: each.day, reverse=True)


def store(server: Server, own_title: str, result: Result) -> None:
    """Return once the server has said that it holds the report."""
    dataset = dataset_of(result)
    with _association(server, own_title, EncapsulatedPDFStorage) as association:
        _check(server, association.send_c_store(dataset), "Success", "Warning")


@contextmanager
def _association(server: Server, own_title: str, service: UID) -> Iterator[Association]:
    program = AE(own_title)
    program.connection_timeout = CONNECT_TIMEOUT_S
    program.acse_timeout = program.dimse_timeout = program.network_timeout = ANSWER_TIMEOUT_S
    program.add_requested_context(service)
    try:
        association = program.associate(server.host, server.port, ae_title=server.name)
    except (OSError, UnicodeError) as error:  # its name has no address
        raise NoAnswerError(f"{server} cannot be found") from error
    if association.is_rejected:
        raise HospitalError(f"{server} does not accept {own_title}. Check both AE titles")
    if association.rejected_contexts:
        raise HospitalError(f"{server} does not offer {service.name}")
    if not association.is_established:
        raise NoAnswerError(f"{server} does not answer")
    try:
        yield association
    except BaseException:
        association.abort()
        raise
    association.release()


def _check(server: Server, status: Dataset, *accepted: str) -> None:
    if "Status" not in status:
        raise NoAnswerError(f"{server} broke off, or did not answer in time")
    if code_to_category(status.Status) not in accepted:
        comment = status.get("ErrorComment", "")
        raise HospitalError(f"{server} refused, with status {status.Status:04X} {comment}".strip())


def _scheduled(answer: Dataset) -> ScheduledOrder:
    text = {name: str(answer.get(name) or "").strip() for name in _ASKED}
    order = Order(
        identifier=text["PatientID"],
        issuer=text["IssuerOfPatientID"],
        name=text["PatientName"],
        accession=text["AccessionNumber"],
        study_uid=text["StudyInstanceUID"],
        procedure_id=text["RequestedProcedureID"],
        placer_number=text["PlacerOrderNumberImagingServiceRequest"],
        referrer=text["ReferringPhysicianName"],
    )
    patient = Patient(
        name=plain_name(order.name),
        identifier=order.identifier,
        referrer=plain_name(order.referrer),
        indication=text["ReasonForTheRequestedProcedure"],
    )
    for detail in ({"birth_date": _day(text["PatientBirthDate"])}, {"sex": text["PatientSex"]}):
        with suppress(EditError):  # an impossible one is left for the user to enter
            patient = patient.with_details(**detail)
    step = next(iter(answer.get("ScheduledProcedureStepSequence") or ()), Dataset())
    day = _day(str(step.get("ScheduledProcedureStepStartDate") or ""))
    return ScheduledOrder(order, patient, text["RequestedProcedureDescription"], day)


def _day(text: str) -> str:
    with suppress(ValueError):
        return datetime.strptime(text, "%Y%m%d").date().isoformat()
    return ""
