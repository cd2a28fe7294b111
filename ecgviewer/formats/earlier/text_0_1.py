"""A text file as release 0.1.0 read it.

It gives the same columns under the same names, the same rate and the same gaps.
"""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.dates import SECONDS_PER
from ecgviewer.formats.earlier.time_column_0_1 import FirstTimeColumn
from ecgviewer.formats.limits import MAX_FS, MIN_FS, check_duration
from ecgviewer.formats.segments import lay_out
from ecgviewer.formats.signal_file import Signal
from ecgviewer.formats.tables.conversion import write_samples
from ecgviewer.formats.tables.record import STAND_IN_FS, TableFile
from ecgviewer.formats.tables.sample_cache import converted
from ecgviewer.formats.tables.table import TIME_NAME, UNIX_TIMES_S, Cells, Column
from ecgviewer.formats.text import heading
from ecgviewer.formats.text.cells import is_missing, moment_in
from ecgviewer.formats.text.grid import Grid, read_grid
from ecgviewer.formats.text.rows import parse_rows, read_lines


def open_file(path: Path, options: ReadOptions, cache: Path | None) -> TableFile:
    """A given rate counts only if neither the time column nor the heading gives one."""
    grid = read_grid(path)
    columns, times = _columns(grid)
    samples = converted(path, lambda file: _convert(grid, columns, times, file), cache, "first")
    facts = samples.facts
    has_clock = facts["fs"] is not None and MIN_FS <= facts["fs"] <= MAX_FS
    fs = facts["fs"] if has_clock else heading.stated_rate(grid.heading) or options.fs
    runs = facts["runs"] if has_clock else facts["runs"][:1]
    check_duration(path, runs[-1][1])
    segments = lay_out(runs, facts["n_rows"], fs or STAND_IN_FS)
    if [column.name for column in columns] == [""]:
        columns = [replace(columns[0], name=heading.stated_lead(grid.heading) or "ECG")]
    unit, n_samples = heading.stated_unit(grid.heading), segments[-1].stop
    return TableFile(
        path=path,
        signals=tuple(
            Signal(c.name, c.unit or unit, fs or STAND_IN_FS, n_samples) for c in columns
        ),
        files=(path,),
        start_time=_start_time(grid, facts["first_s"]),
        samples=samples,
        segments=segments,
        lacks_rate="" if fs else "does not state a usable sampling rate",
    )


def _columns(grid: Grid) -> tuple[list[Column], list[Column]]:
    """The signals, and the times with the best first."""
    titles = heading.column_titles(grid.title_rows, len(grid.cells))
    columns = [Column(n, name, unit) for n, (name, unit) in enumerate(titles)]
    signals = [column for column in columns if _role(grid, column) == "signal"]
    if not signals:
        raise RecordingError(f"{grid.path.name} has times, but no column of ECG samples")
    times = [column for column in columns if _role(grid, column) == "time"]
    return signals, times + [replace(columns[n], cells=Cells.STAMPS) for n in grid.stamps]


def _role(grid: Grid, column: Column) -> str | None:
    is_ecg = ecg_rank(column.name, column.unit) == 2
    if column.index not in grid.numeric:
        return "signal" if is_ecg and all(map(is_missing, grid.cells[column.index])) else None
    if len(grid.cells) > 1 and TIME_NAME.search(column.name.lower()):
        return "time"
    values = grid.numbers(column.index)
    if len(grid.cells) == 1 or is_ecg or len(values) <= 3:
        return "signal"
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    if (steps == 1).mean() > 0.9 and values[0] < 1e9:
        return None
    is_rising = (steps >= 0).all() and (steps > 0).mean() > 0.9
    return "time" if is_rising and column.index < 2 else "signal"


def _convert(
    grid: Grid, signals: list[Column], times: list[Column], file: IO[bytes]
) -> dict[str, Any]:
    best = times[:1]
    is_stamp = any(column.cells is Cells.STAMPS for column in best)
    unit_s = next((SECONDS_PER.get((c.unit or c.name).lower()) for c in best), None)
    clock, n_rows = FirstTimeColumn(1.0 if is_stamp else unit_s, wraps=is_stamp), 0
    for lines in read_lines(grid, times):
        values = parse_rows(lines, grid, [*best, *signals])
        if best:
            clock.add(values[:, 0])
        write_samples(file, values[:, len(best) :])
        n_rows += len(values)
    first_s = (clock.first or 0) * (clock.seconds_per_unit or 0)
    return {"n_rows": n_rows, "fs": clock.fs, "first_s": first_s, "runs": clock.runs}


def _start_time(grid: Grid, first_s: float) -> datetime | None:
    moment = moment_in(grid.first_cell(grid.stamps[0])) if grid.stamps else None
    if moment and moment.date() != UNKNOWN_DATE:
        return moment
    if UNIX_TIMES_S[0] < first_s < UNIX_TIMES_S[1]:
        return datetime.fromtimestamp(first_s)
    return heading.stated_start(grid.heading) or moment
