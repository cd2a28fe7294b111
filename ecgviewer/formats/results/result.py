"""A report with the facts by which a hospital files it."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.order import Order, plain_name
from ecgviewer.core.patient import Patient
from ecgviewer.core.signature import Signature

LOINC_CODE = "18754-2"
LOINC_NAME = "Ambulatory cardiac rhythm monitor (Holter) study"


class Figure(NamedTuple):
    code: str
    name: str
    value: float
    #: In UCUM; empty for a count.
    unit: str


@dataclass(frozen=True)
class Result:
    """A report for the hospital. Its messages follow from these alone, so a repeat is identical."""

    review_id: str
    pdf: bytes
    patient: Patient
    order: Order | None
    start_time: datetime | None
    conclusion: str
    figures: tuple[Figure, ...]
    #: None for a draft.
    signature: Signature | None
    #: The signed report that this one corrects.
    replaces: "Result | None" = None

    @property
    def digest(self) -> str:
        version = self.signature.version if self.signature else 0
        return hashlib.sha256(f"{self.review_id} {version} ".encode() + self.pdf).hexdigest()

    @property
    def time(self) -> datetime:
        return self.signature.time if self.signature else datetime.now().astimezone()

    @property
    def recorded(self) -> datetime | None:
        """When the recording began. None unless the date is known too."""
        start = self.start_time
        return start if start and start.date() != UNKNOWN_DATE else None

    @property
    def request(self) -> Order:
        """The order, or an empty one if there is none or the patient has since become another."""
        if self.order and self.order.is_for(self.patient):
            return self.order
        return Order(self.patient.identifier)

    def in_parts(self, whose: Literal["name", "referrer"]) -> str | None:
        """A name as the hospital divided it, unless it has been corrected since."""
        name = getattr(self.request, whose)
        return name if name and plain_name(name) == getattr(self.patient, whose) else None
