"""Which program wrote a text file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ecgviewer.formats.devices import biopac, labchart, openbci, opensignals, shimmer, withings
from ecgviewer.formats.encodings import encoding_of
from ecgviewer.formats.signal_file import read_up_to
from ecgviewer.formats.tables.table import Table
from ecgviewer.formats.text.grid import HEAD_BYTES, Grid, find_grid, first_lines
from ecgviewer.formats.text.plain import plain_table

#: Gives None for a file that is not its program's.
DeviceReader = Callable[[Grid], Table | None]

_READERS: tuple[DeviceReader, ...] = (
    opensignals.read_table,
    labchart.read_table,
    biopac.read_table,
    openbci.read_table,
    shimmer.read_table,
)


def text_table(path: Path, readers: Sequence[DeviceReader] = _READERS) -> Table:
    """The table in a text file, by the first of `readers` that knows it, or else by its titles."""
    head = read_up_to(path, HEAD_BYTES)
    encoding = encoding_of(head)
    lines = first_lines(head, encoding)
    if table := withings.read_table(path, lines, encoding):  # it has no row for each sample
        return table
    grid = find_grid(path, lines, encoding)
    return next(filter(None, (read(grid) for read in readers)), None) or plain_table(grid)
