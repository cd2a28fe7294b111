"""Files that appear whole or not at all."""

import atexit
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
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


def replace_all(scratch: Path, paths: Sequence[Path]) -> None:
    """Give each of `paths` the file of its name in `scratch`: all of them, or none."""
    former = scratch / "former"
    former.mkdir()
    try:
        for path in paths:
            if os.path.lexists(path):
                shutil.copy2(path, former / path.name, follow_symlinks=False)
        for path in paths:
            (scratch / path.name).replace(path)
    except BaseException as error:
        for own in (each for each in paths if not (scratch / each.name).exists()):
            if os.path.lexists(former / own.name):
                (former / own.name).replace(own)
            else:
                own.unlink()
        if not isinstance(error, OSError):
            raise
        is_refused = isinstance(error, PermissionError)
        advice = " If it is open in another program, such as Excel, close it there." * is_refused
        raise StorageError(
            f"Cannot replace {path}: {error.strerror or error}.{advice} No file was changed"
        ) from error


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A passing folder in `parent`, for files that will be moved out of it.

    Not `tempfile`'s: on Windows its folders admit only their owner, and a file keeps that when it
    is moved, so that nobody else could open it in a shared folder.
    """
    folder = parent / f".{secrets.token_hex(6)}.part"
    with cleared_away(folder):
        folder.mkdir()
        yield folder


@contextmanager
def cleared_away(folder: Path) -> Iterator[Path]:
    """Delete `folder` after the block, or at the program's end if Ctrl+C cuts that short."""
    clear = partial(shutil.rmtree, folder, ignore_errors=True)
    atexit.register(clear)
    try:
        yield folder
    finally:
        clear()
        atexit.unregister(clear)
