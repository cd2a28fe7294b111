"""Named arrays in one `.npz` file. The zip's checksums reveal damage; no pickle is ever loaded."""

import errno
import math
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
from ecgviewer.formats.stored.row_file import NewTable, Table

#: A damaged zip may send the reader to an offset that does not exist.
_OF_DAMAGE = (None, errno.ENOENT, errno.EINVAL)
_PARSE_ERRORS = (zipfile.BadZipFile, zlib.error, SyntaxError, tokenize.TokenError)
_ROWS_AT_ONCE = 16_384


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


def read_table(path: Path, name: str, new_table: NewTable) -> Table:
    """One array, copied into a `new_table` a piece at a time, so that it is never held whole."""
    with _opened(path) as arrays, arrays.zip.open(f"{name}.npy") as file:
        np.lib.format.read_magic(file)
        shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        if by_column:
            return arrays[name]
        table, row_bytes = new_table(shape, dtype), dtype.itemsize * math.prod(shape[1:])
        for start in range(0, len(table), _ROWS_AT_ONCE):
            count = min(_ROWS_AT_ONCE, len(table) - start)
            rows = np.frombuffer(file.read(count * row_bytes), dtype)
            table[start : start + count] = rows.reshape(count, *shape[1:])
        if file.read(1):  # the checksum is compared only at the end
            raise EOFError
        return table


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
