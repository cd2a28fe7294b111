"""The numbers in a text file, a block of rows at a time."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.signal_file import reading
from ecgviewer.formats.tables.table import Cells, Column
from ecgviewer.formats.text.cells import parse_number, parse_stamp, trimmed
from ecgviewer.formats.text.grid import EMPTY_CELL, Grid, is_blank, split_row

_BLOCK_CHARS = 1 << 21
#: This many last lines may be a footer, or a row that was cut off.
_FOOTER_LINES = 8
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//)")

#: By the index of a column.
Parsers = dict[int, Callable[[str], float]]


@dataclass(frozen=True)
class Lines:
    """Some whole lines of a file."""

    text: str
    lines_before: int
    is_last: bool


def read_lines(grid: Grid, times: Sequence[Column]) -> Iterator[Lines]:
    """All that follows the heading, but for last lines with a word in one of the `times`."""
    line_number = grid.n_heading
    with reading(grid.path), grid.path.open(encoding=grid.encoding, errors="replace") as file:
        for _ in range(grid.n_heading):
            file.readline()
        text = file.read(_BLOCK_CHARS) + file.readline(_BLOCK_CHARS)
        while text:
            following = file.read(_BLOCK_CHARS) + file.readline(_BLOCK_CHARS)
            if len(following) < _BLOCK_CHARS:  # keeps a footer in one piece
                text, following = _without_footer(text + following, grid, times), ""
            yield Lines(text, line_number, not following)
            line_number += text.count("\n")
            text = following


def parse_rows(
    lines: Lines, grid: Grid, columns: Sequence[Column], parsers: Parsers | None = None
) -> NDArray[np.float64]:
    """Shape (rows, columns), with NaN for a missing value and stamps as seconds.

    `parsers` take the place of the usual ones for some columns.
    """
    parsers = _stamp_parsers(columns) | (parsers or {})
    try:
        return _plain_rows(lines.text, grid, columns, parsers)
    except ValueError:
        return _untidy_rows(lines, grid, columns, parsers)


def _stamp_parsers(columns: Sequence[Column]) -> Parsers:
    return {column.index: parse_stamp for column in columns if column.cells is Cells.STAMPS}


def _without_footer(text: str, grid: Grid, times: Sequence[Column]) -> str:
    """Drop last lines that have a word for their time, such as a total."""
    lines = text.rstrip().rsplit("\n", _FOOTER_LINES)
    while len(lines) > 1:
        try:
            cells = split_row(lines[-1], grid.separator)
            for column in times:
                _value(cells, column, grid, _stamp_parsers(times))
            break
        except ValueError:
            lines.pop()
    return "\n".join(lines)


def _value(cells: list[str], column: Column, grid: Grid, parsers: Parsers) -> float:
    cell = cells[column.index] if column.index < len(cells) else ""
    parse = parsers.get(column.index)
    return parse(cell) if parse else parse_number(cell, grid.decimal_mark)


def _plain_rows(
    text: str, grid: Grid, columns: Sequence[Column], parsers: Parsers
) -> NDArray[np.float64]:
    """Ten times faster than `_untidy_rows`, for rows in which every cell is as it should be."""
    if grid.decimal_mark == ",":
        if grid.separator == "," or "." in text:
            raise ValueError("only some commas and points are decimal marks")
        text = text.replace(",", ".")
    with warnings.catch_warnings(action="ignore"):  # about a block with no rows
        rows = np.loadtxt(
            text.split("\n"),
            delimiter=grid.delimiter,
            usecols=[column.index for column in columns],
            converters={c.index: parsers[c.index] for c in columns if c.index in parsers} or None,
            comments=None,
            quotechar='"',
            ndmin=2,
        )
    return rows.reshape(-1, len(columns))


def _untidy_rows(
    block: Lines, grid: Grid, columns: Sequence[Column], parsers: Parsers
) -> NDArray[np.float64]:
    lines = block.text.rstrip().split("\n")
    footer = len(lines) - _FOOTER_LINES * block.is_last
    repeated = {trimmed(line) for line in grid.heading}
    rows: list[list[float]] = []
    for number, line in enumerate(lines):
        is_missing = columns[0].has_empty_cells and line.strip() == EMPTY_CELL
        if not is_missing and (is_blank(line) or trimmed(line) in repeated or _COMMENT.match(line)):
            continue
        cells, row = split_row(line, grid.separator), []
        for column in columns:
            try:
                row.append(_value(cells, column, grid, parsers))
            except ValueError:
                if number >= footer:
                    return np.array(rows).reshape(-1, len(columns))
                cell, line_number = cells[column.index], block.lines_before + number + 1
                kind = "time" if column.cells is Cells.STAMPS else "number"
                raise RecordingError(
                    f"{grid.path.name}, line {line_number}: {cell[:40]!r} in column "
                    f"{column.name or column.index + 1} is not a {kind}"
                ) from None
        rows.append(row)
    return np.array(rows).reshape(-1, len(columns))
