"""One pass over a table: its samples go to a binary file, and the rest is noted."""

from dataclasses import dataclass, field
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.dates import SECONDS_PER
from ecgviewer.formats.tables.not_ecg import list_of_beats
from ecgviewer.formats.tables.table import Cells, Column, Table, TableBlock
from ecgviewer.formats.tables.time_column import TimeColumn

#: A marker column that changes more often than this is a signal, not a button.
_MOST_MARKS = 5000


@dataclass
class Facts:
    """Stored as JSON. Each list is of things that begin at a row, which is their first item."""

    n_rows: int = 0
    #: By the time column.
    fs: float | None = None
    stamps_are_exact: bool = True
    #: With the number of rows lost.
    gaps: list[tuple[int, int]] = field(default_factory=list)
    #: With the time in ISO 8601, if it is known.
    resumptions: list[tuple[int, str | None]] = field(default_factory=list)
    clock_jumps: list[tuple[int, float, float]] = field(default_factory=list)
    set_back_rows: list[int] = field(default_factory=list)
    notes: list[tuple[int, str]] = field(default_factory=list)
    #: For each signal, whether any row gives it a value.
    has_values: list[bool] = field(default_factory=list)
    #: What the table seems to be, if it has a row for each beat.
    beat_list: str = ""


def write_samples(file: IO[bytes], values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Append rows as float32, and say which columns had a value."""
    is_valid = np.abs(values) < 1e15
    file.write(np.where(is_valid, values, np.nan).astype("<f4").tobytes())
    return np.asarray(is_valid.any(axis=0))


def convert(table: Table, file: IO[bytes], given_fs: float | None) -> Facts:
    extras = [column for column in (table.time, table.counter) if column]
    width, zeros = len(table.signals), [column.zero for column in table.signals]
    facts, has_values = Facts(), np.zeros(width, bool)
    clock, counter, n_lost = _time_column(table, given_fs), table.counting(), 0
    markers = {n: _Marker(column) for n, column in enumerate(table.signals) if column.is_marker}
    for block in table.blocks([*table.signals, *extras]):
        _note(facts, block)
        if not len(values := block.values):
            continue
        if not facts.n_rows:
            facts.beat_list = list_of_beats(table, values[:, : width + bool(table.time)])
        rows = facts.n_rows + np.arange(len(values))
        lost = counter.lost_before(values[:, -1]) if table.counter else np.zeros_like(rows)
        facts.gaps += zip(rows[lost > 0].tolist(), lost[lost > 0].tolist(), strict=True)
        if table.time:
            clock.add(rows, rows + n_lost + np.cumsum(lost), values[:, width])
        for n, marker in markers.items():
            marker.add(rows, values[:, n])
        has_values |= write_samples(file, values[:, :width] - zeros)
        facts.n_rows, n_lost = facts.n_rows + len(values), n_lost + int(lost.sum())
    clock.finish()
    if table.time and not clock.is_ordered:
        name = table.time.name or table.time.index + 1
        raise RecordingError(
            f"The rows of {table.path.name} are not in the order of its column {name}"
        )
    facts.fs, facts.stamps_are_exact = clock.fs, clock.is_exact
    facts.gaps, facts.set_back_rows = facts.gaps + clock.gaps, clock.set_back_rows
    facts.notes += [note for marker in markers.values() for note in marker.notes()]
    facts.has_values = has_values.tolist()
    return facts


def _time_column(table: Table, given_fs: float | None) -> TimeColumn:
    time = table.time or Column(0, "")
    is_stamp = time.cells is Cells.STAMPS
    unit_s = 1.0 if is_stamp else SECONDS_PER.get((time.unit or time.name).lower())
    return TimeColumn(unit_s, wraps=is_stamp, stated_fs=given_fs or table.fs)


def _note(facts: Facts, block: TableBlock) -> None:
    first = facts.n_rows
    if block.resumes and first:
        facts.resumptions.append((first, block.start.isoformat() if block.start else None))
    facts.notes += [(first + row, text) for row, text in block.notes]
    facts.clock_jumps += [(first + row, by_s, to_s) for row, by_s, to_s in block.clock_jumps]


@dataclass
class _Marker:
    column: Column
    #: The row and the new value of each change.
    changes: list[tuple[int, float]] = field(default_factory=list)
    #: The value that it has in most of the first rows. A button may rest at 0, at 1 or at -1.
    resting: float | None = None

    def add(self, rows: NDArray[np.int64], values: NDArray[np.float64]) -> None:
        values = np.nan_to_num(values, posinf=0, neginf=0)
        if self.resting is None:
            levels, counts = np.unique(values, return_counts=True)
            self.resting = float(levels[counts.argmax()])
        if len(self.changes) <= 2 * _MOST_MARKS:
            last = self.changes[-1][1] if self.changes else self.resting
            changed = values != np.append(last, values[:-1])
            self.changes += zip(rows[changed].tolist(), values[changed].tolist(), strict=True)

    def notes(self) -> list[tuple[int, str]]:
        marks = [(row, value) for row, value in self.changes if value != self.resting]
        codes = {value for _, value in marks}
        if len(self.changes) > 2 * _MOST_MARKS or any(code % 1 for code in codes):
            return []
        is_button = codes | {self.resting} == {0, 1}
        name = self.column.name
        return [(row, name if is_button else f"{name} {value:g}") for row, value in marks]
