"""The raw text files of the OpenBCI GUI. Only those from version 5 on have column titles."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.tables.stamps import Floats
from ecgviewer.formats.tables.table import Cells, Column, Table, unix_seconds
from ecgviewer.formats.text.grid import Grid
from ecgviewer.formats.text.plain import timed_table, titled_columns

#: The Ganglion, the Cyton, and the Cyton with a Daisy.
_BOARD_CHANNELS = (16, 8, 4)
_PACKETS_A_CYCLE = 100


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
    table = replace(timed_table(grid, "OpenBCI", signals, times), counter=columns[0])
    return replace(table, counting=_PacketCounter) if _counts_packets(grid) else table


def _counts_packets(grid: Grid) -> bool:
    """Whether each index stands for two rows, as a Ganglion's does over Bluetooth."""
    repeats = np.diff(grid.numbers(0)) == 0
    return len(repeats) > 2 and 0.4 < repeats.mean() < 0.6


@dataclass
class _PacketCounter:
    """A Ganglion numbers its packets of two samples from 0 to 99, or from 100 to 199.

    Firmware 2 counts from 1 to 100 or from 101 to 200, and then sends one sample as packet 0.
    """

    _last: tuple[float, ...] = ()
    _has_lone_zero: bool | None = None

    def lost_before(self, numbers: Floats) -> NDArray[np.int64]:
        known = np.append(self._last, np.nan_to_num(numbers, posinf=0, neginf=0).clip(0, 255))
        is_second = np.append(False, np.diff(known) == 0)
        if self._has_lone_zero is None:
            zeros = known == 0
            is_lone = zeros.sum() > 1 and not (zeros & is_second).any()
            self._has_lone_zero = bool(is_lone or (known == 200).any() or {1, 100} <= set(known))
        cycle = 2 * _PACKETS_A_CYCLE + self._has_lone_zero
        firsts = 2 * (known % _PACKETS_A_CYCLE)
        if self._has_lone_zero:
            firsts = np.where(known == 0, 0, 2 * ((known - 1) % _PACKETS_A_CYCLE) + 1)
        # The file may begin with a packet's second row.
        is_second[0] = len(known) > 1 and not is_second[1] and not (firsts[0] == 0 and cycle % 2)
        places = firsts + is_second
        lost = np.append(0, np.where(is_second[1:], 0, (np.diff(places) - 1) % cycle))
        self._last = tuple(known[-2:])
        return lost[len(known) - len(numbers) :].astype(np.int64)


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
