"""A stored review with its history: the one way in which anything about it changes."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields, replace
from datetime import datetime
from pathlib import Path

from ecgviewer.core.audit import Action, AuditEntry, Deed, Subject
from ecgviewer.core.errors import SignedError, StorageError
from ecgviewer.core.notes import Stage, Status
from ecgviewer.core.patient import IDENTITY
from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import PreRead, User
from ecgviewer.study.edits.change import Change
from ecgviewer.study.merge import Merged
from ecgviewer.study.state import State
from ecgviewer.study.storage.deeds import deed_of
from ecgviewer.study.storage.folders import is_unused, note_recording
from ecgviewer.study.storage.records import Documents, Entry, Head, SignedVersion
from ecgviewer.study.storage.rows import EDITED_TABLES, SEEN, Patch, Rows, locate, no_rows, pick
from ecgviewer.study.storage.store import STORE_FILE, Step, StepHeading, Store
from ecgviewer.study.storage.stored_analysis import StoredAnalysis, stored_file
from ecgviewer.study.storage.trail import Trail, entry_for, now

# These documents lie outside the history.
HEAD = "head"
ENTRY = "entry"
_SEEN_REVISION = "seen_revision"  # counts the writes to the table of seen beats
_NO_STEP = Step({}, {})


@dataclass(frozen=True)
class Sharing:
    """How a review stands in a shared clinic."""

    #: Who else has it, and at which computer. It cannot be edited here meanwhile.
    holder: str = ""
    #: Why edits do not reach the server for now.
    trouble: str = ""

    @property
    def refusal(self) -> str:
        """Why it cannot be edited; empty if it can."""
        return self.holder and f"{self.holder} has this review open, so it cannot be edited here"


class Review:
    """A stored review and its steps. Memory changes after the disk, so what is shown is saved."""

    state: State
    head: Head
    entry: Entry
    versions: tuple[SignedVersion, ...]
    store_type = Store

    def __init__(self, folder: Path, fs: float, n_samples: int) -> None:
        self.folder = folder
        self.user = User()
        #: As in `Signatures`.
        self.locked = False
        self.subscribers: list[Callable[[Change], None]] = []
        self.seen = no_rows(SEEN)
        self._seen_revision: int | None = None
        self._fs, self._n_samples = fs, n_samples
        self.store = self.store_type(folder / STORE_FILE, create=is_unused(folder))
        self.trail = Trail(self.store)
        try:
            with self.store.transaction():
                self.store.check_whole()
            self._load()
        except StorageError:
            self.store.close()
            raise

    def close(self) -> None:
        self.store.close()

    @property
    def sharing(self) -> Sharing:
        return Sharing()

    @property
    def position(self) -> int:
        """How many steps are in force."""
        return self.head.position

    @property
    def revision(self) -> int:
        """Counts every write."""
        return self.head.revision

    @property
    def undo_title(self) -> str | None:
        return self.headings[self.position - 1].title if self.position else None

    @property
    def redo_title(self) -> str | None:
        return self.headings[self.position].title if self.position < len(self.headings) else None

    @property
    def status(self) -> Status:
        return _status(self.state, self.head)

    @property
    def stage(self) -> Stage:
        return self.head.stage(self.status, len(self.versions))

    @property
    def signed(self) -> SignedVersion | None:
        """The last signature, if the review is as it was signed."""
        return self.versions[-1] if self.head.is_signed else None

    def audit(self, skipped: int = 0) -> list[AuditEntry]:
        with self.store.transaction():
            return self.trail.entries(skipped)

    def latest(self) -> State:
        """The state to base an edit on: another window may have edited this review too."""
        with self.store.transaction():
            current = self._head().revision == self.revision
            self._load_seen()
        if not current:
            before = self.state
            self._load()
            self._announce("Changes from another window", before)
        return self.state

    def describe(self, entry: Entry) -> None:
        """Store facts about the recording for the worklist."""
        self.latest()
        self.entry = entry
        with self._saving():
            self.store.put_document(ENTRY, self._entry_for(self.state, self.head))
        note_recording(self.folder, entry.path)

    def add_seen(self, rows: Rows) -> None:
        """Store rows of `SEEN`. This is no step, and leaves the state as it is."""
        with self._saving():
            self._load_seen()
            stored = locate(self.seen["sample"], rows["sample"])
            new = stored < 0
            new[~new] = self.seen["symbol"][stored[~new]] != rows["symbol"][~new]
            if not new.any():
                return
            patch = Patch.putting(self.seen, pick(rows, new))
            seen, revision = patch.applied_to(self.seen), (self._seen_revision or 0) + 1
            self.store.put_table(SEEN, seen, patch)
            self.store.put_document(_SEEN_REVISION, revision)
        self.seen, self._seen_revision = seen, revision

    def commit(
        self,
        title: str,
        patches: Mapping[str, Patch] | None = None,
        documents: Documents | None = None,
        *,
        undoable: bool = True,
        analysis: StoredAnalysis | None = None,
        merged: Merged | None = None,
    ) -> Change:
        """Make one step, which reopens a finished review. `documents` are as they are to be.

        What is not `undoable` is the program's own doing, and is not in the audit trail.
        `analysis` and `merged` are as in `State.after`.
        """
        old, new = self.state.documents, documents or self.state.documents
        patches = {name: p for name, p in (patches or {}).items() if len(p.before) or len(p.after)}
        if not patches and new == old:
            return Change(title, self.state.beats, self.state.beats)
        if undoable and new.finished == old.finished:
            new = replace(new, finished=None)
        step = _step_between(old, new, patches)
        if not undoable:
            return self._apply(title, step, self.head, (), analysis=analysis, merged=merged)
        entry = entry_for(deed_of(step), now(), self.user.name, self._amended())
        heading = StepHeading(title, entry.user, entry.time.isoformat())
        head = self._head_after_new_step()
        return self._apply(title, step, head, [entry], heading, analysis=analysis, merged=merged)

    def undo(self) -> Change | None:
        self.latest()
        if self.undo_title is None:
            return None
        step = self._step(self.position)
        entry = AuditEntry(now(), self.user.name, Action.UNDO, deed_of(step), self._amended())
        head = replace(self.head, position=self.position - 1)
        return self._apply(f"Undo: {self.undo_title}", step.reversed(), head, [entry])

    def redo(self) -> Change | None:
        self.latest()
        if self.redo_title is None:
            return None
        step = self._step(self.position + 1)
        entry = AuditEntry(now(), self.user.name, Action.REDO, deed_of(step), self._amended())
        head = replace(self.head, position=self.position + 1)
        return self._apply(f"Redo: {self.redo_title}", step, head, [entry])

    def hand_on(self, pre_read: PreRead) -> Change:
        entry = AuditEntry(pre_read.time, pre_read.user, Action.PRE_READ, Deed())
        return self._apply("Hand on", _NO_STEP, replace(self.head, pre_read=pre_read), [entry])

    def sign(
        self, version: SignedVersion, pdfs: Mapping[Form, bytes], documents: Documents
    ) -> Change:
        """Store the version and its reports. Where `documents` differ, that is a step before it."""
        signature, step = version.signature, _step_between(self.state.documents, documents, {})
        time, signer = signature.time, signature.signer
        entries = [AuditEntry(time, signer, Action.SIGN, Deed(Subject.REPORT), signature.version)]
        head, heading = self.head, None
        if step.documents:
            entries.insert(0, entry_for(deed_of(step), time, signer))
            title = "Write the conclusion" if "notes" in step.documents else "Reopen the review"
            head, heading = (
                self._head_after_new_step(),
                StepHeading(title, signer, time.isoformat()),
            )
        head = replace(head, signed_at=head.position)
        return self._apply("Sign the report", step, head, entries, heading, report=(version, pdfs))

    def confirm_person(self) -> Change:
        """Let the patient's details count as entered now."""
        entry = entry_for(Deed(Subject.PATIENT), now(), self.user.name)
        return self._apply("Confirm the patient's details", _NO_STEP, self.head, [entry])

    def begin_amendment(self) -> Change:
        """Reopen a signed review with no edit."""
        entry = entry_for(Deed(Subject.REOPEN), now(), self.user.name, self._amended())
        return self._apply("Amend", _NO_STEP, replace(self.head, signed_at=None), [entry])

    def new_file(self) -> Path:
        """A name in the review's folder for arrays that a document will point to."""
        return self.folder / f"{secrets.token_hex(8)}.npz"

    def _amended(self) -> int | None:
        """The version that an edit now begins to amend."""
        if self.locked and self.status == Status.FINISHED:
            raise SignedError("This review is signed or finished, and an edit would reopen it")
        return self.signed.signature.version if self.signed else None

    def _head_after_new_step(self) -> Head:
        """The head after a step that ends the undone ones, and any signature among them."""
        signed_at = self.head.signed_at
        kept = signed_at is not None and signed_at <= self.position
        return replace(self.head, position=self.position + 1, signed_at=signed_at if kept else None)

    def _apply(
        self,
        title: str,
        step: Step,
        head: Head,
        entries: Sequence[AuditEntry],
        new_heading: StepHeading | None = None,
        *,
        analysis: StoredAnalysis | None = None,
        merged: Merged | None = None,
        report: tuple[SignedVersion, Mapping[Form, bytes]] | None = None,
    ) -> Change:
        before, after = self.state, self.state.after(step, analysis, merged)
        head = replace(head, revision=self._next_revision())
        entry = self._entry_for(after, head)
        if any(map(_enters_person, entries)):
            entry = replace(entry, person_entered=datetime.now().astimezone())
        abandoned = []
        with self._saving(signs=report is not None):
            if self._head().revision != self.revision:
                raise StorageError("Another window changed this review just now. Please try again")
            self.trail.add(*entries)
            if report:
                self.trail.add_version(*report)
            if new_heading:
                abandoned = [
                    self.store.step(n + 1) for n in range(self.position, len(self.headings))
                ]
                self.store.put_step(head.position, new_heading, step)
            for name, patch in step.patches.items():
                self.store.put_table(name, after.tables[name], patch)
            for key, (_, value) in step.documents.items():
                self.store.put_document(key, value)
            self.store.put_document(HEAD, head)
            self.store.put_document(ENTRY, entry)
        if new_heading:
            self.headings[self.position :] = [new_heading]
        self.state, self.head, self.entry = after, head, entry
        self.versions += (report[0],) if report else ()
        for undone in abandoned:
            self._remove_files_of(undone)
        return self._announce(title, before)

    def _saving(self, *, signs: bool = False) -> AbstractContextManager[None]:
        return self.store.transaction(write=True)

    def _next_revision(self) -> int:
        return self.revision + 1

    def _load(self) -> None:
        with self.store.transaction():
            head, documents = self._head(), self.store.documents()
            tables = {name: self.store.table(name) for name in EDITED_TABLES}
            self.headings = self.store.headings()
            self.versions = tuple(self.trail.versions())
            self._load_seen()
            self.entry = self.store.document(ENTRY, Entry) or Entry()
        self.head = head
        analysis = StoredAnalysis.of(self.folder, self._fs, documents)
        self.state = State(self.folder, self._fs, self._n_samples, tables, documents, analysis)

    def _load_seen(self) -> None:
        revision = self.store.document(_SEEN_REVISION, int)
        if revision != self._seen_revision:
            self.seen, self._seen_revision = self.store.table(SEEN), revision

    def _head(self) -> Head:
        return self.store.document(HEAD, Head) or Head()

    def _step(self, number: int) -> Step:
        with self.store.transaction():
            return self.store.step(number)

    def _entry_for(self, state: State, head: Head) -> Entry:
        leads, analysis = self.entry.leads, state.documents.analysis
        if analysis and analysis != self.state.documents.analysis:
            leads = analysis.leads
        return replace(
            self.entry,
            leads=leads,
            duration_s=self._n_samples / self._fs,
            n_samples=self._n_samples,
            status=_status(state, head),
            beats=len(state.beats),
            modified=now(),
        )

    def _remove_files_of(self, step: Step) -> None:
        """Those that an undone step brought in, now that it cannot be redone."""
        before, after = (
            Documents(**{key: pair[side] for key, pair in step.documents.items()})
            for side in (0, 1)
        )
        for name in after.files - before.files - self.state.documents.files:
            stored_file(self.folder, name).unlink(missing_ok=True)

    def _announce(self, title: str, before: State) -> Change:
        change = Change(title, before.beats, self.state.beats)
        for subscriber in tuple(self.subscribers):
            subscriber(change)
        return change


def _step_between(old: Documents, new: Documents, patches: Mapping[str, Patch]) -> Step:
    pairs = ((f.name, getattr(old, f.name), getattr(new, f.name)) for f in fields(Documents))
    return Step(patches, {key: (was, is_now) for key, was, is_now in pairs if was != is_now})


def _enters_person(entry: AuditEntry) -> bool:
    changed = {name for name, _, _ in entry.deed.changes}
    return entry.deed.subject == Subject.PATIENT and (not changed or bool(changed & {*IDENTITY}))


def _status(state: State, head: Head) -> Status:
    if state.documents.finished or head.is_signed:
        return Status.FINISHED
    begun = head.position or head.pre_read or head.signed_at is not None
    return Status.IN_REVIEW if begun else Status.NEW
