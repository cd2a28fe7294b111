"""Arrays as release 0.2.0 read them: the first variable of a fitting name counted."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.arrays.labchart import is_labchart, moment_of
from ecgviewer.formats.arrays.settings import listed, rate_by_period
from ecgviewer.formats.arrays.table import blocks_of, sample_arrays, table_around
from ecgviewer.formats.arrays.variables import Variables, last_part, read_variables
from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.limits import MAX_CHANNELS
from ecgviewer.formats.tables.record import TableFile, open_table
from ecgviewer.formats.tables.table import Column, Table, TableBlock

_RATE_NAME = r"fs|f_s|sr|s?freq(uency)?|s_?rate|rate|sampl\w*(rate|freq\w*)"


def open_file(path: Path, options: ReadOptions, cache: Path | None) -> TableFile:
    variables = read_variables(path)
    table = (_labchart_table if is_labchart(variables) else _table)(path, variables)
    return open_table(table, options.fs, cache)


def _table(path: Path, variables: Variables) -> Table:
    arrays, first = sample_arrays(path, variables), partial(_first, variables)
    best = max(arrays, key=lambda name: (ecg_rank(last_part(name), "") == 2, len(arrays[name])))
    rates = first(_RATE_NAME, "iuf")
    is_stated = len(set(rates)) == 1 and 0 < rates[0] < np.inf
    by_period = rate_by_period(first("isi", "iuf"), first("isi_units", "U"))
    table = table_around(path, arrays, best, first)
    return replace(table, kind="array 0.2", fs=float(rates[0]) if is_stated else by_period)


def _first(variables: Variables, pattern: str, kinds: str) -> list[Any]:
    for name, array in variables.items():
        fits = array.dtype.kind in kinds and array.size <= MAX_CHANNELS
        if fits and re.fullmatch(pattern, last_part(name), re.IGNORECASE):
            return listed(array)
    return []


def _labchart_table(path: Path, variables: Variables) -> Table:
    """Read an export without its 16-bit scale, or any channel that is empty in a block."""
    try:
        titles = _first(variables, "titles", "U")
        starts, stops, rates, unit_numbers = (
            variables[name].reshape(len(titles), -1).astype(float)
            for name in ("datastart", "dataend", "samplerate", "unittextmap")
        )
        units = ["", *_first(variables, "unittext", "U")]
        named = [n for n, title in enumerate(titles) if ecg_rank(title, "") == 2]
        fs = float(rates[named or slice(None)].max())
        channels = np.flatnonzero((rates == fs).all(axis=1) & (starts > 0).all(axis=1)).tolist()
        columns = [Column(n, titles[n], units[max(int(unit_numbers[n, 0]), 0)]) for n in channels]
        days = variables.get("blocktimes", np.zeros(0)).ravel().tolist()
        moments = [moment_of(day) for day in days]
        parts = [
            [variables["data"][int(starts[n, b]) - 1 : int(stops[n, b])] for n in channels]
            for b in range(starts.shape[1])
        ]
        if any(len(set(map(len, part))) != 1 for part in parts):
            raise ValueError("no channel has one rate throughout")
    except (ValueError, KeyError, IndexError, OverflowError) as error:
        raise RecordingError(
            f"The LabChart blocks of {path.name} do not fit together; export one block at a time"
        ) from error

    def blocks(_: Sequence[Column]) -> Iterator[TableBlock]:
        for number, part in enumerate(parts):
            start = moments[number] if number < len(moments) else None
            for n, block in enumerate(blocks_of(part)):
                yield block if n else replace(block, resumes=True, start=start)

    start_time = moments[0] if moments else None
    return Table(
        path=path, kind="LabChart 0.2", signals=columns, blocks=blocks, fs=fs, start_time=start_time
    )
