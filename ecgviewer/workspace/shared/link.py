"""A working copy's line to the server while its review is open, and the right to edit it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from platform import node

from psycopg.errors import LockNotAvailable

from ecgviewer.core.errors import StorageError
from ecgviewer.study.storage.folders import is_unused
from ecgviewer.study.storage.review import Sharing
from ecgviewer.study.storage.store import STORE_FILE
from ecgviewer.workspace.shared.database import Connection, Database
from ecgviewer.workspace.shared.errors import HeldError, OfflineError
from ecgviewer.workspace.shared.schema import admission
from ecgviewer.workspace.shared.transfer import Transfer
from ecgviewer.workspace.shared.working_copy import WorkingCopy
from ecgviewer.workspace.shared.worklist_lines import searchable

#: In the folder of a working copy that may hold something which the server lacks.
UNSENT_FILE = "unsent"
RETRY_S = 2.0

#: In one statement, so that no reader who waits for the review gets in between.
_TAKE_OVER = """
    SELECT pg_terminate_backend(pid), pg_advisory_lock(%s::bigint)
    FROM holders JOIN pg_stat_activity USING (pid)
    WHERE (pid, review, name, usename) = (%s, %s, %s, session_user) AND pid <> pg_backend_pid()
"""

_log = logging.getLogger(__name__)
_links: dict[tuple[Path, str, str], "Link"] = {}
_links_turn = threading.RLock()


class Link:
    """The right to edit is an advisory lock, which PostgreSQL frees when the connection ends."""

    def __init__(self, folder: Path, address: str, user: str) -> None:
        self.folder, self._key, self._user = folder, (folder, address, user), user
        self.copy = WorkingCopy(folder / STORE_FILE, create=is_unused(folder))
        with self.copy.transaction():
            self.copy.check_whole()
        self.database = Database(address)
        self.transfer = Transfer(self.copy, self.database, user)
        #: Whether it takes the lock whenever that is free.
        self.wants_lock = False
        self._locked_on: Connection | None = None
        self._locked_by = 0
        self._admitted_on: Connection | None = None
        self._holder, self._trouble = "", ""
        self._users, self._closed = 0, threading.Event()
        self._nudge = threading.Event()
        threading.Thread(target=self._keep_up, name="clinic", daemon=True).start()

    @classmethod
    def take(cls, folder: Path, address: str, user: str) -> "Link":
        """The one that this process has for this user, so that a review can be opened anew."""
        with _links_turn:
            link = _links.get((folder, address, user)) or cls(folder, address, user)
            _links[link._key] = link
            return link.again()

    def again(self) -> "Link":
        """Lend the link to one more user, who closes it in turn."""
        with _links_turn:
            self._users += 1
        self.mark_unsent()
        return self

    def close(self) -> None:
        with _links_turn:
            self._users -= 1
            if self._users:
                return
            del _links[self._key]
        self._closed.set()
        self._nudge.set()
        with self.database.turn, closing(self.copy), closing(self.database):
            self.wants_lock = False
            if self.sync(patient=not self.database.is_silent):
                (self.folder / UNSENT_FILE).unlink(missing_ok=True)
            if self.holds:  # at once, since the server ends a session later
                with suppress(StorageError):
                    self.database.rows("SELECT pg_advisory_unlock_all()")

    @property
    def holds(self) -> bool:
        return bool(self._locked_on and not self._locked_on.closed)

    @property
    def sharing(self) -> Sharing:
        return Sharing(self._holder, self._trouble)

    def sync(self, *, patient: bool = False) -> bool:
        """Whether the server now has all that is here. If not, `sharing` says why."""
        with self.database.turn:
            try:
                self.database.run(self._sync, patient=patient)
            except StorageError as error:
                if str(error) != self._trouble:
                    _log.warning("A review cannot be synchronised: %s", error)
                self._trouble = str(error)
            else:
                self._trouble = ""
            return not self._trouble

    @contextmanager
    def saving(self, copy: WorkingCopy, *, waits: bool) -> Iterator[None]:
        """A transaction that counts at once, and goes to the server now or when that is back.

        Unless it `waits` for that, a thread sends it.
        """
        with self.database.turn:
            self._claim()
            self.mark_unsent()
            with copy.transaction(write=True):
                yield
            if waits:
                self.sync()
            else:
                self._nudge.set()

    @contextmanager
    def confirming(self, copy: WorkingCopy, refused: str) -> Iterator[None]:
        """A transaction that counts only once the server has it. `refused` says what fails."""
        with self.database.turn:
            self.wants_lock = True
            if not self.sync(patient=True):
                raise OfflineError(f"{self._trouble}, so {refused}")
            self._claim()
            try:
                with copy.transaction(write=True):
                    yield
                    self.database.run(partial(self.transfer.send_uncommitted, copy=copy))
            except OfflineError as error:
                raise OfflineError(
                    "The clinic's server went away before it confirmed this. Once it is back, the"
                    " review shows whether it arrived"
                ) from error

    def mark_unsent(self) -> None:
        with suppress(OSError):  # the write that follows reports it
            (self.folder / UNSENT_FILE).touch()

    def _claim(self) -> None:
        """Take the lock. With no server, allow the edit unless somebody was known to have it."""
        if not (self.wants_lock or self.holds):
            self.wants_lock = True
            self.sync()
        if self._holder:
            raise HeldError(self.sharing.refusal)

    def _sync(self, connection: Connection) -> None:
        if self._admitted_on is not connection:  # the schema may have changed since the start
            admission(connection)
            self._admitted_on = connection
        if self.wants_lock and self._locked_on is not connection:
            self._lock(connection)
        self.transfer.sync(connection, exactly=self._locked_on is connection)

    def _lock(self, connection: Connection) -> None:
        review_id, name = self.folder.name, searchable(f"{self._user} on {node()}")
        key = int(review_id[:15], 16)
        if self._locked_on:  # the server may not have noticed yet that our last line was cut
            self._locked_on = None
            with suppress(LockNotAvailable), connection.transaction():
                connection.execute("SET LOCAL lock_timeout = '2s'")
                connection.execute(_TAKE_OVER, [key, self._locked_by, review_id, name])
        with connection.transaction():
            query = "SELECT pg_try_advisory_lock(%s::bigint)"
            if connection.execute(query, [key]).fetchall()[0][0]:
                self._locked_on, self._holder = connection, ""
                self._locked_by = connection.info.backend_pid
                connection.execute(
                    "DELETE FROM holders WHERE review = %s OR pid = pg_backend_pid()", [review_id]
                )
                connection.execute(
                    "INSERT INTO holders VALUES (pg_backend_pid(), %s, %s)", [review_id, name]
                )
            else:
                query = "SELECT name FROM held WHERE review = %s"
                (self._holder,) = connection.execute(query, [review_id]).fetchone() or ["Somebody"]

    def _keep_up(self) -> None:
        """Sends a window's edits, an export's entry in the trail, and what had to wait."""
        while not self._closed.is_set():
            self._nudge.wait(RETRY_S)
            self._nudge.clear()
            with self.database.turn:
                if not self._closed.is_set():
                    self.sync()


def is_open(folder: Path) -> bool:
    """Whether this process has the review open."""
    with _links_turn:
        return any(link.folder == folder for link in _links.values())
