"""A text table by its column titles and the usual words of headings, whoever wrote it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import takewhile

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import ecg_rank, millivolts_per
from ecgviewer.formats.dates import SECONDS_PER
from ecgviewer.formats.tables.table import Cells, Column, Table, sort_columns, unix_seconds
from ecgviewer.formats.text.cells import is_missing, moment_in, trimmed
from ecgviewer.formats.text.grid import EMPTY_CELL, Grid, is_blank, split_row
from ecgviewer.formats.text.heading import (
    column_titles,
    stated_lead,
    stated_rate,
    stated_start,
    stated_unit,
)
from ecgviewer.formats.text.table_blocks import TextRows

_DAY = timedelta(days=1)
_NOTE_NAME = re.compile(r"comment|note|annot|mark|event", re.IGNORECASE)
_BAND = re.compile(r"\d ?(?:-|–|to) ?[\d.,]+ ?k?hz", re.IGNORECASE)
_DATE_WITH_SLASHES = re.compile(r"\b\d\d?/\d\d?/\d{2,4}(?=,? \d\d?:\d\d)")
_SIGNED_OR_DECIMAL = re.compile(r"(?<![\w.,])([-−]\d+|\d+[.,]\d+)(?![.,]\d)")


def plain_table(grid: Grid) -> Table:
    """Read a table that no known program wrote, and name a row that may be a spoiled sample."""
    if len(grid.cells) > 1:
        table = titled_table(grid)
    else:
        leading = len([*takewhile(lambda line: line.strip() == EMPTY_CELL, grid.heading[::-1])])
        table = titled_table(replace(grid, n_heading=grid.n_heading - leading))
        table = replace(table, signals=[replace(table.signals[0], has_empty_cells=True)])
    return replace(table, warnings=tuple(_spoiled_first_row(grid)))


def _spoiled_first_row(grid: Grid) -> Iterator[str]:
    """Warn if the heading's last line has numbers where titles would be."""
    lines = [(n, line) for n, line in enumerate(grid.heading, 1) if not is_blank(line)]
    for number, line in lines[-1:]:
        if len(grid.cells) == 1:
            is_field = re.search(r"[:=#]", line) or stated_rate([line]) or stated_unit([line])
            is_like_samples = not is_field and bool(_SIGNED_OR_DECIMAL.search(line))
        else:
            first, *others = split_row(line, grid.separator)
            values = [grid.number(cell) for n, cell in enumerate(others, 1) if n in grid.numeric]
            is_field = bool(stated_rate([line])) or first.rstrip().endswith((":", "="))
            is_numbering = any(values == [*range(n, n + len(values))] for n in (0, 1))
            is_like_samples = not (is_field or is_numbering or any(map(math.isnan, values)))
        if is_like_samples:
            yield (
                f"Line {number} of {grid.path.name}, {line.strip()[:40]!r}, is taken for the "
                "heading. If it is the first sample, correct it or delete it"
            )


def titled_table(grid: Grid) -> Table:
    """Tell the signals from the times and the notes, by their titles and their values."""
    columns = titled_columns(grid)
    numeric = [columns[n] for n in grid.numeric]
    signals, times, counters = sort_columns(numeric, [grid.numbers(n) for n in grid.numeric])
    if not signals and len(columns) == 1:
        signals, times, counters = numeric, [], []
    wordy = [c for c in columns if c.index not in grid.numeric + grid.stamps]
    # A lead that is off at the start has no numbers yet.
    signals += [
        column
        for column in wordy
        if ecg_rank(column.name, column.unit) == 2
        and all(map(is_missing, grid.cells[column.index]))
    ]
    if not signals:
        raise RecordingError(f"{grid.path.name} has times, but no column of ECG samples")
    signals.sort(key=lambda column: column.index)
    if [column.name for column in signals] == [""]:
        lead = stated_lead(grid.heading)
        signals = [replace(signals[0], name=lead or "ECG", is_named=bool(lead))]
    unit = stated_unit(grid.heading)
    notes = [c for c in wordy if _NOTE_NAME.search(c.name) and c not in signals]
    table = timed_table(
        grid,
        f"text with {grid.separator!r} between columns",
        [replace(column, unit=column.unit or unit) for column in signals],
        # A device's own numbers are finer and steadier than the phone's clock beside them.
        times + [columns[n] for n in grid.stamps],
        notes,
    )
    return replace(table, counter=counters[0] if counters and not table.time else None)


def titled_columns(grid: Grid) -> list[Column]:
    width, rows = len(grid.cells), grid.title_rows
    titles = column_titles(rows, width)
    if len(rows) > 1 and width > 1 and min(map(len, rows[-2:])) >= width and _are_units(rows[-1]):
        units = (trimmed(cell).strip("[]()-") for cell in rows[-1])
        named = zip(column_titles(rows[-2:-1], width), units, strict=False)
        titles = [(name, unit or own) for (name, own), unit in named]
    return [
        Column(n, name, unit, Cells.STAMPS if n in grid.stamps else Cells.NUMBERS)
        for n, (name, unit) in enumerate(titles)
    ]


def _are_units(cells: list[str]) -> bool:
    """Beside volts or seconds, a row of units may hold any other: "no_units", "m/(s^2)"."""
    words = [trimmed(cell).strip("[]()") for cell in cells]
    has_volts = any(millivolts_per(word) and word.lower() != "v" for word in words)
    return has_volts or ("-" in words and any(word in SECONDS_PER for word in words))


def timed_table(
    grid: Grid,
    kind: str,
    signals: Sequence[Column],
    times: Sequence[Column],
    notes: Sequence[Column] = (),
) -> Table:
    """A table at the heading's rate, which starts when `times`, best first, or the heading say."""
    stamps = [column for column in times if column.cells is Cells.STAMPS]
    first_stamp = grid.first_cell(stamps[0].index) if stamps else ""
    moment = moment_in(first_stamp)
    firsts = (grid.number(grid.first_cell(c.index)) for c in times if c not in stamps)
    unix_s = next(filter(None, map(unix_seconds, firsts)), None)
    is_dated = moment is not None and moment.date() != UNKNOWN_DATE
    start = moment if is_dated else stated_start(grid.heading) or moment
    if unix_s and not is_dated:
        start = datetime.fromtimestamp(unix_s)
        if moment:  # the recorder's own time of day, on the nearest date
            ahead = datetime.combine(start.date(), moment.time()) - start
            start += ahead - round(ahead / _DAY) * _DAY
    unread = _DATE_WITH_SLASHES.search("\n".join([first_stamp, *grid.heading]))
    is_undated = start is None or start.date() == UNKNOWN_DATE
    doubt = f"The date {unread[0]} has two readings, and is left out" if unread else ""
    rows = TextRows(grid, times, stamps[0] if moment else None, notes)
    return Table(
        path=grid.path,
        kind=kind,
        signals=signals,
        blocks=rows.blocks,
        time=times[0] if times else None,
        fs=stated_rate(grid.heading, named=True),
        possible_fs=stated_rate([line for line in grid.heading if not _BAND.search(line)]),
        start_time=start,
        starts_in_local_zone=bool(unix_s) and not moment,
        has_clock=moment is not None,
        start_doubt=doubt if is_undated else "",
    )
