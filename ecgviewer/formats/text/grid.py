"""The rows and columns of a text file, as judged from its beginning.

Stored reviews count their samples by the rows that are found here, so a file that has a grid
must keep it.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.encodings import decode_text, encoding_of
from ecgviewer.formats.limits import MAX_CHANNELS
from ecgviewer.formats.signal_file import read_up_to
from ecgviewer.formats.text.cells import is_missing, parse_number, parse_stamp, trimmed

#: How much of a file is looked at.
HEAD_BYTES = 1 << 17
_BODY_ROWS = 300
_BLANKS = " "
#: Stands for no separator: a row is one cell, in which a comma is the decimal mark.
_ONE_COLUMN = "\x1f"
#: How CSV writers spell a missing value where it is a row's only cell.
EMPTY_CELL = '""'


@dataclass(frozen=True)
class Grid:
    path: Path
    encoding: str
    separator: str
    decimal_mark: str
    #: The lines that were looked at, of which the first `n_heading` come before the samples.
    lines: list[str]
    n_heading: int
    #: For each column, its cells in the last of those lines.
    cells: list[list[str]]
    #: The columns that hold numbers, and those that hold dates or times of day.
    numeric: list[int]
    stamps: list[int]

    @property
    def delimiter(self) -> str | None:
        return None if self.separator == _BLANKS else self.separator

    @property
    def heading(self) -> list[str]:
        return self.lines[: self.n_heading]

    @property
    def title_rows(self) -> list[list[str]]:
        lines = [line for line in self.heading if re.search(r"\w", line)]
        if len(self.cells) == 1 and self.separator in (_BLANKS, _ONE_COLUMN):
            return [re.split("[,;\t]", line) for line in lines]
        return [split_row(line, self.separator) for line in lines]

    def first_cell(self, column: int) -> str:
        rows = (line for line in self.lines[self.n_heading :] if not is_blank(line))
        cells = split_row(next(rows, ""), self.separator)
        return cells[column] if column < len(cells) else ""

    def number(self, cell: str) -> float:
        """NaN if the cell holds none."""
        try:
            return parse_number(cell, self.decimal_mark)
        except ValueError:
            return np.nan

    def numbers(self, column: int) -> NDArray[np.float64]:
        values = np.array([self.number(cell) for cell in self.cells[column]])
        return values[~np.isnan(values)]


def is_text(head: bytes) -> bool:
    text = decode_text(head)
    # A logger that lost power leaves zeros at the end, and a stray control code is no harm.
    controls = len(re.findall(r"[\x00-\x08\x0e-\x19]", text.rstrip("\0")))
    return controls <= len(text) / 2000 and re.search(r"\w", text) is not None


def split_row(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        return re.findall(r'"[^"]*"|\S+(?: [\[(][^\s\])]*[\])])?', line)
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_blank(line: str) -> bool:
    return not trimmed(line.strip(",;|\t\n \"'"))


def first_lines(head: bytes, encoding: str) -> list[str]:
    lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "replace"))
    return lines[:-1] if len(head) >= HEAD_BYTES else lines


def read_grid(path: Path) -> Grid:
    head = read_up_to(path, HEAD_BYTES)
    encoding = encoding_of(head)
    return find_grid(path, first_lines(head, encoding), encoding)


def find_grid(path: Path, lines: list[str], encoding: str) -> Grid:
    body = [line for line in lines if not is_blank(line)][-_BODY_ROWS:]
    # In a very short file, the heading would outvote the samples.
    body = body[len(body) // 2 :] if len(body) < _BODY_ROWS else body
    separator = _separator(body, lines)
    rows = [split_row(line, separator) for line in body]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if width > MAX_CHANNELS:
        raise RecordingError(
            f"{path.name} has {width:,} columns; it must have one row a sample, "
            f"and up to {MAX_CHANNELS} columns"
        )
    cells = [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]
    mark = _decimal_mark([cell for column in cells for cell in column])

    def number(cell: str) -> float:
        return parse_number(cell, mark)

    numeric = [n for n in range(width) if _mostly(cells[n], number)]
    stamps = [n for n in range(width) if n not in numeric and _mostly(cells[n], parse_stamp)]
    parsers = {n: parse_stamp if n in stamps else number for n in sorted(numeric + stamps)}
    first = next((n for n, line in enumerate(lines) if _is_sample(line, separator, parsers)), None)
    if first is None:
        raise RecordingError(f"{path.name} is text, but has no columns of ECG samples")
    return Grid(path, encoding, separator, mark, lines, first, cells, numeric, stamps)


def _separator(body: Sequence[str], lines: Sequence[str]) -> str:
    def in_most(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > len(body) / 2

    for separator in ";|\t":
        if in_most(re.escape(separator)):
            return separator
    if not in_most(",") or in_most(r"^\s*[-+\d,:]*\d( +[-+\d,]*\d)+\s*$"):
        return _BLANKS
    if in_most(r"^\s*[-+−]?\d+,\d+([eE][-+]?\d+)?\s*$"):
        # Either two whole numbers or one decimal: no whole number is written 032 or -0.
        is_decimal = any(re.search(r"^\s*(-0,|-?\d+,0\d)", line) for line in lines)
        return _ONE_COLUMN if is_decimal else ","
    return ","


def _decimal_mark(cells: Sequence[str]) -> str:
    """Let the cells vote. A mark before three digits may group thousands, so it counts least."""
    votes = {".": 0.0, ",": 0.0}
    for cell in cells:
        if match := re.fullmatch(r"[-+−]?([\d.,' ]*)([.,])(\d+)([eE][-+]?\d+)?", trimmed(cell)):
            may_group = len(match[3]) == 3 and re.fullmatch(r"[1-9]\d{0,2}(\D\d{3})*", match[1])
            votes[match[2]] += 0.001 if may_group else 1
    return max(votes, key=votes.__getitem__)


def _holds(cell: str, parse: Callable[[str], float]) -> bool:
    try:
        return not np.isnan(parse(cell))
    except ValueError:
        return False


def _mostly(cells: Sequence[str], parse: Callable[[str], float]) -> bool:
    return sum(_holds(cell, parse) for cell in cells) > len(cells) / 2


def _is_sample(line: str, separator: str, parsers: Mapping[int, Callable[[str], float]]) -> bool:
    row = split_row(line, separator)
    cells = [(row[index], parse) for index, parse in parsers.items() if index < len(row)]
    if not cells or len(cells) < len(parsers) or is_blank(line):
        return False
    if row == ["", *map(str, range(len(row) - 1))]:  # how pandas titles columns with no names
        return False
    # A row that starts as the samples do is one, and a fault further along it gets reported.
    return _holds(*cells[0]) or (
        all(_holds(cell, parse) or is_missing(cell) for cell, parse in cells)
        and any(re.search(r"\w", cell) for cell, _ in cells)
    )
