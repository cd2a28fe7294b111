"""A shared review's SQLite file on one workstation, with a journal of what was written to it."""

import json
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ecgviewer.study.storage.review import HEAD
from ecgviewer.study.storage.store import Store

#: The tables that edits change, each with the columns that name a row.
_KEYS = {
    "documents": ("key", "0"),
    "chunks": ("name", "number"),
    "steps": ("number", "0"),
    "patches": ("step", "name"),
}
_SCHEMA = (
    "CREATE TABLE journal (serial INTEGER PRIMARY KEY, write DEFAULT (random()), part TEXT)",
    "CREATE TABLE copy (id INTEGER, audited INTEGER)",
)
#: Every edit writes this part, and merely opening or reading a review does not.
_EDIT = json.dumps(["documents", HEAD, 0], separators=(",", ":"))


@dataclass(frozen=True)
class Tip:
    """Names a state of a review, by the random numbers of its last write and its last edit."""

    write: int = 0
    edit: int = 0


class WorkingCopy(Store):
    """A part is one row of the file. Use it inside one of the store's transactions."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        super().__init__(path, create=create)
        with self.transaction(write=True):
            if not self.has_table("journal"):
                for statement in _SCHEMA:
                    self._connection.execute(statement)
                self.begin_at(Tip())
                self.begin_audit(0)
            # Temporary, so that a copy of the file that goes to a colleague has none.
            for table, keys in _KEYS.items():
                for change, row in (("INSERT", "NEW"), ("UPDATE", "NEW"), ("DELETE", "OLD")):
                    own = ", ".join(key if key == "0" else f"{row}.{key}" for key in keys)
                    self._connection.execute(
                        f"CREATE TEMP TRIGGER {table}_{change} AFTER {change} ON {table} BEGIN"
                        f" INSERT INTO journal (part) VALUES (json_array('{table}', {own})); END"
                    )

    @property
    def tip(self) -> Tip:
        last = "SELECT write FROM journal WHERE {} ORDER BY serial DESC LIMIT 1"
        return Tip(self._one(last.format("true")), self._one(last.format("part = ?"), _EDIT))

    def has_seen(self, write: int) -> bool:
        """Whether this copy has been in that state since it came from the server."""
        return self._serial(write) is not None

    def parts(self, since: int | None = None) -> dict[str, bytes | None]:
        """All of them, or those written after that write. None for one that has been deleted."""
        if since is None:
            listed = " UNION ALL ".join(
                f"SELECT json_array('{table}', {', '.join(keys)}) FROM {table}"
                for table, keys in _KEYS.items()
            )
            names = self._connection.execute(listed)
        else:
            query = "SELECT DISTINCT part FROM journal WHERE serial > ? AND part IS NOT NULL"
            names = self._connection.execute(query, [self._serial(since)])
        return {name: self._part(name) for (name,) in names.fetchall()}

    def replace_parts(self, parts: Mapping[str, bytes | None]) -> None:
        for table in _KEYS:
            self._connection.execute(f"DELETE FROM {table}")
        for name, content in parts.items():
            table = json.loads(name)[0]
            if content and table in _KEYS:
                row = msgspec.msgpack.decode(content)
                places = ", ".join("?" * len(row))
                self._connection.execute(f"INSERT INTO {table} VALUES ({places})", row)

    def begin_at(self, tip: Tip) -> None:
        """Start the journal anew, with the parts as they are on the server."""
        self._connection.execute("DELETE FROM journal")
        self._connection.executemany(
            "INSERT INTO journal (write, part) VALUES (?, ?)",
            [(tip.edit, _EDIT), (tip.write, None)],
        )

    @property
    def audit_origin(self) -> tuple[int, int]:
        """This copy's id, and how many entries of its audit trail came from the server."""
        return self._connection.execute("SELECT id, audited FROM copy").fetchone()

    def begin_audit(self, audited: int) -> None:
        self._connection.execute("DELETE FROM copy")
        self._connection.execute("INSERT INTO copy VALUES (?, ?)", [secrets.randbits(63), audited])

    def length(self, table: str) -> int:
        """Of a table that only grows."""
        return self._one(f"SELECT max(number) FROM {table}") or 0 if self.has_table(table) else 0

    def refill(self, table: str, rows: Iterable[tuple[object, bytes | None]]) -> None:
        """Put the server's records and attachments in place of such a table."""
        self._connection.execute(f"DROP TABLE IF EXISTS {table}")
        for record, attachment in rows:
            self.append(table, record, attachment)

    def _serial(self, write: int) -> int | None:
        return self._one("SELECT serial FROM journal WHERE write = ? ORDER BY serial DESC", write)

    def _part(self, name: str) -> bytes | None:
        table, *values = json.loads(name)
        query = "SELECT * FROM {} WHERE {} = ? AND {} = ?".format(table, *_KEYS[table])
        row = self._connection.execute(query, values).fetchone()
        return msgspec.msgpack.encode(row) if row else None
