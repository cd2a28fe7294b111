"""What the reviewer writes about a recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Patient:
    """Free text, as typed."""

    name: str = ""
    identifier: str = ""
    birth_date: str = ""
    sex: str = ""
    referrer: str = ""
    indication: str = ""
    medication: str = ""


@dataclass(frozen=True, order=True)
class TimedNote:
    """A diary entry, or the caption of a bookmarked strip that is centred on `sample`."""

    sample: int
    text: str


@dataclass(frozen=True)
class Notes:
    patient: Patient = Patient()
    diary: tuple[TimedNote, ...] = ()
    bookmarks: tuple[TimedNote, ...] = ()
    conclusion: str = ""
