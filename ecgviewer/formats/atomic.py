"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecgviewer.core.errors import OutputExistsError, StorageError


def refuse_existing(*paths: Path) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise OutputExistsError(f"{path} already exists")


@contextmanager
def replacing(path: Path, *, force: bool = True) -> Iterator[Path]:
    """Give a scratch path to write, which takes the name `path` once the block has succeeded."""
    if not force:
        refuse_existing(path)
    scratch = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise StorageError(f"Cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A passing folder in `parent`, for files that will be moved out of it.

    Not `tempfile`'s: on Windows its folders admit only their owner, and a file keeps that when it
    is moved, so that nobody else could open it in a shared folder.
    """
    folder = parent / f".{secrets.token_hex(6)}.part"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
