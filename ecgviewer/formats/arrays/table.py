"""The arrays of a file as a table of samples."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.arrays.labchart import is_labchart, labchart_table
from ecgviewer.formats.arrays.settings import Lookup
from ecgviewer.formats.arrays.variables import (
    BLOCK_ROWS,
    Variables,
    has_samples,
    last_part,
    read_variables,
)
from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.limits import MAX_CHANNELS
from ecgviewer.formats.tables.table import Column, Table, TableBlock, sort_columns, unix_seconds

_LABELS_NAME = r"labels?|leads?|(lead|sig|ch|channel)_?names?|channels"

#: The values of the variable whose name fits a pattern, and whose type is of some kinds.
Values = Callable[[str, str], list[Any]]


def array_table(path: Path) -> Table:
    """The array named as ECG, or else the longest, with all others of its length."""
    variables = read_variables(path)
    if is_labchart(variables):
        return labchart_table(path, variables)
    arrays = sample_arrays(path, variables)

    def merit(name: str) -> tuple[bool, bool, int]:
        own_rank = ecg_rank(last_part(name), "")
        return own_rank == 2, own_rank == 1 and ecg_rank(name, "") == 2, len(arrays[name])

    lookup = Lookup(variables, max(arrays, key=merit))
    table = table_around(path, arrays, lookup.array, lookup.values)
    fs, doubts = lookup.rate()
    return replace(table, fs=fs, guesses=(*table.guesses, *doubts))


def sample_arrays(path: Path, variables: Variables) -> Variables:
    """Those that may hold samples, each with a row for a sample."""
    arrays = {name: _by_rows(array) for name, array in variables.items() if has_samples(array)}
    if not arrays:
        shapes = ", ".join(f"{name or 'an array'} {a.shape}" for name, a in variables.items())
        raise RecordingError(
            f"{path.name} has no array of samples by up to {MAX_CHANNELS} channels; "
            f"it has {shapes[:200] or 'nothing'}"
        )
    return arrays


def table_around(path: Path, arrays: Variables, best: str, values: Values) -> Table:
    """The array `best` with all others of its length, as yet without a rate."""
    kept = {name: array for name, array in arrays.items() if len(array) == len(arrays[best])}
    vectors = [vector for array in kept.values() for vector in array.T]
    columns = _columns(kept, values)
    firsts = [vector[:2000].astype(float) for vector in vectors]
    signals, times, counters = sort_columns(columns, firsts)
    if not signals:
        signals, times, counters = columns, [], []
    unix_s = unix_seconds(firsts[times[0].index][0]) if times else None
    guesses = []
    if left_out := ", ".join(name for name in arrays if name not in kept):
        guesses.append(
            f"The array {best} is used; of another length, and left out: {left_out[:200]}"
        )
    return Table(
        path=path,
        kind="array",
        signals=signals,
        blocks=lambda wanted: blocks_of([vectors[column.index] for column in wanted]),
        time=times[0] if times else None,
        counter=counters[0] if counters and not times else None,
        n_rows=len(arrays[best]),
        start_time=datetime.fromtimestamp(unix_s) if unix_s else None,
        starts_in_local_zone=bool(unix_s),
        guesses=tuple(guesses),
    )


def _by_rows(array: NDArray[Any]) -> NDArray[Any]:
    """Time runs along the longer side."""
    return array.reshape(len(array), -1) if len(array) == max(array.shape) else array.T


def _columns(arrays: Variables, values: Values) -> list[Column]:
    labels, units = values(_LABELS_NAME, "U"), values("units?", "U")
    columns: list[Column] = []
    for name, array in arrays.items():
        width = array.shape[1]
        names = [f"{name} {n + 1}" if name else "" for n in range(width)] if width > 1 else [name]
        if len(labels) == width and (width > 1 or len(arrays) == 1):
            names = labels
        own_units = units if len(units) == width else units[:1] * width
        for n, title in enumerate(names):
            is_time = re.fullmatch("t|tm|time.*", last_part(title), re.IGNORECASE)
            unit = own_units[n] if own_units and not is_time else ""
            columns.append(Column(len(columns), "time" if is_time else title, unit))
    if [column.name for column in columns] == [""]:
        return [replace(columns[0], name="ECG", is_named=False)]
    return columns


def blocks_of(vectors: Sequence[NDArray[Any]]) -> Iterator[TableBlock]:
    for start in range(0, len(vectors[0]), BLOCK_ROWS):
        pieces = [vector[start : start + BLOCK_ROWS].astype(float) for vector in vectors]
        yield TableBlock(np.column_stack(pieces))
