"""A text file as release 0.2.0 read it, with its faults in LabChart, Ganglion and empty cells."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.devices import biopac, labchart, openbci, opensignals, shimmer
from ecgviewer.formats.devices.known import text_table
from ecgviewer.formats.tables.counters import SampleCounter
from ecgviewer.formats.tables.record import TableFile, open_table
from ecgviewer.formats.tables.table import Table
from ecgviewer.formats.text.grid import Grid, is_blank
from ecgviewer.formats.text.plain import titled_table


def open_file(path: Path, options: ReadOptions, cache: Path | None) -> TableFile:
    readers = (
        opensignals.read_table,
        partial(labchart.read_table, first_channel=_first_labchart_channel),
        biopac.read_table,
        _openbci_table,
        shimmer.read_table,
        titled_table,  # an empty cell in a single column was a blank line
    )
    return open_table(text_table(path, readers), options.fs, cache)


def _first_labchart_channel(grid: Grid, n_channels: int) -> int:
    """The first channel's column, judged by the first row alone, whose last cell may be empty."""
    row = next((line for line in grid.lines[grid.n_heading :] if not is_blank(line)), "")
    return max(len(labchart.filled_cells(grid, labchart.COMMENT.split(row)[0])) - n_channels, 0)


def _openbci_table(grid: Grid) -> Table | None:
    """Each index was taken to stand for one row."""
    table = openbci.read_table(grid)
    return table and replace(table, counting=SampleCounter)
