"""What a reader says about a table of samples, and how it hands over the rows."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum, auto
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.tables.counters import Counter, SampleCounter

TIME_NAME = re.compile(
    r"time|stamp|elapsed|zeit|temps|tiempo|tempo|tijd|время|^(t|ts|ms|s|sec\w*)$"
)
_MARKER_NAME = re.compile(r"mark|event|button|trig|digital input", re.IGNORECASE)
#: Unix times from 2001 to 2096. Anything else is counted from some other moment.
UNIX_TIMES_S = (1e9, 4e9)


class Cells(Enum):
    NUMBERS = auto()
    #: Dates or times of day.
    STAMPS = auto()


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str = ""
    cells: Cells = Cells.NUMBERS
    #: As in `Signal`.
    is_lead: bool | None = None
    #: False if the name is ours, and so says nothing.
    is_named: bool = True
    #: Whether each change from its usual value is an event.
    is_marker: bool = False
    #: The number that stands for no voltage.
    zero: float = 0.0
    #: Whether a row of text that is only `""` is a missing sample, and not a blank line.
    has_empty_cells: bool = False


@dataclass(frozen=True)
class TableBlock:
    """Some rows of a table. Rows are counted from the block's first."""

    #: Shape (rows, columns asked for), with NaN for a missing value and stamps as seconds.
    values: NDArray[np.float64]
    notes: Sequence[tuple[int, str]] = ()
    #: True if the recorder was stopped before these rows; `start` is when it went on.
    resumes: bool = False
    start: datetime | None = None
    #: Where a clock on the wall jumps: the row, the jump in seconds, and the new time of day.
    clock_jumps: Sequence[tuple[int, float, float]] = ()


@dataclass(frozen=True, kw_only=True)
class Table:
    path: Path
    #: The kind of file, in words.
    kind: str
    signals: Sequence[Column]
    #: The rows of these columns.
    blocks: Callable[[Sequence[Column]], Iterable[TableBlock]] = field(repr=False)
    time: Column | None = None
    #: Counts the samples in the way of `counting`, so that a number which it skips is a loss.
    counter: Column | None = None
    counting: Callable[[], Counter] = SampleCounter
    #: Where it is known before the rows are read.
    n_rows: int = 0
    fs: float | None = None
    #: A frequency in the heading that is not called the sampling rate.
    possible_fs: float | None = None
    start_time: datetime | None = None
    #: As in `SignalFile`.
    start_doubt: str = ""
    #: Whether the start was a Unix time, and so is given in this computer's time zone.
    starts_in_local_zone: bool = False
    #: Whether a column gives the time of day throughout.
    has_clock: bool = False
    #: A longer stop is closed up, and the clock put forward instead.
    longest_stop_s: float = 86_400
    warnings: tuple[str, ...] = ()
    guesses: tuple[str, ...] = ()


def sort_columns(
    columns: Sequence[Column], first_values: Sequence[NDArray[np.float64]]
) -> tuple[list[Column], list[Column], list[Column]]:
    """The signals, the times and the counters among columns of numbers."""
    signals, times, counters = [], [], []
    for column, values in zip(columns, first_values, strict=True):
        with np.errstate(all="ignore"):
            steps = np.diff(values[np.isfinite(values)])
        is_judged = len(steps) > 2 and ecg_rank(column.name, column.unit) < 2
        if len(columns) == 1 and not column.name:
            signals.append(column)
        elif TIME_NAME.search(column.name.lower()):
            times.append(column)
        elif _MARKER_NAME.search(column.name):
            signals.append(replace(column, is_marker=True))
        elif is_judged and (steps == 1).mean() > 0.9 and values[0] < 1e9:
            counters.append(column)
        elif is_judged and _rises_as_time(column, values, steps):
            times.append(column)
        else:
            signals.append(column)
    return signals, times, counters


def unix_seconds(value: float) -> float | None:
    """A number that is a Unix time in s, ms, µs or ns, in seconds."""
    readings = (value / 1000**power for power in range(4))
    return next((s for s in readings if UNIX_TIMES_S[0] < s < UNIX_TIMES_S[1]), None)


def _rises_as_time(column: Column, values: NDArray[np.float64], steps: NDArray[np.float64]) -> bool:
    if (steps < 0).any() or not (steps > 0).any():
        return False
    if unix_seconds(values[0]) and np.ptp(values) < 1e-3 * values[0]:
        return True
    # The samples of a packet may share a stamp.
    return column.index < 2 and bool((steps > 0).sum() >= 3)
