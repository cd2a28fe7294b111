"""The arrays of a file as a table of samples."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.arrays.variables import Variables, read_variables
from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.dates import SECONDS_PER, rate_of
from ecgviewer.formats.limits import MAX_CHANNELS
from ecgviewer.formats.tables.table import Column, Table, TableBlock, sort_columns, unix_seconds

_RATE_NAME = r"fs|f_s|sr|s?freq(uency)?|s_?rate|rate|sampl\w*(rate|freq\w*)"
_LABELS_NAME = r"labels?|leads?|(lead|sig|ch|channel)_?names?|channels"
_BLOCK_ROWS = 1 << 16
_FEWEST_SAMPLES = 20
#: MATLAB's number for 1 January 1970.
_DATENUM_1970 = 719_529


def array_table(path: Path, head: bytes) -> Table:
    """The array named as ECG, or else the longest, with all others of its length."""
    variables = read_variables(path, head)
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return _labchart_table(path, variables)
    arrays = {name: _by_rows(array) for name, array in variables.items() if _has_samples(array)}
    if not arrays:
        shapes = ", ".join(f"{name or 'an array'} {a.shape}" for name, a in variables.items())
        raise RecordingError(
            f"{path.name} has no array of samples by up to {MAX_CHANNELS} channels; "
            f"it has {shapes[:200] or 'nothing'}"
        )
    best = max(arrays, key=lambda name: (ecg_rank(_last(name), "") == 2, len(arrays[name])))
    kept = {name: array for name, array in arrays.items() if len(array) == len(arrays[best])}
    vectors = [vector for array in kept.values() for vector in array.T]
    columns = _columns(kept, variables)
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
        blocks=lambda wanted: _blocks([vectors[column.index] for column in wanted]),
        time=times[0] if times else None,
        counter=counters[0] if counters and not times else None,
        fs=_stated_rate(variables),
        start_time=datetime.fromtimestamp(unix_s) if unix_s else None,
        starts_in_local_zone=bool(unix_s),
        guesses=tuple(guesses),
    )


def _has_samples(array: NDArray[Any]) -> bool:
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        return False
    return max(array.shape) >= _FEWEST_SAMPLES and 0 < array.size <= MAX_CHANNELS * max(array.shape)


def _by_rows(array: NDArray[Any]) -> NDArray[Any]:
    """Time runs along the longer side."""
    return array.reshape(len(array), -1) if len(array) == max(array.shape) else array.T


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _named(variables: Variables, pattern: str, kinds: str) -> list[Any]:
    """The values of the first variable of such a name, if it is small and of one of `kinds`."""
    for name, array in variables.items():
        fits = array.dtype.kind in kinds and array.size <= MAX_CHANNELS
        if fits and re.fullmatch(pattern, _last(name), re.IGNORECASE):
            return [v.strip() if isinstance(v, str) else v for v in array.ravel().tolist()]
    return []


def _columns(arrays: Variables, variables: Variables) -> list[Column]:
    labels, units = _named(variables, _LABELS_NAME, "U"), _named(variables, "units?", "U")
    columns: list[Column] = []
    for name, array in arrays.items():
        width = array.shape[1]
        names = [f"{name} {n + 1}" if name else "" for n in range(width)] if width > 1 else [name]
        if len(labels) == width and (width > 1 or len(arrays) == 1):
            names = labels
        own_units = units if len(units) == width else units[:1] * width
        for n, title in enumerate(names):
            is_time = re.fullmatch("t|tm|time.*", _last(title), re.IGNORECASE)
            unit = own_units[n] if own_units and not is_time else ""
            columns.append(Column(len(columns), "time" if is_time else title, unit))
    if [column.name for column in columns] == [""]:
        return [replace(columns[0], name="ECG", is_named=False)]
    return columns


def _stated_rate(variables: Variables) -> float | None:
    rates = _named(variables, _RATE_NAME, "iuf")
    if len(set(rates)) == 1 and 0 < rates[0] < np.inf:
        return float(rates[0])
    # BIOPAC gives the time between samples.
    period, unit = _named(variables, "isi", "iuf"), _named(variables, "isi_units", "U")
    if period and unit and 1e-9 < period[0] < 1e9 and unit[0] in SECONDS_PER:
        return rate_of(period[0] * SECONDS_PER[unit[0]])
    return None


def _blocks(
    vectors: Sequence[NDArray[Any]], first: TableBlock | None = None
) -> Iterator[TableBlock]:
    for start in range(0, len(vectors[0]), _BLOCK_ROWS):
        values = np.column_stack([v[start : start + _BLOCK_ROWS].astype(float) for v in vectors])
        yield replace(first, values=values) if first and not start else TableBlock(values)


def _moment(datenum: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(milliseconds=round((datenum - _DATENUM_1970) * 864e5))


def _labchart_table(path: Path, variables: Variables) -> Table:
    """LabChart puts all channels of all blocks end to end in one vector, and lists their places."""
    try:
        titles = _named(variables, "titles", "U")
        starts, stops, rates, unit_numbers = (
            variables[name].reshape(len(titles), -1).astype(float)
            for name in ("datastart", "dataend", "samplerate", "unittextmap")
        )
        units = ["", *_named(variables, "unittext", "U")]
        named = [n for n, title in enumerate(titles) if ecg_rank(title, "") == 2]
        fs = float(rates[named or slice(None)].max())
        channels = np.flatnonzero((rates == fs).all(axis=1) & (starts > 0).all(axis=1)).tolist()
        columns = [Column(n, titles[n], units[max(int(unit_numbers[n, 0]), 0)]) for n in channels]
        days = variables.get("blocktimes", np.zeros(0)).ravel().tolist()
        moments = [_moment(day) for day in days]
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
            yield from _blocks(part, TableBlock(np.zeros(0), resumes=True, start=start))

    start_time = moments[0] if moments else None
    return Table(
        path=path, kind="LabChart", signals=columns, blocks=blocks, fs=fs, start_time=start_time
    )
