"""A stored review with its history: the one way in which anything about it changes."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path

from ecgviewer.core.errors import StorageError
from ecgviewer.core.notes import Status
from ecgviewer.study.edits.change import Change
from ecgviewer.study.merge import Merged
from ecgviewer.study.state import State
from ecgviewer.study.storage.folders import is_unused, note_recording
from ecgviewer.study.storage.records import Documents, Entry, Head
from ecgviewer.study.storage.rows import EDITED_TABLES, SEEN, Patch, Rows, locate, no_rows, pick
from ecgviewer.study.storage.store import STORE_FILE, Step, StepHeading, Store
from ecgviewer.study.storage.stored_analysis import StoredAnalysis, stored_file

# These documents lie outside the history.
HEAD, ENTRY = "head", "entry"
_SEEN_REVISION = "seen_revision"  # counts the writes to the table of seen beats


class Review:
    """Memory changes only after the disk has, so what is shown has been saved."""

    state: State
    #: How many steps are in force.
    position: int
    entry: Entry
    #: Counts every write.
    revision: int

    def __init__(self, folder: Path, fs: float, n_samples: int, reviewer: str = "") -> None:
        self.folder = folder
        self.reviewer = reviewer
        self.subscribers: list[Callable[[Change], None]] = []
        self.seen = no_rows(SEEN)
        self._seen_revision: int | None = None
        self._fs, self._n_samples = fs, n_samples
        self.store = Store(folder / STORE_FILE, create=is_unused(folder))
        try:
            with self.store.transaction():
                self.store.check_whole()
            self._load()
        except StorageError:
            self.store.close()
            raise

    @property
    def undo_title(self) -> str | None:
        return self.headings[self.position - 1].title if self.position else None

    @property
    def redo_title(self) -> str | None:
        return self.headings[self.position].title if self.position < len(self.headings) else None

    @property
    def status(self) -> Status:
        return _status(self.state, self.position)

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
        with self.store.transaction(write=True):
            self.store.put_document(ENTRY, self._entry_for(self.state, self.position))
        note_recording(self.folder, entry.path)

    def add_seen(self, rows: Rows) -> None:
        """Store rows of `SEEN`. This is no step, and leaves the state as it is."""
        with self.store.transaction(write=True):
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

        `analysis` and `merged` are as in `State.after`.
        """
        old, new = self.state.documents, documents or self.state.documents
        patches = {name: p for name, p in (patches or {}).items() if len(p.before) or len(p.after)}
        if not patches and new == old:
            return Change(title, self.state.beats, self.state.beats)
        if undoable and new.finished == old.finished:
            new = replace(new, finished=None)
        pairs = ((f.name, getattr(old, f.name), getattr(new, f.name)) for f in fields(Documents))
        step = Step(patches, {key: (was, now) for key, was, now in pairs if was != now})
        heading = StepHeading(title, self.reviewer, _now().isoformat()) if undoable else None
        return self._apply(title, step, self.position + undoable, heading, analysis, merged)

    def undo(self) -> Change | None:
        self.latest()
        if self.undo_title is None:
            return None
        step = self._step(self.position).reversed()
        return self._apply(f"Undo: {self.undo_title}", step, self.position - 1)

    def redo(self) -> Change | None:
        self.latest()
        if self.redo_title is None:
            return None
        step = self._step(self.position + 1)
        return self._apply(f"Redo: {self.redo_title}", step, self.position + 1)

    def new_file(self) -> Path:
        """A name in the review's folder for arrays that a document will point to."""
        return self.folder / f"{secrets.token_hex(8)}.npz"

    def _apply(
        self,
        title: str,
        step: Step,
        position: int,
        new_heading: StepHeading | None = None,
        analysis: StoredAnalysis | None = None,
        merged: Merged | None = None,
    ) -> Change:
        before, after = self.state, self.state.after(step, analysis, merged)
        entry = self._entry_for(after, position)
        abandoned = []
        with self.store.transaction(write=True):
            if self._head().revision != self.revision:
                raise StorageError("Another window changed this review just now. Please try again")
            if new_heading:
                abandoned = [
                    self.store.step(n + 1) for n in range(self.position, len(self.headings))
                ]
                self.store.put_step(position, new_heading, step)
            for name, patch in step.patches.items():
                self.store.put_table(name, after.tables[name], patch)
            for key, (_, value) in step.documents.items():
                self.store.put_document(key, value)
            self.store.put_document(HEAD, Head(self.revision + 1, position))
            self.store.put_document(ENTRY, entry)
        if new_heading:
            self.headings[self.position :] = [new_heading]
        self.state, self.position, self.revision = after, position, self.revision + 1
        self.entry = entry
        for undone in abandoned:
            self._remove_files_of(undone)
        return self._announce(title, before)

    def _load(self) -> None:
        with self.store.transaction():
            head, documents = self._head(), self.store.documents()
            tables = {name: self.store.table(name) for name in EDITED_TABLES}
            self.headings = self.store.headings()
            self._load_seen()
            self.entry = self.store.document(ENTRY, Entry) or Entry()
        self.position, self.revision = head.position, head.revision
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

    def _entry_for(self, state: State, position: int) -> Entry:
        leads, analysis = self.entry.leads, state.documents.analysis
        if analysis and analysis != self.state.documents.analysis:
            leads = analysis.leads
        return replace(
            self.entry,
            leads=leads,
            duration_s=self._n_samples / self._fs,
            n_samples=self._n_samples,
            patient=state.documents.notes.patient.name,
            status=_status(state, position),
            beats=len(state.beats),
            modified=_now(),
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


def _status(state: State, position: int) -> Status:
    if state.documents.finished:
        return Status.FINISHED
    return Status.IN_REVIEW if position else Status.NEW


def _now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)
