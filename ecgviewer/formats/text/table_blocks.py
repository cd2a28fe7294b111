"""The rows of a text table, with its written notes and the jumps of its clock."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.tables.axis import LEAST_CLOCK_CHANGE_S
from ecgviewer.formats.tables.table import Column, TableBlock
from ecgviewer.formats.text.cells import is_missing, parse_wall_clock, trimmed
from ecgviewer.formats.text.grid import Grid
from ecgviewer.formats.text.rows import Lines, Parsers, parse_rows, read_lines

_DAY_S = 86_400
_MOST_NOTES = 5000


@dataclass
class TextRows:
    grid: Grid
    #: All columns that hold time.
    times: Sequence[Column] = ()
    #: The one of them that gives the time of day.
    clock: Column | None = None
    note_columns: Sequence[Column] = ()
    _last_time_s: float = field(default=np.nan, init=False)
    _last_notes: dict[int, str] = field(default_factory=dict, init=False)

    def blocks(self, columns: Sequence[Column]) -> Iterator[TableBlock]:
        self._last_time_s, self._last_notes = np.nan, {}
        for lines in read_lines(self.grid, self.times):
            values = parse_rows(lines, self.grid, columns)
            notes = [note for column in self.note_columns for note in self._notes(lines, column)]
            jumps = self._clock_jumps(lines, self.clock) if self.clock else []
            yield TableBlock(values, [n for n in notes if n[0] < len(values)], clock_jumps=jumps)

    def _notes(self, lines: Lines, column: Column) -> list[tuple[int, str]]:
        """A note that is repeated from row to row counts once."""
        numbers = {"": 0, self._last_notes.get(column.index, ""): 1}

        def number_of(cell: str) -> float:
            text = trimmed(cell) if re.search(r"\w", cell) and not is_missing(cell) else ""
            return numbers.setdefault(text, len(numbers) + 1)

        found = parse_rows(lines, self.grid, [column], {column.index: number_of})[:, 0]
        texts = {number: text for text, number in numbers.items()}
        if len(found):
            self._last_notes[column.index] = texts[found[-1]]
        rows = np.flatnonzero(np.diff(found, prepend=1)).tolist()
        notes = [(row, texts[found[row]]) for row in rows if texts[found[row]]]
        return notes if len(notes) <= _MOST_NOTES else []

    def _clock_jumps(self, lines: Lines, clock: Column) -> list[tuple[int, float, float]]:
        def times_s(text: str) -> NDArray[np.float64]:
            parsers: Parsers = {clock.index: parse_wall_clock}
            return parse_rows(replace(lines, text=text), self.grid, [clock], parsers)[:, 0]

        # Reading every time of day would double the wait, and most blocks' ends show no jump.
        text = lines.text.strip("\n")
        ends = times_s(text.partition("\n")[0] + "\n" + text.rpartition("\n")[2])
        known = np.append(self._last_time_s, ends)[int(np.isnan(self._last_time_s)) :]
        if len(ends) == 2 and 0 <= ends[-1] - known[0] < LEAST_CLOCK_CHANGE_S:
            self._last_time_s = ends[-1]
            return []
        every = times_s(lines.text)
        rows = np.flatnonzero(~np.isnan(every))
        steps = np.diff(every[rows], prepend=self._last_time_s)
        steps[(steps < -_DAY_S / 2) & (every[rows] < _DAY_S)] += _DAY_S  # midnight, with no date
        self._last_time_s = every[rows[-1]] if len(rows) else self._last_time_s
        jumps = np.flatnonzero(np.abs(steps) > LEAST_CLOCK_CHANGE_S)
        return [(int(rows[n]), float(steps[n]), float(every[rows[n]] % _DAY_S)) for n in jumps]
