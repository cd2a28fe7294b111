"""Whose recording it is, and when it began."""

from dataclasses import replace
from datetime import date, datetime
from typing import Protocol

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import EditError
from ecgviewer.core.order import ScheduledOrder
from ecgviewer.core.patient import Patient
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.study.edits.change import Change
from ecgviewer.study.storage.review import Review


class Register(Protocol):
    """What the other reviews know of a patient. `review_id` names the one that asks."""

    def person(
        self, patient: Patient, review_id: str, since: datetime | None = None
    ) -> Patient | None:
        """Whom the identifier belongs to, by the details entered at or after `since`."""

    def previous(
        self, patient: Patient, review_id: str, start_time: datetime | None
    ) -> MainFigures | None:
        """Of the patient's last recording before the one that began at `start_time`."""


class ClashError(EditError):
    """The identifier belongs to somebody with other details."""

    def __init__(self, holder: Patient) -> None:
        super().__init__(clash_text(holder))
        self.holder = holder


class PatientEdits:
    def __init__(self, review: Review, register: Register | None) -> None:
        self._review, self._register = review, register
        self._previous: dict[tuple[Patient, datetime | None], MainFigures | None] = {}

    def set(self, **details: str | date | None) -> Change:
        """Store these fields of `Patient`. A known identifier fills in what is missing."""
        was = self._review.latest().documents.notes.patient
        patient = was.with_details(**details)
        if patient.person != was.person and (holder := self._holder(patient)):
            if patient.differs_from(holder):
                raise ClashError(holder)
            if patient.key != was.key:
                patient = patient.filled_from(holder)
        return self._store(patient)

    def overrule(self, **details: str) -> Change:
        """As `set`, but from now on the identifier stands for these details, whatever it did."""
        was = self._review.latest().documents.notes.patient
        patient = was.with_details(**details)
        return self._review.confirm_person() if patient == was else self._store(patient)

    def take_order(self, scheduled: ScheduledOrder, *, overrule: bool = False) -> Change:
        """Make the order's patient this review's. `overrule` is as that method."""
        notes, ordered = self._review.latest().documents.notes, scheduled.patient
        if not overrule and (holder := self._holder(ordered)) and ordered.differs_from(holder):
            raise ClashError(holder)
        was = notes.patient
        is_same = was.key == ordered.key and not was.differs_from(ordered)
        patient = replace(
            ordered.filled_from(was) if is_same else ordered,
            referrer=ordered.referrer or was.referrer,
            indication=ordered.indication or was.indication,
            medication=was.medication,
        )
        notes = replace(notes, patient=patient, order=scheduled.order)
        documents = replace(self._review.state.documents, notes=notes)
        return self._review.commit("Take the order", documents=documents)

    def clash(self) -> Patient | None:
        """The other person who has this patient's identifier, as old reviews and files allow."""
        patient = self._review.state.documents.notes.patient
        holder = self._holder(patient, self._review.entry.person_entered)
        return holder if holder and patient.differs_from(holder) else None

    def previous(
        self, patient: Patient, start_time: datetime | None, *, afresh: bool = False
    ) -> MainFigures | None:
        """As in `Register`. It is looked up once, and not after every edit."""
        if not (self._register and patient.key):
            return None
        if afresh or (patient.person, start_time) not in self._previous:
            found = self._register.previous(patient, self._review.folder.name, start_time)
            self._previous[patient.person, start_time] = found
        return self._previous[patient.person, start_time]

    def correct_start(self, start_time: datetime | None) -> Change:
        """None goes back to the time that the file was read with."""
        if start_time and not UNKNOWN_DATE <= start_time.date() <= date.today():
            raise EditError(f"A recording cannot have begun on {start_time.date()}")
        documents = replace(self._review.latest().documents, start_time=start_time)
        return self._review.commit("Correct the start time", documents=documents)

    def _store(self, patient: Patient) -> Change:
        documents = self._review.state.documents
        documents = replace(documents, notes=replace(documents.notes, patient=patient))
        return self._review.commit("Edit the patient's details", documents=documents)

    def _holder(self, patient: Patient, since: datetime | None = None) -> Patient | None:
        if not (self._register and patient.key):
            return None
        return self._register.person(patient, self._review.folder.name, since)


def clash_text(holder: Patient) -> str:
    born = holder.birth_date and f"born {holder.birth_date}"
    who = ", ".join(filter(None, [holder.name, holder.sex, born]))
    return f"The identifier {holder.identifier} belongs to another patient: {who}"
