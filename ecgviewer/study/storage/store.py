"""One review's SQLite file: its present state, and every step that led there."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.core.errors import StorageError
from ecgviewer.study.storage.rows import ROW_TYPES, Patch, Rows, no_rows

REVIEW_FORMAT_VERSION = 1
STORE_FILE = "review.sqlite"

_APPLICATION_ID = int.from_bytes(b"ECGV")
# Tables are stored in chunks of this many samples, so that an edit rewrites little.
_CHUNK_SAMPLES = 1 << 18

_SCHEMA = (
    "CREATE TABLE documents (key TEXT PRIMARY KEY, value BLOB NOT NULL)",
    "CREATE TABLE chunks (name TEXT, number INTEGER, rows BLOB NOT NULL, UNIQUE (name, number))",
    "CREATE TABLE steps (number INTEGER PRIMARY KEY, title TEXT, reviewer TEXT, time TEXT,"
    " documents BLOB NOT NULL)",
    "CREATE TABLE patches (step INTEGER, name TEXT, before BLOB, after BLOB, UNIQUE (step, name))",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {REVIEW_FORMAT_VERSION}",
)


class DamagedReviewError(StorageError):
    """The file is not a whole review."""


@dataclass(frozen=True)
class StepHeading:
    title: str
    reviewer: str
    #: ISO 8601, with the time zone.
    time: str


@dataclass(frozen=True)
class Step:
    """All that one gesture changed."""

    patches: Mapping[str, Patch]
    #: Key to (value before, value after); None where the document does not exist.
    documents: Mapping[str, tuple[Any, Any]]

    def reversed(self) -> "Step":
        return Step(
            {name: patch.reversed() for name, patch in self.patches.items()},
            {key: (after, before) for key, (before, after) in self.documents.items()},
        )


class Store:
    """Reads and writes belong inside `transaction`. Every stored value carries a checksum."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        with self._translating_errors():
            if create and not path.exists():
                path.touch(mode=0o600)
            self._connection = sqlite3.connect(
                f"{path.absolute().as_uri()}?mode=rw",
                uri=True,
                isolation_level=None,
                check_same_thread=False,
            )
        try:
            self._check_format(create)
        except StorageError:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[None]:
        """All of the block or none of it, on disk by the time it ends."""
        with self._translating_errors():
            if write and not self.path.exists():
                raise StorageError("This review has been removed, so the change was not saved")
            self._connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                yield
                self._connection.execute("COMMIT")
            finally:
                self._connection.rollback()

    def check_whole(self) -> None:
        if self._one("PRAGMA quick_check(1)") != "ok":
            raise DamagedReviewError(f"The review {self.path} is damaged")

    def document(self, key: str) -> Any:
        value = self._one("SELECT value FROM documents WHERE key = ?", key)
        return None if value is None else json.loads(self._opened(value))

    def documents(self) -> dict[str, Any]:
        stored = self._connection.execute("SELECT key, value FROM documents")
        return {key: json.loads(self._opened(value)) for key, value in stored}

    def put_document(self, key: str, value: Any) -> None:
        self._connection.execute(
            "REPLACE INTO documents VALUES (?, ?)", (key, _sealed(json.dumps(value).encode()))
        )

    def table(self, name: str) -> Rows:
        chunks = self._connection.execute(
            "SELECT rows FROM chunks WHERE name = ? ORDER BY number", (name,)
        )
        return self._rows(name, b"".join(self._opened(chunk) for (chunk,) in chunks))

    def put_table(self, name: str, rows: Rows, patch: Patch) -> None:
        """Store those chunks of `rows` that `patch` touched."""
        touched = np.concatenate([patch.before["sample"], patch.after["sample"]])
        numbers = np.flatnonzero(np.bincount(touched // _CHUNK_SAMPLES))
        edges = np.searchsorted(
            rows["sample"], np.stack([numbers, numbers + 1], 1) * _CHUNK_SAMPLES
        )
        self._connection.executemany(
            "REPLACE INTO chunks VALUES (?, ?, ?)",
            (
                (name, number, _sealed(rows[start:stop].tobytes()))
                for number, (start, stop) in zip(numbers.tolist(), edges, strict=True)
            ),
        )

    def headings(self) -> list[StepHeading]:
        """Steps are numbered from 1; this is step n at index n - 1."""
        stored = self._connection.execute("SELECT title, reviewer, time FROM steps ORDER BY number")
        return [StepHeading(*row) for row in stored]

    def step(self, number: int) -> Step:
        documents = self._one("SELECT documents FROM steps WHERE number = ?", number)
        stored = self._connection.execute(
            "SELECT name, before, after FROM patches WHERE step = ?", (number,)
        )
        patches = {
            name: Patch(*(self._rows(name, self._opened(side)) for side in sides))
            for name, *sides in stored
        }
        return Step(patches, json.loads(self._opened(documents)))

    def put_step(self, number: int, heading: StepHeading, step: Step) -> None:
        """Make this the last step: any that had been undone can no longer be redone."""
        self._connection.execute("DELETE FROM steps WHERE number >= ?", (number,))
        self._connection.execute("DELETE FROM patches WHERE step >= ?", (number,))
        documents = _sealed(json.dumps(step.documents).encode())
        self._connection.execute(
            "INSERT INTO steps VALUES (?, ?, ?, ?, ?)",
            (number, heading.title, heading.reviewer, heading.time, documents),
        )
        self._connection.executemany(
            "INSERT INTO patches VALUES (?, ?, ?, ?)",
            (
                (number, name, _sealed(patch.before.tobytes()), _sealed(patch.after.tobytes()))
                for name, patch in step.patches.items()
            ),
        )

    def copy_to(self, path: Path) -> None:
        with self._translating_errors():
            self._connection.execute("VACUUM INTO ?", (str(path),))

    def _check_format(self, create: bool) -> None:
        with self.transaction():
            blank = self._one("PRAGMA schema_version") == 0
        if blank and create:
            with self.transaction(write=True):
                # Another window may have made it since the look above.
                for statement in _SCHEMA if self._one("PRAGMA schema_version") == 0 else ():
                    self._connection.execute(statement)
        with self.transaction():
            if self._one("PRAGMA user_version") > REVIEW_FORMAT_VERSION:
                raise StorageError(
                    "This review was saved by a newer version of ecgviewer. Update to open it"
                )
            if self._one("PRAGMA application_id") != _APPLICATION_ID:
                raise DamagedReviewError(f"{self.path} is not a review")

    def _one(self, query: str, *parameters: Any) -> Any:
        row = self._connection.execute(query, parameters).fetchone()
        return row[0] if row else None

    def _rows(self, name: str, data: bytes) -> Rows:
        return np.frombuffer(data, ROW_TYPES[name]) if data else no_rows(name)

    def _opened(self, sealed: Any) -> bytes:
        if not isinstance(sealed, bytes) or zlib.crc32(sealed[4:]) != int.from_bytes(sealed[:4]):
            raise DamagedReviewError(f"The review {self.path} is damaged")
        return sealed[4:]

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.ProgrammingError as error:
            raise StorageError("The review has been closed") from error
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise DamagedReviewError(f"The review {self.path} is damaged") from error
            raise StorageError(f"Cannot save in {self.path.parent}: {error}") from error
        except OSError as error:
            raise StorageError(f"Cannot save in {self.path.parent}: {error.strerror}") from error


def _sealed(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4) + data
