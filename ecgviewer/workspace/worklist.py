"""The worklist's lines, and the index that spares opening every review for them."""

import os
import re
import time
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from ecgviewer.core.errors import StorageError
from ecgviewer.core.notes import Notes, Stage, Status
from ecgviewer.core.patient import Patient
from ecgviewer.core.product import VERSION
from ecgviewer.core.recording import ReadOptions
from ecgviewer.findings.calls import Call, CallRules
from ecgviewer.findings.episodes.episode import KINDS
from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.time_axis import TimeAxis
from ecgviewer.study.storage.folders import is_unused, noted_recording
from ecgviewer.study.storage.identity import Contents
from ecgviewer.study.storage.records import Entry, Head
from ecgviewer.study.storage.reminders import TRIAGE_FILE, Triage, read_reminder
from ecgviewer.study.storage.review import ENTRY, HEAD
from ecgviewer.study.storage.store import REVIEW_FORMAT_VERSION, STORE_FILE, Store
from ecgviewer.study.storage.trail import Trail

_INDEX_FILE = "worklist.index"
_REVIEW_ID = re.compile("[0-9a-f]{32}")
#: A file's time is no finer than this on FAT, so a younger file may change again unnoticed.
_SETTLED_NS = 2_000_000_000
_SERIOUSNESS = {kind.value: rank for rank, kind in enumerate(KINDS)}


@dataclass(frozen=True)
class ReviewEntry:
    """One line of the worklist."""

    id: str
    #: Where the recording was last opened from.
    path: Path
    status: Status
    duration_s: float
    beats: int
    modified: datetime
    leads: tuple[str, ...]
    options: ReadOptions
    #: None for a review of format 1.
    n_samples: int | None
    #: These four are as in `Entry`.
    contents: Contents | None = None
    guesses: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    person_entered: datetime | None = None
    #: None before analysis, and if the review has changed since they were noted.
    findings: Triage | None = None
    person: Patient = field(default_factory=Patient)
    start_time: datetime | None = None
    stage: Stage = Stage.NEW
    #: Who signed it, or else who last worked on it.
    reader: str = ""
    #: How many times it has been signed.
    versions: int = 0

    @property
    def patient(self) -> str:
        return self.person.name

    def calls(self, rules: CallRules) -> list[Call]:
        """The findings for which the doctor is called, the most serious first."""
        return rules.calls(self.findings.sizes or {}) if self.findings else []

    def is_urgent(self, rules: CallRules) -> bool:
        return bool(self.findings and (self.findings.urgent or self.calls(rules)))

    def priority(self, rules: CallRules) -> tuple[float, ...]:
        """Lowest for the one to read first: called for, urgent, unknown, the rest, and finished."""
        found, age = self.findings, self.modified.timestamp()
        if self.status == Status.FINISHED:
            return 1, -age
        if found is None:
            return 0, 1, 0, 0, age
        call = rules.rank(found.sizes or {})
        urgency = 0 if found.urgent or call < len(Call) else 2
        return 0, urgency, call, _SERIOUSNESS.get(found.worst, len(KINDS)), age

    @property
    def axis(self) -> TimeAxis | None:
        """The recording's time axis. None for a review of format 1."""
        return self.axis_of(self.n_samples) if self.n_samples else None

    def axis_of(self, n_samples: int) -> TimeAxis:
        return TimeAxis(round(n_samples / self.duration_s, 9) if self.duration_s else 0, n_samples)

    @property
    def name(self) -> str:
        return self.path.stem


@dataclass(frozen=True)
class UnreadableReview:
    """One that is damaged, out of reach, or of a newer release."""

    id: str
    #: Of its recording; None if that is not known either.
    path: Path | None
    reason: str


def read_entry(folder: Path) -> ReviewEntry | None:
    """From the review itself. None for one that is only just being made."""
    if is_unused(folder):
        return None
    with closing(Store(folder / STORE_FILE)) as store, store.transaction():
        return entry_in(store)


def entry_in(store: Store) -> ReviewEntry | None:
    """`read_entry` inside one of the store's transactions."""
    stored, head = store.document(ENTRY, Entry), store.document(HEAD, Head) or Head()
    notes, corrected = store.document("notes", Notes), store.document("start_time", datetime)
    versions, last, folder = (
        Trail(store).versions(),
        store.heading(head.position),
        store.path.parent,
    )
    if stored is None:
        return None
    stated = stored.contents.start_time if stored.contents else None
    noted = read_reminder(folder, Triage)
    stage = head.stage(stored.status, len(versions))
    readers = {
        Stage.SIGNED: versions[-1].signature.signer if versions else "",
        Stage.PRE_READ: head.pre_read.user if head.pre_read else "",
    }
    return ReviewEntry(
        id=folder.name,
        path=Path(stored.path),
        status=stored.status,
        duration_s=stored.duration_s,
        beats=stored.beats,
        modified=stored.modified,
        leads=stored.leads,
        options=stored.options,
        n_samples=stored.n_samples,
        contents=stored.contents,
        guesses=stored.guesses,
        warnings=stored.warnings,
        person_entered=stored.person_entered,
        findings=noted if noted and noted.revision == head.revision else None,
        person=notes.patient.person if notes else Patient(),
        start_time=corrected or stored.start_time or stated,
        stage=stage,
        reader=readers.get(stage, last.reviewer if last else ""),
        versions=len(versions),
    )


#: The time and size of a review's database, and of its noted findings.
_Stamp = tuple[int, ...]


@dataclass(frozen=True)
class _Stored:
    #: Of the program that wrote it. Another may read a review differently.
    release: str
    lines: dict[str, tuple[_Stamp, ReviewEntry]]


class WorklistIndex:
    """A line is used for as long as its review's files have the same times and sizes.

    So nothing has to keep it up to date, whichever program edits, and it can be lost at no cost.
    """

    def __init__(self, root: Path) -> None:
        self._reviews, self._file = root / "reviews", root / _INDEX_FILE
        self._release = f"{VERSION} {REVIEW_FORMAT_VERSION}"
        self._lines: dict[str, tuple[_Stamp, ReviewEntry]] | None = None

    def read(self) -> tuple[list[ReviewEntry], list[UnreadableReview]]:
        known = self._load() if self._lines is None else self._lines
        lines, entries, unreadable = {}, [], []
        settled_ns, reviews = time.time_ns() - _SETTLED_NS, f"{self._reviews}{os.sep}"
        for name in filter(_REVIEW_ID.fullmatch, self._names()):
            stamp, line = _stamp(reviews + name + os.sep), known.get(name)
            try:
                entry = line[1] if line and line[0] == stamp else read_entry(self._reviews / name)
            except StorageError as error:
                path = noted_recording(self._reviews / name)
                unreadable.append(UnreadableReview(name, path, str(error)))
                continue
            if not entry:
                continue
            entries.append(entry)
            if line and line[1] is entry:
                lines[name] = line
            elif max(stamp[::2]) < settled_ns and _can_be_stored(entry):
                lines[name] = (stamp, entry)
        if lines != known:
            self._store(lines)
        self._lines = lines
        return entries, unreadable

    def _names(self) -> list[str]:
        with suppress(OSError):
            return os.listdir(self._reviews)
        return []

    def _load(self) -> dict[str, tuple[_Stamp, ReviewEntry]]:
        with suppress(OSError, msgspec.DecodeError):
            stored = msgspec.msgpack.decode(self._file.read_bytes(), type=_Stored, dec_hook=_path)
            return stored.lines if stored.release == self._release else {}
        return {}

    def _store(self, lines: dict[str, tuple[_Stamp, ReviewEntry]]) -> None:
        with suppress(StorageError), replacing(self._file) as scratch:
            stored = _Stored(self._release, lines)
            scratch.write_bytes(msgspec.msgpack.encode(stored, enc_hook=os.fsencode))


def _can_be_stored(entry: ReviewEntry) -> bool:
    """Whether it can be encoded; a warning may quote a file name that is in no encoding."""
    with suppress(UnicodeError):
        return bool(msgspec.msgpack.encode(entry, enc_hook=os.fsencode))
    return False


def _stamp(folder: str) -> _Stamp:
    stamp: _Stamp = ()
    for name in (STORE_FILE, TRIAGE_FILE):
        try:
            status = os.stat(folder + name)
            stamp += (status.st_mtime_ns, status.st_size)
        except OSError:
            stamp += (0, 0)
    return stamp


def _path(_: type, name: Any) -> Path:
    return Path(os.fsdecode(name))
