"""A result as a DICOM Encapsulated PDF (PS3.3, A.45.1)."""

import uuid
from contextlib import suppress
from io import BytesIO
from pathlib import Path

from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.errors import InvalidDicomError
from pydicom.filereader import read_file_meta_info
from pydicom.uid import UID, EncapsulatedPDFStorage, ExplicitVRLittleEndian

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.product import VERSION
from ecgviewer.formats.results.result import LOINC_CODE, LOINC_NAME, Result

#: The most bytes in a person's name or an identifier (PS3.5, 6.2).
_LONGEST_BYTES = 64
_MOST_NAME_PARTS = 5


def dicom_file(result: Result) -> bytes:
    file = BytesIO()
    dataset_of(result).save_as(file, enforce_file_format=True)
    return file.getvalue()


def is_report(path: Path) -> bool:
    with suppress(OSError, InvalidDicomError):
        return read_file_meta_info(path).get("MediaStorageSOPClassUID") == EncapsulatedPDFStorage
    return False


def dataset_of(result: Result) -> Dataset:
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dataset.SpecificCharacterSet = "ISO_IR 192"  # UTF-8
    dataset.SOPClassUID, dataset.SOPInstanceUID = EncapsulatedPDFStorage, _uid(result.digest)
    dataset.Manufacturer, dataset.SoftwareVersions = "ecgviewer", VERSION
    dataset.ConversionType = "WSD"  # made on a workstation
    _add_patient(dataset, result)
    _add_study(dataset, result)
    _add_document(dataset, result)
    return dataset


def _add_patient(dataset: Dataset, result: Result) -> None:
    patient, identifier = result.patient, result.request.identifier
    if _line(identifier) != identifier:
        raise EcgViewerError(
            f"DICOM cannot carry the identifier {identifier[:80]!r}: it may have "
            f"{_LONGEST_BYTES} bytes, on one line, and no backslash"
        )
    dataset.PatientID = identifier
    if result.request.issuer:
        dataset.IssuerOfPatientID = result.request.issuer
    dataset.PatientName = name = result.in_parts("name") or _person_name(patient.name)
    if name not in (result.in_parts("name"), patient.name):
        dataset.PatientComments = f"Full name: {' '.join(patient.name.split())}"
    dataset.PatientBirthDate = patient.born
    dataset.PatientSex = (patient.known_sex or "")[:1].upper()


def _add_study(dataset: Dataset, result: Result) -> None:
    order, recorded = result.request, result.recorded
    dataset.StudyInstanceUID, dataset.SeriesInstanceUID = _study_uid(result), _series_uid(result)
    dataset.AccessionNumber, dataset.StudyID = order.accession, order.procedure_id
    dataset.StudyDate = f"{recorded:%Y%m%d}" if recorded else ""
    dataset.StudyTime = f"{recorded:%H%M%S}" if recorded else ""
    dataset.AcquisitionDateTime = dataset.StudyDate + dataset.StudyTime
    dataset.StudyDescription = "Holter ECG"
    dataset.ReferringPhysicianName = result.in_parts("referrer") or _person_name(
        result.patient.referrer
    )
    dataset.Modality, dataset.SeriesNumber = "ECG", 1 if result.signature else 2
    dataset.SeriesDescription = "Holter report" if result.signature else "Holter report, not signed"


def _add_document(dataset: Dataset, result: Result) -> None:
    signature, time = result.signature, result.time
    dataset.InstanceNumber = signature.version if signature else 1
    dataset.ContentDate, dataset.ContentTime = f"{time:%Y%m%d}", f"{time:%H%M%S}"
    dataset.BurnedInAnnotation = "YES"
    dataset.VerificationFlag = "VERIFIED" if signature else "UNVERIFIED"
    dataset.DocumentTitle = dataset.SeriesDescription
    if signature and signature.version > 1:
        dataset.DocumentTitle += f", corrected: version {signature.version}"
    concept = _item(CodeValue=LOINC_CODE, CodingSchemeDesignator="LN", CodeMeaning=LOINC_NAME)
    dataset.ConceptNameCodeSequence = [concept]
    if former := result.replaces:
        instance = _item(
            ReferencedSOPClassUID=EncapsulatedPDFStorage,
            ReferencedSOPInstanceUID=_uid(former.digest),
        )
        series = _item(SeriesInstanceUID=_series_uid(former), ReferencedSOPSequence=[instance])
        dataset.PredecessorDocumentsSequence = [
            _item(StudyInstanceUID=_study_uid(former), ReferencedSeriesSequence=[series])
        ]
    dataset.MIMETypeOfEncapsulatedDocument = "application/pdf"
    dataset.EncapsulatedDocument = result.pdf + b"\0" * (len(result.pdf) % 2)
    dataset.EncapsulatedDocumentLength = len(result.pdf)


def _study_uid(result: Result) -> str:
    return result.request.study_uid or _uid(f"study {result.review_id} {result.patient.key}")


def _series_uid(result: Result) -> UID:
    return _uid(f"series {result.review_id} {_study_uid(result)} {bool(result.signature)}")


def _uid(name: str) -> UID:
    """The same for the same name. The root 2.25 is for UIDs made from a UUID (PS3.5, B.2)."""
    return UID(f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, f'ecgviewer {name}').int}")


def _person_name(name: str) -> str:
    """Cut a typed name to what a DICOM name can hold."""
    parts = _line(name).replace("=", "-").split("^")
    last = _MOST_NAME_PARTS - 1
    return "^".join([*parts[:last], " ".join(parts[last:])][: len(parts)])


def _line(text: str) -> str:
    """`text` as one DICOM value, in which a backslash would begin the next."""
    plain = "".join(" " if each < " " else each for each in text.replace("\\", "/"))
    return plain.encode()[:_LONGEST_BYTES].decode(errors="ignore")


def _item(**elements: object) -> Dataset:
    item = Dataset()
    for keyword, value in elements.items():
        setattr(item, keyword, value)
    return item
