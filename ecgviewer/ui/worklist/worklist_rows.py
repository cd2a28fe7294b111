"""The worklist's rows: stored reviews, and recordings that have none yet."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ecgviewer.core.clock import format_duration, format_moment
from ecgviewer.core.notes import Stage, Status
from ecgviewer.core.patient import Patient
from ecgviewer.findings.calls import CallRules
from ecgviewer.ui.state.analysis_queue import AnalysisQueue
from ecgviewer.ui.state.clinic_watch import ClinicNews
from ecgviewer.workspace.hospital.deliveries import Delivery
from ecgviewer.workspace.register import clashing
from ecgviewer.workspace.worklist import ReviewEntry, UnreadableReview
from ecgviewer.workspace.workspace import KeptReview

#: A row without a review stands with those whose findings are not known.
_UNKNOWN_PRIORITY = (0, 1)
_KEPT_PRIORITY = (2,)
_UNKNOWN = Path("an unknown recording")
_NOBODY = Patient()
_SIGNS = {
    Stage.NEW: "○",
    Stage.IN_REVIEW: "◐",
    Stage.PRE_READ: "◕",
    Stage.AMENDING: "✎",
    Stage.FINISHED: "✓",
    Stage.SIGNED: "✓",
}


class State(NamedTuple):
    text: str
    #: The name of a colour of the theme.
    colour: str = "text"
    #: Shown in place of the findings.
    remark: str = ""


@dataclass(eq=False)
class WorklistRow:
    """A line of the worklist, whose texts are made when it comes into sight or is searched."""

    path: Path
    entry: ReviewEntry | None
    rules: CallRules
    unreadable: UnreadableReview | None = None
    kept: KeptReview | None = None
    #: What the queue has to say of it.
    queued: State | None = None
    clashes: bool = False
    #: A recorder often gives every patient's file one name, in a folder of its own.
    has_namesake: bool = False
    #: Who has it open in a shared clinic.
    holder: str = ""
    #: Its signed report, for each server that has not acknowledged it.
    unsent: tuple[Delivery, ...] = ()

    @property
    def person(self) -> Patient:
        return self.entry.person if self.entry else _NOBODY

    @property
    def file(self) -> str:
        return str(Path(*self.path.parts[-2:])) if self.has_namesake else self.path.name

    @cached_property
    def state(self) -> State:
        entry = self.entry
        if self.kept:
            cause = "Replaced" if entry else "Damaged, and put aside"
            cause = "Overtaken by another's edits" if self.kept.is_conflict else cause
            was = f". It was {entry.stage}" if entry else ""
            return State(
                "↩ kept aside", "muted", f"{cause} on {self.kept.since:%Y-%m-%d %H:%M}{was}"
            )
        if self.unreadable:
            return State("✖ cannot be read", "urgent", self.unreadable.reason)
        if self.queued or not entry:
            return self.queued or State("")
        if troubles := [f"{each.route}: {each.trouble}" for each in self.unsent if each.trouble]:
            return State("✉ in the outbox", "urgent", f"Signed, not sent. {'. '.join(troubles)}")
        if self.unsent:
            return State("✉ being sent", "accent")
        amended = entry.stage == Stage.SIGNED and entry.versions > 1
        text = f"{_SIGNS[entry.stage]} {entry.stage}" + f", version {entry.versions}" * amended
        return State(text, "good" if entry.status == Status.FINISHED else "text")

    @cached_property
    def urgent(self) -> bool:
        return bool(self.entry and not self.state.remark and self.entry.is_urgent(self.rules))

    @property
    def findings(self) -> str:
        entry = self.entry
        if self.state.remark or not entry:
            return self.state.remark
        if not entry.findings:
            return "Open it to see its findings"
        doubt = "Check how it was read · " if entry.guesses and entry.status == Status.NEW else ""
        return doubt + entry.findings.text

    @cached_property
    def priority(self) -> tuple[float, ...]:
        if self.kept:
            return _UNKNOWN_PRIORITY if self.kept.is_conflict else _KEPT_PRIORITY
        if any(each.trouble for each in self.unsent):
            return _UNKNOWN_PRIORITY
        return self.entry.priority(self.rules) if self.entry else _UNKNOWN_PRIORITY

    @cached_property
    def searched(self) -> str:
        person, entry = self.person, self.entry
        facts = (entry.reader, format_moment(entry.start_time)) if entry else ()
        texts = (self.state.text, person.name, person.identifier, person.birth_date, *facts)
        return "\n".join([*texts, self.findings, str(self.path)]).casefold()


class Column(NamedTuple):
    title: str
    #: 0 for the one that takes the room that the others leave.
    width_px: int
    text: Callable[[WorklistRow], str]
    #: What it sorts by, if not by its text: 9 min comes before 24 h.
    key: Callable[[WorklistRow], Any] | None = None
    tip: Callable[[WorklistRow], str] | None = None


def _status_tip(row: WorklistRow) -> str:
    return f"Last changed {row.entry.modified.astimezone():%Y-%m-%d %H:%M}" if row.entry else ""


def _identifier_tip(row: WorklistRow) -> str:
    clash = "\nAnother review has this identifier with other details." * row.clashes
    return row.person.identifier + clash


def _findings_tip(row: WorklistRow) -> str:
    if not (entry := row.entry):
        return row.findings
    calls = ", ".join(call.label for call in entry.calls(row.rules))
    called = calls and f"On the clinic's list of calls: {calls}"
    return "\n".join(filter(None, [row.findings, called, *entry.warnings]))


def _reader(row: WorklistRow) -> str:
    if row.holder:
        return f"● {row.holder.rsplit(' on ', 1)[0]}"  # its tip names the computer too
    return row.entry.reader if row.entry else ""


def _reader_tip(row: WorklistRow) -> str:
    return f"{row.holder} has it open" if row.holder else _reader(row)


def _start(row: WorklistRow) -> datetime | None:
    return row.entry.start_time if row.entry else None


COLUMNS = (
    Column("Status", 130, lambda row: row.state.text, tip=_status_tip),
    Column("Patient", 150, lambda row: row.person.name),
    Column("ID", 90, lambda row: "⚠ " * row.clashes + row.person.identifier, tip=_identifier_tip),
    Column("Born", 90, lambda row: row.person.birth_date),
    Column("Recorded", 128, lambda row: format_moment(_start(row))),
    Column(
        "Length",
        92,
        lambda row: format_duration(row.entry.duration_s) if row.entry else "",
        lambda row: row.entry.duration_s if row.entry else 0,
    ),
    Column(
        "Findings",
        0,
        lambda row: "⚠ " * row.urgent + row.findings,
        lambda row: row.priority,
        _findings_tip,
    ),
    Column("Reader", 105, _reader, tip=_reader_tip),
    Column("File", 130, lambda row: row.file, tip=lambda row: str(row.path)),
)


def rows_of(
    entries: list[ReviewEntry],
    unreadable: list[UnreadableReview],
    kept: list[KeptReview],
    queue: AnalysisQueue,
    rules: CallRules,
    news: ClinicNews,
) -> list[WorklistRow]:
    clashes = clashing(entries)
    rows = [WorklistRow(each.path, each, rules, clashes=each.id in clashes) for each in entries]
    unsent: dict[str, tuple[Delivery, ...]] = {}
    for delivery in news.waiting:
        unsent[delivery.review_id] = (*unsent.get(delivery.review_id, ()), delivery)
    for row, entry in zip(rows, entries, strict=True):
        row.holder, row.unsent = news.holders.get(entry.id, ""), unsent.get(entry.id, ())
    rows += [WorklistRow(each.path or _UNKNOWN, None, rules, each) for each in unreadable]
    queued = {path: State("… waiting", "accent") for path in queue.waiting}
    queued |= {path: State("▶ analysing", "accent") for path in queue.waiting[:1]}
    queued |= {path: State("✖ not analysed", "urgent", why) for path, why in queue.failed.items()}
    if queued:
        stored = {row.path for row in rows}
        rows += [WorklistRow(path, None, rules) for path in queued if path not in stored]
        for row in rows:
            row.queued = queued.get(row.path)
    rows += [WorklistRow(each.path or _UNKNOWN, each.entry, rules, kept=each) for each in kept]
    first_with: dict[str, Path] = {}
    shared = {r.path.name for r in rows if first_with.setdefault(r.path.name, r.path) != r.path}
    for row in rows:
        row.has_namesake = row.path.name in shared
    return rows
