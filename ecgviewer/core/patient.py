"""Who a recording is of. These types are part of the review format."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum

from ecgviewer.core.errors import EditError

#: The details that belong to the person, and not to one recording.
IDENTITY = ("name", "identifier", "birth_date", "sex")
ADULT_YEARS = 18
#: In characters. That of the identifier is DICOM's.
_LONGEST = {"name": 200, "identifier": 64}
_FIRST_BIRTH = date(1880, 1, 1)


class Sex(StrEnum):
    FEMALE = "female"
    MALE = "male"
    OTHER = "other"


_SEXES = {word: sex for sex in Sex for word in (sex.value, sex.value[0])}
_UNKNOWN_SEX = ("", "u", "unknown")


@dataclass(frozen=True)
class Patient:
    """A birth date is stored in ISO 8601 and a sex as a `Sex`, but older reviews hold any text."""

    name: str = ""
    identifier: str = ""
    birth_date: str = ""
    sex: str = ""
    referrer: str = ""
    indication: str = ""
    medication: str = ""

    @property
    def born(self) -> date | None:
        """The birth date, if it is in ISO 8601. 03/04/1950 may be in March or in April."""
        with suppress(ValueError):
            return date.fromisoformat(self.birth_date.strip())
        return None

    @property
    def known_sex(self) -> Sex | None:
        return _SEXES.get(self.sex.strip().casefold())

    @property
    def key(self) -> str:
        """The identifier, in the form in which it is compared. Empty if there is none."""
        return unicodedata.normalize("NFKC", self.identifier).strip().casefold()

    @property
    def person(self) -> "Patient":
        """The patient's identity, without what belongs to one recording."""
        return Patient(self.name, self.identifier, self.birth_date, self.sex)

    def age_on(self, day: date) -> int | None:
        """The age in whole years. None if the birth date is not known, or is after `day`."""
        if (born := self.born) is None or (day.year, day.month, day.day) < born.timetuple()[:3]:
            return None
        return day.year - born.year - ((day.month, day.day) < (born.month, born.day))

    def differs_from(self, other: "Patient") -> list[str]:
        """Those of the name, birth date and sex that both state, and state differently."""
        compared = {
            "name": (_name_parts(self.name), _name_parts(other.name)),
            "birth_date": (self.born, other.born),
            "sex": (self.known_sex, other.known_sex),
        }
        return [field for field, (own, its) in compared.items() if own and its and own != its]

    def filled_from(self, other: "Patient") -> "Patient":
        """A copy that takes `other`'s name, identifier, birth date and sex where it has none."""
        missing = [field for field in IDENTITY if not getattr(self, field)]
        return replace(self, **{field: getattr(other, field) for field in missing})

    def with_details(self, **details: str | date | None) -> "Patient":
        """A copy with these details, checked. A detail that is None is left as it is."""
        new = {
            field: _checked(field, value)
            for field, value in details.items()
            if value is not None and value != getattr(self, field)
        }
        return replace(self, **new)


def _checked(field: str, value: str | date) -> str:
    if field == "birth_date":
        return _checked_birth(value)
    if not isinstance(value, str):
        raise EditError(f"The {field} must be text, not {value!r}")
    if field == "sex":
        return _checked_sex(value)
    return checked_line(value, f"The {field}", _LONGEST[field]) if field in _LONGEST else value


def checked_line(text: str, what: str, longest: int) -> str:
    """`text` without the space around it, if it is one line of at most `longest` characters."""
    if len(text := text.strip()) > longest:
        raise EditError(f"{what} may have {longest} characters, not {len(text):,}")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise EditError(f"{what} must be one line of plain text, not {text!r}")
    return text


def _checked_birth(value: str | date) -> str:
    text = f"{value:%Y-%m-%d}" if isinstance(value, date) else str(value).strip()
    if not text:
        return ""
    if (born := Patient(birth_date=text).born) is None:
        raise EditError(f"{text[:40]!r} is not a date. Write a birth date as 1950-12-31")
    if not _FIRST_BIRTH <= born <= date.today():
        raise EditError(f"No patient can have been born on {born}")
    return born.isoformat()


def _checked_sex(text: str) -> str:
    if (word := text.strip().casefold()) in _UNKNOWN_SEX:
        return ""
    if word not in _SEXES:
        raise EditError(f"{text[:40]!r} is not a sex; use one of {', '.join(Sex)}")
    return _SEXES[word].value


def _name_parts(name: str) -> list[str]:
    """Split a name, so that "Doe, Jane", "DOE^JANE" and "Jane Doe" are one."""
    return sorted(
        filter(None, re.split(r"[\s,.^_-]+", unicodedata.normalize("NFKC", name).casefold()))
    )
