"""The numbers in a text file, a block of rows at a time."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.signal_file import reading
from ecgviewer.formats.text.cells import parse_number, parse_stamp, trimmed
from ecgviewer.formats.text.layout import Column, Layout, is_blank, split_row

_BLOCK_CHARS = 1 << 21
#: This many last lines may be a footer, or a row that was cut off.
_FOOTER_LINES = 8
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//)")


def read_blocks(
    path: Path, layout: Layout, columns: Sequence[Column]
) -> Iterator[NDArray[np.float64]]:
    """Arrays of shape (rows, columns), with NaN for a missing value and stamps as seconds."""
    line_number = len(layout.heading)
    with reading(path), path.open(encoding=layout.encoding, errors="replace") as file:
        for _ in layout.heading:
            file.readline()
        text = file.read(_BLOCK_CHARS) + file.readline(_BLOCK_CHARS)
        while text:
            following = file.read(_BLOCK_CHARS) + file.readline(_BLOCK_CHARS)
            if len(following) < _BLOCK_CHARS:  # keeps a footer in one piece
                text, following = _without_footer(text + following, layout), ""
            try:
                rows = _plain_rows(text, layout, columns)
            except ValueError:
                lines = text.rstrip().split("\n")
                footer = len(lines) - (0 if following else _FOOTER_LINES)
                rows = _untidy_rows(path, lines, line_number, footer, layout, columns)
            yield rows
            line_number += text.count("\n")
            text = following


def _without_footer(text: str, layout: Layout) -> str:
    """A last line with a word for its time is no sample, though it may hold numbers: a total."""
    lines = text.rstrip().rsplit("\n", _FOOTER_LINES)
    while len(lines) > 1:
        try:
            cells = split_row(lines[-1], layout.separator)
            for column in layout.times:
                _value(cells, column, layout)
            break
        except ValueError:
            lines.pop()
    return "\n".join(lines)


def _value(cells: list[str], column: Column, layout: Layout) -> float:
    cell = cells[column.index] if column.index < len(cells) else ""
    return parse_stamp(cell) if column.is_stamp else parse_number(cell, layout.decimal_mark)


def _plain_rows(text: str, layout: Layout, columns: Sequence[Column]) -> NDArray[np.float64]:
    """Ten times faster than `_untidy_rows`, for rows in which every cell is as it should be."""
    if layout.decimal_mark == ",":
        if layout.separator == "," or "." in text:
            raise ValueError("only some commas and points are decimal marks")
        text = text.replace(",", ".")
    with warnings.catch_warnings(action="ignore"):  # about a block with no rows
        rows = np.loadtxt(
            text.split("\n"),
            delimiter=layout.delimiter,
            usecols=[column.index for column in columns],
            converters={column.index: parse_stamp for column in columns if column.is_stamp} or None,
            comments=None,
            quotechar='"',
            ndmin=2,
        )
    return rows.reshape(-1, len(columns))


def _untidy_rows(
    path: Path,
    lines: list[str],
    lines_before: int,
    footer: int,
    layout: Layout,
    columns: Sequence[Column],
) -> NDArray[np.float64]:
    repeated = {trimmed(line) for line in layout.heading}
    rows: list[list[float]] = []
    for number, line in enumerate(lines):
        if is_blank(line) or trimmed(line) in repeated or _COMMENT.match(line):
            continue
        cells, row = split_row(line, layout.separator), []
        for column in columns:
            try:
                row.append(_value(cells, column, layout))
            except ValueError:
                if number >= footer:
                    return np.array(rows).reshape(-1, len(columns))
                cell, kind = cells[column.index], "time" if column.is_stamp else "number"
                raise RecordingError(
                    f"{path.name}, line {lines_before + number + 1}: {cell[:40]!r} in column "
                    f"{column.name or column.index + 1} is not a {kind}"
                ) from None
        rows.append(row)
    return np.array(rows).reshape(-1, len(columns))
