"""The patients of a workspace. They are known from their reviews, and go when those do."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.notes import Status
from ecgviewer.core.patient import Patient
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.workspace.worklist import ReviewEntry


@dataclass(frozen=True)
class PatientRegister:
    #: The reviews that have a patient's `key`.
    reviews_with: Callable[[str], list[ReviewEntry]]
    #: Works out the figures of a review that has noted none.
    figures_of: Callable[[ReviewEntry], MainFigures | None]

    def person(
        self, patient: Patient, review_id: str, since: datetime | None = None
    ) -> Patient | None:
        return person_in(self.reviews_with(patient.key), review_id, since)

    def recordings(self, patient: Patient, review_id: str) -> list[ReviewEntry]:
        """The same person's other recordings, the latest first."""
        others = (each for each in self.reviews_with(patient.key) if each.id != review_id)
        own = [each for each in others if _is_of(patient, each)]
        return sorted(own, key=lambda e: (_dated(e.start_time) or datetime.min, e.modified))[::-1]

    def previous(
        self, patient: Patient, review_id: str, start_time: datetime | None
    ) -> MainFigures | None:
        """Where a date is missing, a recording counts as earlier once its review is finished."""
        for entry in self.recordings(patient, review_id):
            own, its = _dated(start_time), _dated(entry.start_time)
            if its < own if own and its else entry.status == Status.FINISHED:
                noted = entry.findings.figures if entry.findings else None
                if figures := noted or self.figures_of(entry):
                    return figures
        return None


def person_in(
    entries: Iterable[ReviewEntry], review_id: str, since: datetime | None = None
) -> Patient | None:
    """The details last entered in the other `entries`, filled in from those that agree."""
    others = (e for e in entries if e.id != review_id and _order(e.person_entered) >= _order(since))
    person = None
    for entry in sorted(others, key=lambda e: (_order(e.person_entered), e.modified), reverse=True):
        if not (person and person.differs_from(entry.person)):
            person = (person or entry.person).filled_from(entry.person)
    return person


def clashing(entries: Iterable[ReviewEntry]) -> set[str]:
    """The ids of the reviews whose patient is not the one that the identifier belongs to."""
    by_key: dict[str, list[ReviewEntry]] = {}
    for entry in entries:
        by_key.setdefault(entry.person.key, []).append(entry)
    return {
        entry.id
        for key, sharing in by_key.items()
        if key and len({each.person for each in sharing}) > 1
        for entry in sharing
        if entry.person.differs_from(
            person_in(sharing, entry.id, entry.person_entered) or Patient()
        )
    }


def _is_of(patient: Patient, entry: ReviewEntry) -> bool:
    """Whether a review with the same identifier is this patient's.

    A name can change; a birth date cannot.
    """
    other = entry.person
    if not (other.name or other.birth_date or entry.person_entered):
        return False  # a recorder may write one code into every patient's file
    return not patient.differs_from(other) or bool(patient.born and patient.born == other.born)


def _dated(start_time: datetime | None) -> datetime | None:
    known = start_time and start_time.date() != UNKNOWN_DATE
    return start_time.replace(tzinfo=None) if start_time and known else None


def _order(entered: datetime | None) -> float:
    return entered.timestamp() if entered else 0
