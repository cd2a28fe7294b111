"""Named arrays in one `.npz` file. The zip's checksums reveal damage; no pickle is ever loaded."""

import errno
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.atomic import replacing

#: A damaged zip may send the reader to an offset that does not exist.
_OF_DAMAGE = (None, errno.ENOENT, errno.EINVAL)
_PARSE_ERRORS = (zipfile.BadZipFile, zlib.error, SyntaxError, tokenize.TokenError)


class DamagedFileError(StorageError):
    """The file is missing, or its contents are not as they were written."""


def write_arrays(path: Path, **arrays: Any) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_arrays(path: Path, *names: str) -> dict[str, np.ndarray]:
    """The arrays with these names, or all of them."""
    with _opened(path) as arrays:
        # NumPy before 2.2 stored that argument of `savez` as one more array.
        stored = [name for name in arrays.files if name != "allow_pickle"]
        return {name: arrays[name] for name in names or stored}


def is_whole(path: Path) -> bool:
    try:
        with _opened(path) as arrays:
            return arrays.zip.testzip() is None
    except DamagedFileError:
        return False


def salvage_arrays(path: Path) -> dict[str, np.ndarray]:
    """Those of the arrays that can still be read."""
    whole: dict[str, np.ndarray] = {}
    with suppress(DamagedFileError), _opened(path) as arrays:
        for name in set(arrays.files) - {"allow_pickle"}:
            with suppress(DamagedFileError):
                whole |= read_arrays(path, name)
    return whole


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            yield arrays
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, *_PARSE_ERRORS) as error:
        if isinstance(error, OSError) and error.errno not in _OF_DAMAGE:
            raise StorageError(f"Cannot read {path}: {error.strerror}") from error
        raise DamagedFileError(f"The stored file {path} is missing or damaged") from error
