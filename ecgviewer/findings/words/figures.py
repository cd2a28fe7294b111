"""Figures in words, as the window and the report show them and as a finished review keeps them."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple


class Figure(NamedTuple):
    label: str
    value: str
    #: Where in the recording it can be seen, if at one place.
    sample: int | None = None


class Section(NamedTuple):
    title: str
    rows: list[Figure]


class HourRow(NamedTuple):
    #: One for each of `table_rows.HOURLY_COLUMNS`.
    cells: list[str]
    sample: int


class Topic(StrEnum):
    """The parts of the report's first page. The values are stored."""

    FINDING = "finding"
    RHYTHM = "rhythm"
    LIMIT = "limit"
    ABSENT = "absent"


class Finding(NamedTuple):
    """One sentence. Earlier releases stored only the first three fields."""

    text: str
    urgent: bool = False
    sample: int | None = None
    topic: Topic = Topic.FINDING
    #: Names it in `Layout.ticked`.
    code: str = ""
    #: Within a sentence: its name, and a few words for a conclusion.
    name: str = ""
    brief: str = ""
    #: Changes when the finding does: its samples, beats or ms.
    size: int = 0
    checked: bool = False
    #: Whether it is checked by the reviewer's tick, and not by what they have confirmed.
    ticked: bool = False
    episodes: int = 0
    episodes_checked: int = 0

    @property
    def to_check(self) -> bool:
        return self.topic == Topic.FINDING and bool(self.code)

    @property
    def mark(self) -> str:
        """How far it has been checked, in words."""
        if not self.to_check:
            return ""
        if self.ticked or (self.checked and self.episodes_checked == self.episodes):
            return "checked"
        if self.checked:
            return f"checked, {self.episodes_checked:,} of {self.episodes:,}"
        return "not checked"


class Headline(NamedTuple):
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class SignedFigures:
    """What the review said when it was finished. A later release may count or word otherwise."""

    time: datetime
    headlines: list[Headline]
    findings: list[Finding]
    sections: list[Section]
    hrv: Section
    hours: list[HourRow]
    hours_total: list[str]
    summary_json: dict[str, Any]
    #: The report's table of intervals and ST levels.
    trend_rows: list[list[str]] = field(default_factory=list)
