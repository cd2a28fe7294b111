"""Which program wrote a text file."""

from collections.abc import Callable
from pathlib import Path

from ecgviewer.formats.devices import biopac, labchart, openbci, opensignals, shimmer, withings
from ecgviewer.formats.tables.table import Table
from ecgviewer.formats.text.grid import Grid, find_grid
from ecgviewer.formats.text.plain import plain_table

#: Each gives None for a file that is not its program's.
_READERS: tuple[Callable[[Grid], Table | None], ...] = (
    opensignals.read_table,
    labchart.read_table,
    biopac.read_table,
    openbci.read_table,
    shimmer.read_table,
)


def text_table(path: Path, lines: list[str], encoding: str) -> Table:
    """The table in a file that begins with `lines`."""
    if table := withings.read_table(path, lines, encoding):  # it has no row for each sample
        return table
    grid = find_grid(path, lines, encoding)
    return next(filter(None, (read(grid) for read in _READERS)), None) or plain_table(grid)
