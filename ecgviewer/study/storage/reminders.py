"""Small files beside a review that are no part of it, so losing one loses no work."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.formats.atomic import replacing

TRIAGE_FILE = "triage.json"


@dataclass(frozen=True)
class Triage:
    """The main findings, for the worklist."""

    #: Of the review that they are true of.
    revision: int
    text: str
    urgent: bool
    #: The value of the most serious `EpisodeKind` among them; "" if there is none.
    worst: str
    #: As `call_sizes` gives them. An earlier release noted neither these nor the figures.
    sizes: dict[str, float] | None = None
    figures: MainFigures | None = None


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

_FILES = {Triage: TRIAGE_FILE, Place: "place.json"}


def write_reminder(folder: Path, reminder: Triage | Place) -> None:
    if folder.exists():  # it may have been removed from the worklist meanwhile
        with suppress(EcgViewerError), replacing(folder / _FILES[type(reminder)]) as scratch:
            scratch.write_bytes(msgspec.json.encode(reminder, enc_hook=lambda n: n.item()))


def read_reminder(folder: Path, kind: type[Reminder]) -> Reminder | None:
    """Read a review's reminder. None if there is none, or it makes no sense."""
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode((folder / _FILES[kind]).read_bytes(), type=kind)
    return None
