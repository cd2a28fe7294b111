"""The worklist's lines as the server keeps them."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from ecgviewer.core.notes import Status
from ecgviewer.findings.calls import CallRules
from ecgviewer.study.storage.reminders import Triage
from ecgviewer.workspace.worklist import ReviewEntry

_OUTDATED = " (before the last edits)"


def as_json(record: object) -> str:
    """Encode a record in ASCII, since a file's name may be in no encoding."""
    return json.dumps(msgspec.to_builtins(record, enc_hook=str))


def entry_of(line: str) -> ReviewEntry:
    return msgspec.convert(json.loads(line), ReviewEntry, dec_hook=lambda _, text: Path(text))


def columns_of(entry: ReviewEntry | None, noted: Triage | None = None) -> dict[str, Any]:
    """Those of the table `reviews`.

    The findings last `noted` stand in for today's, so that an urgent one stays in sight of the
    other workstations while the review is edited, and after its workstation has died.
    """
    has_findings = entry and entry.findings is not None
    if entry and noted and not has_findings:
        text = noted.text.removesuffix(_OUTDATED) + _OUTDATED
        entry = replace(entry, findings=replace(noted, text=text, figures=None))
    return {
        "line": entry and as_json(entry),
        "samples": entry and entry.contents and entry.contents.samples,
        "path": entry and searchable(entry.path.as_posix()),
        "patient": entry and searchable(entry.person.key),
        "searched": entry and searchable(_searched(entry)),
        "has_findings": has_findings,
        "is_finished": entry and entry.status == Status.FINISHED,
        "is_urgent": entry and entry.is_urgent(CallRules()),
        "modified": entry and entry.modified,
    }


def _searched(entry: ReviewEntry) -> str:
    person, start = entry.person, entry.start_time
    texts = (person.name, person.identifier, person.birth_date, entry.reader, str(entry.path))
    found = entry.findings.text if entry.findings else ""
    status = f"{entry.stage}, version {entry.versions}"
    return "\n".join([*texts, status, f"{start:%Y-%m-%d %H:%M}" if start else "", found]).casefold()


def searchable(text: str) -> str:
    """Replace the characters that PostgreSQL cannot hold."""
    return text.encode(errors="replace").decode().replace("\0", " ")
