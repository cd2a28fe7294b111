"""The patient whom a file's header names."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import EditError
from ecgviewer.core.patient import Patient

#: What writers and anonymisers put where they state nothing. As an identifier, each would make
#: one person of many.
_PLACEHOLDERS = {"", "x", "-", "?", "0", "-9", "anon", "anonymous", "anonymized", "unknown", "none"}


def stated_patient(name: Sequence[str], identifier: str, born: date | None, sex: str) -> Patient:
    """Give the header's patient, less placeholders and impossible details. `name` is as below."""
    patient = Patient()
    details = {
        "name": stated_name(name),
        "identifier": _stated(identifier),
        "birth_date": None if born == UNKNOWN_DATE else born,
        "sex": _stated(sex),
    }
    for field, value in details.items():
        with suppress(EditError):
            patient = patient.with_details(**{field: value})
    return patient


def stated_name(parts: Sequence[str]) -> str:
    """Such as "Family, Given Middle", from the family name and then the others."""
    family, *others = map(_stated, parts)
    return ", ".join(filter(None, [family, " ".join(filter(None, others))]))


def _stated(text: str) -> str:
    return "" if text.strip().casefold() in _PLACEHOLDERS else text.strip()
