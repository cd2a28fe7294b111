"""What the reviewer writes about a recording, and how far its review has come."""

from dataclasses import dataclass, field
from enum import StrEnum

from ecgviewer.core.order import Order
from ecgviewer.core.patient import Patient
from ecgviewer.core.report_layout import Layout

_EDIT_TITLES = {
    "diary": "Edit the diary",
    "bookmarks": "Edit the bookmarks",
    "conclusion": "Edit the conclusion",
    "layout": "Edit the report",
}


@dataclass(frozen=True, order=True)
class TimedNote:
    """A diary entry, or the caption of a bookmarked strip that is centred on `sample`."""

    sample: int
    text: str


@dataclass(frozen=True)
class Notes:
    patient: Patient = field(default_factory=Patient)
    diary: tuple[TimedNote, ...] = ()
    bookmarks: tuple[TimedNote, ...] = ()
    conclusion: str = ""
    layout: Layout = field(default_factory=Layout)
    order: Order | None = None

    def title_of_edit(self, before: "Notes") -> str:
        """Name the step that made these notes out of `before`."""
        changed = (t for name, t in _EDIT_TITLES.items() if vars(self)[name] != vars(before)[name])
        return next(changed, "Edit notes")


class Status(StrEnum):
    """The values are stored in reviews and written to the JSON summary."""

    NEW = "new"
    IN_REVIEW = "in review"
    FINISHED = "finished"


class Stage(StrEnum):
    """`Status` as the worklist shows it, with what has been handed on and signed."""

    NEW = "new"
    IN_REVIEW = "in review"
    PRE_READ = "pre-read"
    #: Edited since it was last signed.
    AMENDING = "amending"
    #: By a script or an earlier release, with no signature.
    FINISHED = "finished"
    SIGNED = "signed"
