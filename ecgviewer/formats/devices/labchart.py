"""LabChart's text export: blocks that each have a heading, and comments at the ends of rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.dates import SECONDS_PER, rate_of
from ecgviewer.formats.tables.table import Column, Table, TableBlock
from ecgviewer.formats.text.cells import moment_in, trimmed
from ecgviewer.formats.text.grid import Grid, is_blank, split_row
from ecgviewer.formats.text.rows import Lines, parse_rows, read_lines

_FIELD = re.compile(r'^[" ]*([A-Za-z]+)=[" ]*[\t;,]?(.*)\n?', re.MULTILINE)
#: A comment is on all channels (*) or on the one of its number.
COMMENT = re.compile(r"#(?:\*|\d+) ?")
_QUANTITY = re.compile(r"([-+\d.,]+(?:e[-+]?\d+)?) ?(.*)", re.IGNORECASE)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_MOST_TIME_COLUMNS = 2

#: By their names in small letters.
Fields = dict[str, list[str]]


@dataclass(frozen=True)
class _Heading:
    interval_s: float
    titles: list[str]
    units: list[str]
    #: That of the block, in which the rows may begin later if a selection was exported.
    start: datetime | None
    counts_from_block: bool

    def time_of(self, first_time_s: float) -> datetime | None:
        """When a row was taken, by the number in its time column."""
        is_later = self.counts_from_block and 0 < first_time_s < 1e7
        return (
            self.start + timedelta(seconds=first_time_s) if self.start and is_later else self.start
        )


def columns_before_channels(grid: Grid, n_channels: int) -> int:
    """How many there are of a time and a date, which may stand before the channels.

    A channel's cell is empty while it has no value, and a comment lengthens a row.
    """
    rows = [COMMENT.split(line)[0] for line in grid.lines[grid.n_heading :] if not is_blank(line)]
    rows = [row for row in rows if not _FIELD.match(row)]
    filled = max((len(filled_cells(grid, row)) for row in rows), default=0)
    stamps = [n for n in grid.stamps if n < _MOST_TIME_COLUMNS]
    times = [n for n in grid.numeric if n < _MOST_TIME_COLUMNS and _rises(grid, rows, n)]
    return max(filled - n_channels, *(n + 1 for n in stamps + times if n + 1 < filled), 0)


def _rises(grid: Grid, rows: list[str], column: int) -> bool:
    """Whether a column goes up from row to row, as a time does and no signal for long."""
    cells = ([*filled_cells(grid, row), *[""] * _MOST_TIME_COLUMNS][column] for row in rows)
    steps = np.diff([grid.number(cell) for cell in cells])
    return len(steps) > 2 and bool((steps > 0).mean() > 0.99)


def read_table(
    grid: Grid, first_channel: Callable[[Grid, int], int] = columns_before_channels
) -> Table | None:
    fields: Fields = {}
    n_heading = 0
    for number, line in enumerate(grid.lines):
        if field := _FIELD.match(line):
            fields[field[1].lower()], n_heading = filled_cells(grid, field[2]), number + 1
        elif fields and not is_blank(line):
            break
    if "interval" not in fields or not fields.keys() & {"channeltitle", "range", "exceldatetime"}:
        return None
    grid = replace(grid, n_heading=n_heading)
    width = max(grid.numeric + grid.stamps) + 1
    heading = _heading(grid, fields)
    n_channels = len(heading.titles or heading.units) or max(width - 1, 1)
    first = first_channel(grid, n_channels)
    titles, units = ([*texts, *[""] * n_channels] for texts in (heading.titles, heading.units))
    signals = [Column(first + n, titles[n], units[n]) for n in range(n_channels)]
    times = [Column(n, "Time", "s") for n in grid.numeric if n < first]
    return Table(
        path=grid.path,
        kind="LabChart",
        signals=signals,
        blocks=partial(_blocks, grid, heading, n_channels),
        time=times[0] if times else None,
        fs=rate_of(heading.interval_s),
        start_time=heading.time_of(grid.number(grid.first_cell(times[0].index)) if times else 0),
    )


def filled_cells(grid: Grid, text: str) -> list[str]:
    """The cells of a row, up to the last that is not empty."""
    cells = [trimmed(cell) for cell in split_row(text, "\t" if "\t" in text else grid.separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _heading(grid: Grid, fields: Fields) -> _Heading:
    interval = _QUANTITY.fullmatch(" ".join(fields.get("interval", [])))
    size = _number(interval[1]) if interval else np.nan
    unit = interval[2].lower() if interval else ""
    if not 1e-9 < size < 1e9 or unit not in (*SECONDS_PER, "", "hz"):
        raise RecordingError(f"The LabChart heading of {grid.path.name} has no usable Interval")
    ranges = [_QUANTITY.fullmatch(text) for text in fields.get("range", [])]
    units = [match[2] if match else "" for match in ranges]
    for n, name in enumerate(fields.get("unitname", [])):
        if name not in ("", "*"):
            units[n : n + 1] = [name]
    interval_s = 1 / size if unit == "hz" else size * SECONDS_PER.get(unit, 1)
    from_block = fields.get("timeformat") == ["StartOfBlock"]
    return _Heading(interval_s, fields.get("channeltitle", []), units, _start(fields), from_block)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _start(fields: Fields) -> datetime | None:
    """Read the start, with the day from Excel's number: a written date has two readings."""
    serial, *written = fields.get("exceldatetime") or [""]
    days, moment = _number(serial), moment_in(" ".join(written))
    if not 1 < days < 1e6:
        return moment
    by_number = _EXCEL_EPOCH + timedelta(days=days)
    clock = moment.time() if moment else None
    if clock is None:
        return by_number
    # The number may be rounded to whole days, either way.
    numbers = {int(part) for part in re.findall(r"\d+", " ".join(written).partition(":")[0])[:3]}
    near = [datetime.combine(by_number.date() + timedelta(n), clock) for n in (-1, 0, 1)]
    return min(near, key=lambda m: (not {m.day, m.month} <= numbers, abs(m - by_number)))


def _blocks(
    grid: Grid, first: _Heading, n_channels: int, columns: Sequence[Column]
) -> Iterator[TableBlock]:
    heading, next_time_s, time_shift_s = first, None, 0.0
    for lines, fields in _pieces(grid):
        if fields:
            heading = _heading(grid, fields)
            _check_same(grid, first, heading, lines)
        text, notes = _without_comments(lines.text)
        values = parse_rows(replace(lines, text=text), grid, columns)
        for n, units in enumerate(zip(first.units[:n_channels], heading.units, strict=False)):
            before, now = map(millivolts_per, units)
            values[:, n] *= now / before if before and now else 1
        start = heading.start
        if len(columns) > n_channels and len(values):
            start = heading.time_of(values[0, -1])
            # Each block's time may start again, so it is made to go on from the last.
            if fields and next_time_s is not None:
                time_shift_s = next_time_s - values[0, -1]
            values[:, -1] += time_shift_s
            next_time_s = values[-1, -1] + first.interval_s
        yield TableBlock(values, notes, resumes=bool(fields), start=start)


def _pieces(grid: Grid) -> Iterator[tuple[Lines, Fields]]:
    """Runs of rows, each with the fields of the heading just above it, if there is one."""
    fields: Fields = {}
    for lines in read_lines(grid, ()):
        position, before = 0, lines.lines_before
        for field in [*(_FIELD.finditer(lines.text) if "=" in lines.text else ()), None]:
            text = lines.text[position : field.start() if field else None]
            if re.search(r"\w", text):
                yield Lines(text, before, lines.is_last and not field), fields
                fields = {}
            if field:
                fields[field[1].lower()] = filled_cells(grid, field[2])
                position, before = field.end(), before + text.count("\n") + 1


def _check_same(grid: Grid, first: _Heading, later: _Heading, lines: Lines) -> None:
    if (later.interval_s, later.titles) != (first.interval_s, first.titles):
        what = "channels" if later.interval_s == first.interval_s else "sampling rate"
        raise RecordingError(
            f"The block at line {lines.lines_before + 1} of {grid.path.name} changes the {what}; "
            "export it from LabChart as a file of its own"
        )


def _without_comments(text: str) -> tuple[str, list[tuple[int, str]]]:
    if "#" not in text:
        return text, []
    rows, notes, n_rows = [], [], 0
    for line in text.split("\n"):
        row, *comments = COMMENT.split(line) if "#" in line else [line]
        notes += [(n_rows, note.strip('\t ";,') or "Comment") for note in comments]
        rows.append(row.rstrip('" ') if comments and row.count('"') % 2 else row)
        n_rows += not is_blank(row)
    return "\n".join(rows), notes
