"""Which signed reports have reached the hospital. The outbox is all the others.

Nothing is put into the outbox, so no crash between signing and queueing can lose a report.
"""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Protocol

from ecgviewer.core.errors import StorageError
from ecgviewer.study.storage.folders import private_folder
from ecgviewer.study.storage.store import STORE_FILE, Store
from ecgviewer.study.storage.trail import Trail
from ecgviewer.workspace.hospital.servers import Route
from ecgviewer.workspace.worklist import ReviewEntry

_FILE = "deliveries.sqlite"
_LOCK_FILE = "sending.lock"
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS deliveries (review TEXT,"
    " version INTEGER, route TEXT, trouble TEXT, PRIMARY KEY (review, version, route))"
)


@dataclass(frozen=True)
class Delivery:
    review_id: str
    version: int
    route: Route
    #: Why it has not arrived; empty before the first try, and None once it has.
    trouble: str | None = ""


class Deliveries(Protocol):
    def waiting(self, route: Route, since: datetime) -> list[Delivery]:
        """Each review's last report, if it was signed since then and has not arrived."""

    def note(self, delivery: Delivery) -> None: ...

    def turn(self) -> AbstractContextManager[bool]:
        """Gives whether it is this caller's turn to send. A process that dies gives up its turn."""


class LocalDeliveries:
    """The deliveries of a workspace on one computer."""

    def __init__(self, root: Path, reviews: Callable[[], list[ReviewEntry]]) -> None:
        self._root, self._reviews = root, reviews

    def all(self) -> list[Delivery]:
        with self._connection(_FILE) as connection:
            connection.execute(_SCHEMA)
            rows = connection.execute("SELECT * FROM deliveries")
            return [Delivery(review, n, Route(route), why) for review, n, route, why in rows]

    def waiting(self, route: Route, since: datetime) -> list[Delivery]:
        noted = {(e.review_id, e.version): e.trouble for e in self.all() if e.route == route}
        waiting = []
        for entry in self._reviews():
            trouble = noted.get((entry.id, entry.versions), "")
            if not entry.versions or trouble is None or entry.modified < since:
                continue
            file = self._root / "reviews" / entry.id / STORE_FILE
            with closing(Store(file)) as store, store.transaction():
                if Trail(store).versions()[entry.versions - 1].signature.time >= since:
                    waiting.append(Delivery(entry.id, entry.versions, route, trouble))
        return waiting

    def note(self, delivery: Delivery) -> None:
        row = (delivery.review_id, delivery.version, delivery.route.value, delivery.trouble)
        with self._connection(_FILE) as connection:
            connection.execute(_SCHEMA)
            connection.execute("REPLACE INTO deliveries VALUES (?, ?, ?, ?)", row)

    @contextmanager
    def turn(self) -> Iterator[bool]:
        with self._connection(_LOCK_FILE, timeout_s=0) as connection:
            try:
                connection.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                yield False
            else:
                yield True

    @contextmanager
    def _connection(self, name: str, timeout_s: float = 5) -> Iterator[sqlite3.Connection]:
        file = private_folder(self._root) / name
        try:
            with closing(
                sqlite3.connect(file, timeout=timeout_s, isolation_level=None)
            ) as connection:
                yield connection
        except sqlite3.Error as error:
            raise StorageError(f"The outbox in {file} cannot be used: {error}") from error
