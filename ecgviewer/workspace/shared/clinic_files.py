"""Keeps the clinic's settings and models the same on a workstation as on the server."""

import hashlib
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import msgspec

from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX
from ecgviewer.workspace.shared.database import TRANSFER_TIMEOUT_S, Connection, Database

_SHARED = re.compile(
    rf"(clinic|hospital)\.json|models/(choices\.json|\w[\w .-]*{re.escape(MODEL_SUFFIX)})"
)
#: Holds each file's digest as of when both sides last agreed.
_AGREED_FILE = "agreed.json"


def shared_files(root: Path) -> list[str]:
    """Those that the workspace at `root` has, by their paths from there."""
    files = (
        file.relative_to(root).as_posix() for file in (*root.glob("*"), *root.glob("models/*"))
    )
    return sorted(filter(_SHARED.fullmatch, files))


def sync_files(connection: Connection, database: Database, root: Path) -> None:
    """A file that was changed here goes up, and any other comes down."""
    agreed: dict[str, str] = {}
    with suppress(OSError, msgspec.DecodeError):
        agreed = msgspec.json.decode((root / _AGREED_FILE).read_bytes(), type=dict[str, str])
    listed = connection.execute("SELECT name, digest FROM clinic_files")
    theirs = {name: digest for name, digest in listed if _SHARED.fullmatch(name)}
    ours = {name: _digest(root / name, _stamp(root / name)) for name in shared_files(root)}
    for name in sorted({name for name, _ in ours.items() ^ theirs.items()}):
        database.allow(TRANSFER_TIMEOUT_S)
        if ours.get(name) != agreed.get(name):
            _send(connection, name, root / name, ours.get(name))
        else:
            _fetch(connection, name, root / name)
            ours.pop(name, None)
            ours |= {name: theirs[name]} if name in theirs else {}
    if ours != agreed:
        with replacing(root / _AGREED_FILE) as scratch:
            scratch.write_bytes(msgspec.json.encode(ours))


def _send(connection: Connection, name: str, file: Path, digest: str | None) -> None:
    if digest is None:
        connection.execute("DELETE FROM clinic_files WHERE name = %s", [name])
        return
    connection.execute(
        "INSERT INTO clinic_files VALUES (%s, %s, %b) ON CONFLICT (name)"
        " DO UPDATE SET digest = excluded.digest, content = excluded.content",
        [name, digest, file.read_bytes()],
    )


def _fetch(connection: Connection, name: str, file: Path) -> None:
    query = "SELECT content FROM clinic_files WHERE name = %s"
    if row := connection.execute(query, [name], binary=True).fetchone():
        with replacing(file) as scratch:
            scratch.write_bytes(row[0])
    else:
        file.unlink(missing_ok=True)


def _stamp(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


@lru_cache(maxsize=256)
def _digest(file: Path, stamp: tuple[int, ...]) -> str:
    """The `stamp` spares reading a model again that has not changed."""
    return hashlib.sha256(file.read_bytes()).hexdigest()
