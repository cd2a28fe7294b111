"""Small files beside a review that are no part of it, so losing one loses no work."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TypeVar

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.formats.atomic import replacing


@dataclass(frozen=True)
class Triage:
    """The main findings, for the worklist."""

    #: Of the review that they are true of.
    revision: int
    text: str
    urgent: bool
    #: The value of the most serious `EpisodeKind` among them; "" if there is none.
    worst: str


@dataclass(frozen=True)
class Place:
    """Where the reviewer left off."""

    #: The samples on the strip.
    start: int
    stop: int
    #: The sample of the selected beat, or -1.
    beat: int
    tab: str
    keyboard_in_tab: bool


Reminder = TypeVar("Reminder", Triage, Place)

_FILES = {Triage: "triage.json", Place: "place.json"}


def write_reminder(folder: Path, reminder: Triage | Place) -> None:
    if folder.exists():  # it may have been removed from the worklist meanwhile
        with suppress(EcgViewerError), replacing(folder / _FILES[type(reminder)]) as scratch:
            scratch.write_text(json.dumps(asdict(reminder)), encoding="utf-8")


def read_reminder(folder: Path, kind: type[Reminder]) -> Reminder | None:
    """None if there is none, or it makes no sense."""
    with suppress(OSError, ValueError, TypeError):
        reminder = kind(**json.loads((folder / _FILES[kind]).read_bytes()))
        if all(type(getattr(reminder, field.name)) is field.type for field in fields(kind)):
            return reminder
    return None
