"""The raw text files of the OpenBCI GUI. Only those from version 5 on have column titles."""

import re
from dataclasses import replace

from ecgviewer.formats.tables.table import Cells, Column, Table, unix_seconds
from ecgviewer.formats.text.grid import Grid
from ecgviewer.formats.text.plain import timed_table, titled_columns

#: The Ganglion, the Cyton, and the Cyton with a Daisy.
_BOARD_CHANNELS = (16, 8, 4)


def read_table(grid: Grid) -> Table | None:
    if not any(re.match(r"\W*OpenBCI Raw", line) for line in grid.heading):
        return None
    columns = titled_columns(grid)
    if not any(column.name.startswith("EXG") for column in columns):
        columns = _untitled_columns(grid)
    times = [column for column in columns if column.name.startswith("Timestamp")]
    signals = [
        _signal(column)
        for column in columns[1:]
        if column not in times and column.index in grid.numeric
    ]
    times.sort(key=lambda column: column.cells is Cells.STAMPS)
    return replace(timed_table(grid, "OpenBCI", signals, times), counter=columns[0])


def _signal(column: Column) -> Column:
    if column.name.startswith(("EXG", "Channel")):
        return replace(column, unit="µV")
    return replace(column, is_lead=False, is_marker=column.name.startswith("Marker"))


def _untitled_columns(grid: Grid) -> list[Column]:
    """The counter, the channels, three or more other inputs, and up to two times."""
    unix = [n for n in grid.numeric[-1:] if unix_seconds(grid.number(grid.first_cell(n)))]
    inputs = [n for n in grid.numeric if n and n not in unix]
    stated = re.search(r"Number of channels\W+(\d{1,3})", "\n".join(grid.heading))
    by_width = next((count for count in _BOARD_CHANNELS if count <= len(inputs)), len(inputs))
    n_channels = int(stated[1]) if stated else by_width
    return [
        Column(0, "Sample Index"),
        *(Column(n, f"Channel {n}") for n in inputs[:n_channels]),
        *(Column(n, f"Aux {n - n_channels}") for n in inputs[n_channels:]),
        *(Column(n, "Timestamp") for n in unix),
        *(Column(n, "Timestamp", cells=Cells.STAMPS) for n in grid.stamps),
    ]
