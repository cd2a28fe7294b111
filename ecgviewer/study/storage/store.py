"""One review's SQLite file: its present state, and every step that led there."""

import json
import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path, PurePath
from typing import Any, TypeVar

import msgspec
import numpy as np

from ecgviewer.core.errors import StorageError
from ecgviewer.study.storage import format_1, format_2
from ecgviewer.study.storage.records import Documents
from ecgviewer.study.storage.rows import ROW_TYPES, Patch, Rows, no_rows

REVIEW_FORMAT_VERSION = 3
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
_GROWING = (
    "CREATE TABLE {0} (number INTEGER PRIMARY KEY, record BLOB NOT NULL, attachment BLOB)",
    *(
        f"CREATE TRIGGER {{0}}_{change} BEFORE {change} ON {{0}}"
        " BEGIN SELECT RAISE(ABORT, 'this table only grows'); END"
        for change in ("UPDATE", "DELETE")
    ),
)
_DOCUMENT_TYPES = {field.name: field.type for field in fields(Documents)}
#: With these, the last edit survives a power cut in SQLite's default journal mode.
_DURABLE = ("PRAGMA synchronous = EXTRA", "PRAGMA fullfsync = ON")

T = TypeVar("T")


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
    #: A field of `Documents` to its values before and after.
    documents: Mapping[str, tuple[Any, Any]]

    def reversed(self) -> "Step":
        return Step(
            {name: patch.reversed() for name, patch in self.patches.items()},
            {key: (after, before) for key, (before, after) in self.documents.items()},
        )


class Store:
    """Reads and writes belong inside `transaction`. Every stored value carries a checksum.

    A review of an earlier format is read as if it were of this one, and rewritten at the first
    write.
    """

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        with self._translating_errors():
            if create:
                _create(path)
            if not path.exists():
                raise DamagedReviewError(f"The review {path} is missing")
            self._connection = sqlite3.connect(
                f"{sqlite_uri(path.absolute())}?mode=rw",
                uri=True,
                isolation_level=None,
                check_same_thread=False,
            )
        try:
            self._check_format()
        except StorageError:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def transaction(self, *, write: bool = False, upgrade: bool = True) -> Iterator[None]:
        """All of the block or none of it, on disk by the time it ends."""
        with self._translating_errors():
            if write and not self.path.exists():
                raise StorageError("This review has been removed, so the change was not saved")
            self._connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                if write and upgrade:
                    self._upgrade()
                yield
                self._connection.execute("COMMIT")
            finally:
                self._connection.rollback()

    def check_whole(self) -> None:
        if self._one("PRAGMA quick_check(1)") != "ok":
            raise DamagedReviewError(f"The review {self.path} is damaged")

    def document(self, key: str, kind: type[T]) -> T | None:
        stored = self._one("SELECT value FROM documents WHERE key = ?", key)
        value = None if stored is None else json.loads(self._opened(stored))
        return None if value is None else self._typed(self._current({key: value})[key], kind)

    def documents(self) -> Documents:
        return self._typed(self._stored_documents(), Documents)

    def put_document(self, key: str, value: Any) -> None:
        self._connection.execute("REPLACE INTO documents VALUES (?, ?)", (key, _sealed_json(value)))

    def _upgrade(self) -> None:
        """Rewrite a review of an earlier format in this one."""
        if self._version == REVIEW_FORMAT_VERSION:
            return
        for key, value in self._stored_documents().items():
            self.put_document(key, value)
        self._connection.execute("DELETE FROM documents WHERE key = 'import'")
        for number in range(1, len(self.headings()) + 1):
            self._connection.execute(
                "UPDATE steps SET documents = ? WHERE number = ?",
                (_sealed_json(self._step_documents(number)), number),
            )
        self._connection.execute(f"PRAGMA user_version = {REVIEW_FORMAT_VERSION}")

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
        """Each step's heading, with step n at index n - 1."""
        stored = self._connection.execute("SELECT title, reviewer, time FROM steps ORDER BY number")
        return [StepHeading(*row) for row in stored]

    def heading(self, number: int) -> StepHeading | None:
        query = "SELECT title, reviewer, time FROM steps WHERE number = ?"
        row = self._connection.execute(query, (number,)).fetchone()
        return StepHeading(*row) if row else None

    def step(self, number: int) -> Step:
        stored = self._connection.execute(
            "SELECT name, before, after FROM patches WHERE step = ?", (number,)
        )
        patches = {
            name: Patch(*(self._rows(name, self._opened(side)) for side in sides))
            for name, *sides in stored
        }
        return Step(patches, self._step_documents(number))

    def put_step(self, number: int, heading: StepHeading, step: Step) -> None:
        """Make this the last step: any that had been undone can no longer be redone."""
        self._connection.execute("DELETE FROM steps WHERE number >= ?", (number,))
        self._connection.execute("DELETE FROM patches WHERE step >= ?", (number,))
        documents = _sealed_json(step.documents)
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

    def has_table(self, table: str) -> bool:
        return bool(self._one("SELECT 1 FROM sqlite_master WHERE name = ?", table))

    def append(self, table: str, record: Any, attachment: bytes | None = None) -> None:
        """Add a row to a table that only grows, which is made at its first row."""
        if not self.has_table(table):
            for statement in _GROWING:
                self._connection.execute(statement.format(table))
        sealed = (_sealed_json(record), attachment and _sealed(attachment))
        self._connection.execute(f"INSERT INTO {table} VALUES (NULL, ?, ?)", sealed)

    def appended(self, table: str, kind: type[T], skipped: int = 0) -> list[T]:
        query = f"SELECT record FROM {table} WHERE number > ? ORDER BY number"
        rows = self._connection.execute(query, (skipped,))
        return [self._typed(json.loads(self._opened(record)), kind) for (record,) in rows]

    def attachment(self, table: str, number: int) -> bytes:
        """The bytes that are stored with a row, counted from 1."""
        return self._opened(self._one(f"SELECT attachment FROM {table} WHERE number = ?", number))

    def copy_to(self, path: Path) -> None:
        with self._translating_errors():
            self._connection.execute("VACUUM INTO ?", (str(path),))

    @property
    def _version(self) -> int:
        version = self._one("PRAGMA user_version")
        if version > REVIEW_FORMAT_VERSION:
            raise StorageError(
                "This review was saved by a newer version of ecgviewer. Update to open it"
            )
        return version

    def _check_format(self) -> None:
        with self.transaction():
            if not self._version or self._one("PRAGMA application_id") != _APPLICATION_ID:
                raise DamagedReviewError(f"The review {self.path} is damaged")
        with self._translating_errors():
            for statement in _DURABLE:
                self._connection.execute(statement)

    def _stored_documents(self) -> dict[str, Any]:
        stored = self._connection.execute("SELECT key, value FROM documents")
        documents = {key: json.loads(self._opened(value)) for key, value in stored}
        return self._current({"thresholds": None} | documents)

    def _step_documents(self, number: int) -> dict[str, tuple[Any, Any]]:
        stored = self._one("SELECT documents FROM steps WHERE number = ?", number)
        pairs = json.loads(self._opened(stored)).items()
        before, after = (self._current({key: pair[side] for key, pair in pairs}) for side in (0, 1))
        return {
            key: (self._typed(before[key], kind), self._typed(after[key], kind))
            for key, kind in _DOCUMENT_TYPES.items()
            if key in before
        }

    def _current(self, documents: dict[str, Any]) -> dict[str, Any]:
        if (version := self._version) == REVIEW_FORMAT_VERSION:
            return documents
        entry = self._one("SELECT value FROM documents WHERE key = 'entry'")
        unit = json.loads(self._opened(entry)).get("unit") if entry else None
        return format_2.upgraded(format_1.upgraded(documents) if version == 1 else documents, unit)

    def _typed(self, value: Any, kind: Any) -> Any:
        try:
            return msgspec.convert(value, kind, strict=False)
        except msgspec.ValidationError as error:
            raise DamagedReviewError(f"The review {self.path} is damaged") from error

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
            parts_missing = str(error).startswith(("no such table", "no such column"))
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or parts_missing:
                raise DamagedReviewError(f"The review {self.path} is damaged") from error
            if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_ERROR):
                raise StorageError(f"Cannot open the review {self.path}: {error}") from error
            raise StorageError(f"Cannot save in {self.path.parent}: {error}") from error
        except OSError as error:
            raise StorageError(f"Cannot save in {self.path.parent}: {error.strerror}") from error


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes the server of a network path only as a part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _create(path: Path) -> None:
    """Make the file, and name it only when whole, so that an empty one is a damaged one."""
    scratch = path.with_name(f".{secrets.token_hex(6)}.part")
    scratch.touch(mode=0o600)
    try:
        with closing(sqlite3.connect(scratch, isolation_level=None)) as connection:
            for statement in (*_DURABLE, "BEGIN", *_SCHEMA):
                connection.execute(statement)
            thresholds = _sealed_json(Documents().thresholds)
            connection.execute("INSERT INTO documents VALUES ('thresholds', ?)", (thresholds,))
            connection.execute("COMMIT")
        try:
            os.link(scratch, path)  # unlike renaming, never replaces what another window made
        except OSError:
            if not path.exists():  # not every file system has links
                scratch.rename(path)
    finally:
        scratch.unlink(missing_ok=True)


def _sealed_json(value: Any) -> bytes:
    return _sealed(json.dumps(msgspec.to_builtins(value, enc_hook=_plain)).encode())


def _plain(number: np.generic) -> Any:
    return number.item()


def _sealed(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4) + data
