"""The hospital's request for a recording. Part of the review format."""

from dataclasses import dataclass

from ecgviewer.core.patient import Patient


@dataclass(frozen=True)
class Order:
    """What the report must quote to be filed under its request, as the hospital wrote it."""

    #: Of the patient that it is for, and who gave that out.
    identifier: str
    issuer: str = ""
    #: The patient's, in DICOM's parts: "Family^Given".
    name: str = ""
    accession: str = ""
    study_uid: str = ""
    procedure_id: str = ""
    placer_number: str = ""
    #: In parts, as `name`.
    referrer: str = ""

    def is_for(self, patient: Patient) -> bool:
        return Patient(identifier=self.identifier).key == patient.key


@dataclass(frozen=True)
class ScheduledOrder:
    """One line of the hospital's worklist."""

    order: Order
    patient: Patient
    description: str
    #: In ISO 8601; empty if the order gives none.
    day: str


def plain_name(name: str) -> str:
    """A DICOM person name as people write it: "Doe^Jane^^Dr" is "Doe, Dr Jane"."""
    spellings = []
    for spelling in name.split("="):
        family, given, middle, prefix, suffix, *_ = [*spelling.split("^"), "", "", "", ""]
        rest = " ".join(f"{prefix} {given} {middle} {suffix}".split())
        spellings.append(", ".join(filter(None, (family.strip(), rest))))
    return " = ".join(filter(None, spellings))
