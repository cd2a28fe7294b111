"""The text export of BIOPAC's AcqKnowledge and Student Lab."""

import math
import re
from dataclasses import replace

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.dates import SECONDS_PER, rate_of
from ecgviewer.formats.tables.table import Column, Table
from ecgviewer.formats.text.cells import trimmed
from ecgviewer.formats.text.grid import Grid, is_blank, split_row
from ecgviewer.formats.text.heading import stated_start
from ecgviewer.formats.text.table_blocks import TextRows

_PERIOD = re.compile(r'\W*(\d*[.,]?\d+(?:e[-+]?\d+)?)"? ?(m?sec)/sample', re.IGNORECASE)
_COUNT = re.compile(r"\W*(\d{1,3}) channels?", re.IGNORECASE)
_CHANNEL = re.compile(r"CH\d+", re.IGNORECASE)
#: A first row of whole numbers above this, under the titles, gives each channel's length.
_FEWEST_SAMPLES = 50


def read_table(grid: Grid) -> Table | None:
    """Read a heading of the period, the number of channels, and a name and a unit for each."""
    found = [(n, line) for n, line in enumerate(grid.lines[:600]) if not is_blank(line)]
    period = next(filter(None, (_PERIOD.match(line) for _, line in found[:10])), None)
    count_at = next((n for n, line in found[:11] if _COUNT.match(line)), None)
    if not period or count_at is None:
        return None
    n_channels = int(re.findall(r"\d+", grid.lines[count_at])[0])
    rows = [(n, [trimmed(cell) for cell in split_row(line, grid.separator)]) for n, line in found]
    titles_at, titles = next(
        (row for row in rows if row[0] > count_at and sum(map(_is_title, row[1])) == n_channels),
        (count_at + 2 * n_channels, []),
    )
    described = grid.lines[count_at + 1 : titles_at + (not titles)]
    if len(described) != 2 * n_channels:  # a unit may be blank, but so may every other line
        described = [line for line in described if not is_blank(line)]
    period_s = float(period[1].replace(",", ".")) * SECONDS_PER[period[2].lower()]
    if len(described) != 2 * n_channels or not n_channels or not 1e-9 < period_s < 1e9:
        raise RecordingError(f"The BIOPAC heading of {grid.path.name} is damaged")

    following_at, following = next((row for row in rows if row[0] > titles_at), (titles_at, []))
    grid = replace(
        grid, n_heading=1 + (following_at if _are_lengths(grid, following) else titles_at)
    )
    # A first column may give the time, with too few digits to be of use.
    first = [*map(_is_title, titles), True].index(True)
    first = first if titles else max(len(grid.numeric) - n_channels, 0)
    texts = [trimmed(line.strip("\t,; ")) for line in described]
    return Table(
        path=grid.path,
        kind="BIOPAC",
        signals=[_column(first + n, *texts[2 * n : 2 * n + 2]) for n in range(n_channels)],
        blocks=TextRows(grid).blocks,
        fs=rate_of(period_s),
        start_time=stated_start([line for line in grid.heading if ".acq" not in line]),
    )


def _is_title(cell: str) -> bool:
    return _CHANNEL.fullmatch(cell) is not None


def _are_lengths(grid: Grid, cells: list[str]) -> bool:
    numbers = [n for n in map(grid.number, cells) if math.isfinite(n)]
    are_counts = bool(numbers) and all(n >= _FEWEST_SAMPLES and n.is_integer() for n in numbers)
    return are_counts or any(cell.endswith("samples") for cell in cells)


def _column(index: int, name: str, unit: str) -> Column:
    is_derived = re.search(r"\brate\b|r-r|amplitude|r-height", name, re.IGNORECASE)
    is_marker = re.search(r"digital|stp input|trig|marker", name, re.IGNORECASE)
    return Column(
        index, name, unit, is_lead=False if is_derived else None, is_marker=bool(is_marker)
    )
