"""LabChart's .mat export: all channels of all blocks end to end in one vector, and their places."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.arrays.settings import listed
from ecgviewer.formats.arrays.variables import BLOCK_ROWS, Variables
from ecgviewer.formats.channels import ecg_rank, millivolts_per
from ecgviewer.formats.tables.table import Column, Table, TableBlock

#: MATLAB's number for 1 January 1970.
_DATENUM_1970 = 719_529
#: A comment's channel, block, tick, type and text.
_COMMENT_FIELDS = 5


class _Part(NamedTuple):
    """One channel in one block. Its values are (stored + offset) * scale."""

    stored: NDArray[Any]
    offset: float
    scale: float

    def values(self, start: int, count: int) -> NDArray[np.float64]:
        own = (self.stored[start : start + count].astype(float) + self.offset) * self.scale
        return np.pad(own, (0, count - len(own)), constant_values=np.nan)


def is_labchart(variables: Variables) -> bool:
    return {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys()


def moment_of(datenum: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(milliseconds=round((datenum - _DATENUM_1970) * 864e5))


def labchart_table(path: Path, variables: Variables) -> Table:
    """The channels at the ECG's rate. One that is empty in a block has no signal there."""
    try:
        return _table(path, variables)
    except (ValueError, KeyError, IndexError, OverflowError, TypeError) as error:
        raise RecordingError(
            f"The LabChart blocks of {path.name} do not fit together; export one block at a time"
        ) from error


def _table(path: Path, variables: Variables) -> Table:
    titles = [str(title) for title in listed(variables["titles"])]

    def by_channel_and_block(name: str) -> NDArray[np.float64]:
        return variables[name].reshape(len(titles), -1).astype(float)

    starts, stops, rates, unit_numbers = map(
        by_channel_and_block, ("datastart", "dataend", "samplerate", "unittextmap")
    )
    # Only a 16-bit export has these.
    offsets, scales = (
        by_channel_and_block(name) if name in variables else np.full(starts.shape, neutral)
        for name, neutral in (("scaleoffset", 0.0), ("scaleunits", 1.0))
    )
    is_filled = starts > 0
    named = [n for n, title in enumerate(titles) if ecg_rank(title, "") == 2 and is_filled[n].any()]
    fs = float((rates * is_filled)[named or slice(None)].max())
    if any((rates[n, is_filled[n]] != rates[n].max()).any() for n in named):
        raise ValueError("the ECG changes its rate")
    fits = is_filled.any(axis=1) & ((rates == fs) | ~is_filled).all(axis=1)
    channels = np.flatnonzero(fits).tolist()
    texts = ["", *listed(variables.get("unittext", np.zeros(0)))]
    units = [[texts[int(number)] for number in row] for row in unit_numbers.clip(0)]
    columns = [Column(n, titles[n], units[n][is_filled[n].argmax()]) for n in channels]

    def part(column: Column, block: int) -> _Part:
        n = column.index
        first, now = millivolts_per(column.unit), millivolts_per(units[n][block])
        stored = variables["data"][int(starts[n, block]) - 1 : int(stops[n, block])]
        scale = scales[n, block] * (now / first if first and now else 1)
        return _Part(stored if is_filled[n, block] else stored[:0], offsets[n, block], scale)

    filled = np.flatnonzero(is_filled[channels].any(axis=0)).tolist()
    parts = {block: [part(column, block) for column in columns] for block in filled}
    moments = dict(enumerate(map(moment_of, listed(variables.get("blocktimes", np.zeros(0))))))
    comments = list(_comments(variables, fs))

    def blocks(_: Sequence[Column]) -> Iterator[TableBlock]:
        for block, own in parts.items():
            length = max(len(each.stored) for each in own)
            notes = [(min(row, length - 1), text) for at, row, text in comments if at == block]
            for start in range(0, length, BLOCK_ROWS):
                count = min(BLOCK_ROWS, length - start)
                values = np.column_stack([each.values(start, count) for each in own])
                opening = TableBlock(values, notes, resumes=True, start=moments.get(block))
                yield TableBlock(values) if start else opening

    left_out = [titles[n] for n in np.flatnonzero(is_filled.any(axis=1) & ~fits)]
    note = f"Not sampled at {fs:g} Hz throughout, and left out: {', '.join(left_out)}"
    return Table(
        path=path,
        kind="LabChart",
        signals=columns,
        blocks=blocks,
        fs=fs,
        start_time=moments.get(filled[0]),
        warnings=(note,) if any(ecg_rank(title, "") for title in left_out) else (),
    )


def _comments(variables: Variables, fs: float) -> Iterator[tuple[int, int, str]]:
    """The block, the row and the text of each. Ticks count at a rate of their own."""
    texts = listed(variables.get("comtext", np.zeros(0)))
    tick_rates = listed(variables.get("tickrate", np.zeros(0)))
    for _, block, tick, _, number in variables.get("com", np.zeros(0)).reshape(-1, _COMMENT_FIELDS):
        tick_rate = tick_rates[int(block) - 1] if 0 < block <= len(tick_rates) else fs
        text = str(texts[int(number) - 1]) if 0 < number <= len(texts) else ""
        yield int(block) - 1, max(round(tick * fs / (tick_rate or fs)), 0), text or "Comment"
