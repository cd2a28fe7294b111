"""A table that is too large to hold, in a scratch file. Only the rows asked for are in memory.

A memory map would keep every page that it had touched, and crash on a full disk.
"""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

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

    def __init__(self, folder: Path, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        """All zeros at first. The file has no name, and goes when it is closed or forgotten."""
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._folder, self._lock = folder, threading.Lock()
        self._row_bytes = self.dtype.itemsize * int(np.prod(shape[1:]))
        with self._in_use():
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._in_use():
            self._file.close()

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

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except OSError as error:
            raise StorageError(f"Cannot work in {self._folder}: {error.strerror}") from error


#: One row a beat, in memory or not.
Table = np.ndarray | RowFile


def table_of_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Table:
    """An array, or if that would be large, a file in the system's temporary folder."""
    if np.dtype(dtype).itemsize * np.prod(shape) <= _MOST_HELD_BYTES:
        return np.zeros(shape, dtype)
    return RowFile(Path(tempfile.gettempdir()), shape, dtype)


def _runs(rows: NDArray[np.intp]) -> Iterator[tuple[range, NDArray[np.intp]]]:
    """Each span of the file to read, and the places in `rows` that it serves."""
    order = np.argsort(rows, kind="stable")
    apart = (np.diff(rows[order]) > _NEAR) | (np.diff(rows[order] // _MOST_AT_ONCE) > 0)
    for places in np.split(order, np.flatnonzero(apart) + 1) if len(rows) else ():
        yield range(rows[places[0]], rows[places[-1]] + 1), places
