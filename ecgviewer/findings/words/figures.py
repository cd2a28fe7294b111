"""Figures in words, as the window and the report show them and as a finished review keeps them."""

from dataclasses import dataclass, field
from datetime import datetime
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
    #: One for each of `wording.HOURLY_COLUMNS`.
    cells: list[str]
    sample: int


class Finding(NamedTuple):
    text: str
    urgent: bool = False
    sample: int | None = None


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
