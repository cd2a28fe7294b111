"""A review whose every write also goes to the clinic's server."""

import secrets
import weakref
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.time_axis import TimeAxis
from ecgviewer.study.edits.change import Change
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Entry
from ecgviewer.study.storage.review import Review, Sharing
from ecgviewer.study.storage.rows import Rows
from ecgviewer.workspace.shared.errors import HeldError
from ecgviewer.workspace.shared.link import Link
from ecgviewer.workspace.shared.recordings import Recordings
from ecgviewer.workspace.shared.working_copy import WorkingCopy

CONFLICT = (
    "Somebody else changed this review while this workstation had no server. Theirs is in force,"
    " and yours is kept aside in the worklist, where you can bring it back"
)


class SharedReview(Review):
    store: WorkingCopy
    store_type = WorkingCopy

    def __init__(self, link: Link, recordings: Recordings, axis: TimeAxis, *, waits: bool) -> None:
        """Take over `link`, to close it at the end. `waits` is as in `Link.saving`."""
        self._link, self._recordings, self._waits = link, recordings, waits
        self._kept = link.transfer.kept
        self._release = weakref.finalize(self, link.close)
        self._release.atexit = False  # every edit has gone up, or does at the next start
        with link.database.turn:
            super().__init__(link.folder, *axis)

    @property
    def sharing(self) -> Sharing:
        return self._link.sharing

    def close(self) -> None:
        super().close()
        self._release()

    def latest(self) -> State:
        if self._release.alive and not self._link.holds:
            self._link.sync()
        return super().latest()

    def describe(self, entry: Entry) -> None:
        entry = replace(entry, path=self._recordings.shared_path(entry.path, self.entry.path))
        if entry != self.entry:
            with suppress(HeldError):  # it is then for whoever has the review
                super().describe(entry)

    def add_seen(self, rows: Rows) -> None:
        if not self.sharing.holder:
            super().add_seen(rows)

    def _apply(self, *given: Any, **named: Any) -> Change:
        """Refuse the first edit after a conflict, which was meant for the other version."""
        if self._kept != (kept := self._link.transfer.kept):
            self._kept = kept
            raise StorageError(CONFLICT)
        return super()._apply(*given, **named)

    def _saving(self, *, signs: bool = False) -> AbstractContextManager[None]:
        if not self._release.alive:
            return super()._saving()  # which says that it is closed
        if signs:
            return self._link.confirming(self.store, "the review is not signed")
        return self._link.saving(self.store, waits=self._waits)

    def _next_revision(self) -> int:
        """Count on by a random step, so that two workstations never reach one revision."""
        return self.revision + 1 + secrets.randbits(24)
