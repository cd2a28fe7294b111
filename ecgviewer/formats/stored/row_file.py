"""A table that is too large to hold, in a scratch file. Only the rows asked for are in memory.

A memory map would keep every page that it had touched, and crash on a full disk.
"""

import math
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ecgviewer.core.errors import StorageError

Rows = NDArray[np.intp] | slice

#: Rows are read together if no more than so many lie between them, up to so many at once.
_NEAR = 128
_MOST_AT_ONCE = 16_384
#: The traits of about two days.
_MOST_HELD_BYTES = 64 * 2**20


class RowFile:
    """Indexed as an array is, by a slice or an array of rows. Safe to read in several threads."""

    def __init__(self, folder: Path | None, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        """All zeros at first. With no `folder`, it lies in the system's temporary one.

        The file is its owner's alone, and goes when it is closed or forgotten, or the process ends.
        """
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._folder, self._lock = folder, threading.Lock()
        self._row_bytes = self.dtype.itemsize * int(np.prod(shape[1:]))
        with self._in_use():
            self._folder = folder or Path(tempfile.gettempdir())
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            _discard(self._file)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Rows) -> np.ndarray:
        if (span := self._span(rows)) is not None:
            return self._read(span)
        rows = self._indices(rows)
        values = np.empty((len(rows), *self.shape[1:]), self.dtype)
        for span, places in _runs(rows):
            values[places] = self._read(span)[rows[places] - span.start]
        return values

    def __setitem__(self, rows: Rows, values: np.ndarray) -> None:
        """`values` has one row for each of `rows`."""
        if (span := self._span(rows)) is not None:
            self._write(span, values)
            return
        rows = self._indices(rows)
        for span, places in _runs(rows):
            stored = self._read(span)
            stored[rows[places] - span.start] = values[places]
            self._write(span, stored)

    def _span(self, rows: Rows) -> range | None:
        """`rows`, if they are a slice without gaps."""
        return range(len(self))[rows] if isinstance(rows, slice) and not rows.step else None

    def _indices(self, rows: Rows) -> NDArray[np.intp]:
        if isinstance(rows, slice):
            return np.arange(*rows.indices(len(self)))
        if len(rows) and not -len(self) <= rows.min() <= rows.max() < len(self):
            raise IndexError(f"The table has {len(self)} rows")
        return rows % max(len(self), 1)

    def _read(self, span: range) -> np.ndarray:
        values = np.zeros((len(span), *self.shape[1:]), self.dtype)
        with self._in_use():
            self._file.seek(span.start * self._row_bytes)
            self._file.readinto(values.reshape(-1).view(np.uint8).data)
        return values

    def _write(self, span: range, values: np.ndarray) -> None:
        values = np.ascontiguousarray(values, self.dtype).reshape(len(span), *self.shape[1:])
        with self._in_use():
            self._file.seek(span.start * self._row_bytes)
            self._file.write(values.reshape(-1).view(np.uint8).data)
            self._file.flush()  # or a full disk would show only in a later read

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except OSError as error:
            size_mb = math.ceil(len(self) * self._row_bytes / 1e6)
            raise StorageError(
                f"Cannot keep a scratch file of {size_mb:,} MB in "
                f"{self._folder or 'the temporary folder'}: {error.strerror}"
            ) from error


#: One row a beat, in memory or not.
Table = np.ndarray | RowFile
#: Makes a table of zeros, of a shape and a type.
NewTable = Callable[[tuple[int, ...], DTypeLike], Table]


def table_of_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Table:
    """An array, or if that would be large, a file in the system's temporary folder.

    In a review's folder, the open file would keep Windows from moving or removing the review.
    """
    if np.dtype(dtype).itemsize * np.prod(shape) <= _MOST_HELD_BYTES:
        return np.zeros(shape, dtype)
    return RowFile(None, shape, dtype)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # it closes even if a full disk refuses its last bytes
        file.close()


def _runs(rows: NDArray[np.intp]) -> Iterator[tuple[range, NDArray[np.intp]]]:
    """Each span of the file to read, and the places in `rows` that it serves."""
    order = np.argsort(rows, kind="stable")
    apart = (np.diff(rows[order]) > _NEAR) | (np.diff(rows[order] // _MOST_AT_ONCE) > 0)
    for places in np.split(order, np.flatnonzero(apart) + 1) if len(rows) else ():
        yield range(rows[places[0]], rows[places[-1]] + 1), places
