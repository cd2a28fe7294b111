"""A Unisens folder: a file of samples for each sensor, and lists of events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.encodings import decode_text
from ecgviewer.formats.limits import check_channel_count, check_duration
from ecgviewer.formats.packings import calibrate
from ecgviewer.formats.signal_file import (
    Signal,
    SignalFile,
    read_exactly,
    read_up_to,
    size_of,
    truncation_warning,
)
from ecgviewer.formats.tables.record import open_table
from ecgviewer.formats.tables.table import Column, Table
from ecgviewer.formats.text.cells import trimmed
from ecgviewer.formats.text.grid import read_grid
from ecgviewer.formats.text.table_blocks import TextRows
from ecgviewer.formats.unisens.header import Entry, read_header

_TYPES = {
    **{
        f"{sign}int{bits}": f"{sign or 'i'}{bits // 8}"
        for sign in ("", "u")
        for bits in (8, 16, 32, 64)
    },
    "float": "f4",
    "double": "f8",
}
_MOST_EVENT_BYTES = 1 << 26
#: The header's duration is that of the measurement, of which a sensor may miss a moment.
_DURATION_SLACK_S = 5


@dataclass(eq=False, kw_only=True)
class _Samples(SignalFile):
    """The binary file of one entry."""

    entry: Entry
    dtype: np.dtype

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        frame_bytes = self.dtype.itemsize * len(self.signals)
        content = read_exactly(self.path, len(rows[0]) * frame_bytes, start * frame_bytes)
        frames = np.frombuffer(content, self.dtype).reshape(-1, len(self.signals))
        step = self.entry.step * (millivolts_per(self.entry.unit) or 1)
        for row, channel in zip(rows, channels, strict=True):
            with np.errstate(all="ignore"):  # floats may hold anything
                calibrate(row, frames[:, channel], self.entry.baseline, step, None)
            row[np.isinf(row)] = np.nan

    def uncalibrated(self) -> "_Samples":
        return replace(self, entry=replace(self.entry, baseline=0, step=1, unit=""))


@dataclass(eq=False, kw_only=True)
class _UnisensFile(SignalFile):
    #: For each signal: its file, and its position in that.
    places: list[tuple[SignalFile, int]]
    notes: list[tuple[float, str]]
    labels: list[tuple[float, str]]

    is_judged_by_look = True

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        for row, channel in zip(rows, channels, strict=True):
            file, position = self.places[channel]
            values = file.read_part(position, start, len(row))
            row[: len(values)], row[len(values) :] = values, np.nan

    def events(self) -> list[tuple[float, str]]:
        return self.notes

    def beats(self) -> list[tuple[float, str]]:
        return self.labels

    def uncalibrated(self) -> "_UnisensFile":
        return replace(self, places=[(file.uncalibrated(), n) for file, n in self.places])


def open_unisens(path: Path, cache: Path | None) -> SignalFile:
    """The ECG entries, or all signals if none is called that."""
    header = read_header(path)
    entries = [entry for entry in header.entries if entry.kind == "signalEntry"]
    entries = [entry for entry in entries if entry.is_ecg] or entries
    check_channel_count(path, sum(len(entry.channels) for entry in entries))
    files = [_open_signal_entry(path, entry, cache) for entry in entries]
    lengths_s = [file.signals[0].n_samples / file.signals[0].fs for file in files]
    check_duration(path, max(lengths_s))
    notes, labels = [], []
    for entry in header.entries:
        if entry.kind == "eventEntry":
            marks = list(_marks(entry))
            are_beats = sum(kind in BEAT_NAMES for _, kind, _ in marks) > len(marks) / 2
            are_beats &= "mark" not in f"{entry.file_name} {entry.content_class}".lower()
            labels += [(s, kind) for s, kind, _ in marks if are_beats and kind in BEAT_NAMES]
            notes += [
                (s, text) for s, kind, text in marks if not (are_beats and kind in BEAT_NAMES)
            ]
    return _UnisensFile(
        path=path,
        signals=tuple(
            replace(
                signal,
                n_samples=round(max(lengths_s) * signal.fs),
                is_lead=entry.is_ecg or (False if entry.content_class else None),
            )
            for entry, file in zip(entries, files, strict=True)
            for signal in file.signals
        ),
        files=(path, *(file.path for file in files)),
        start_time=header.start_time,
        warnings=tuple(
            truncation_warning(file.path, length_s, header.duration_s)
            for file, length_s in zip(files, lengths_s, strict=True)
            if length_s < header.duration_s - _DURATION_SLACK_S
        ),
        places=[(file, n) for file in files for n in range(len(file.signals))],
        notes=notes,
        labels=labels,
    )


def _open_signal_entry(header: Path, entry: Entry, cache: Path | None) -> SignalFile:
    if not (path := entry.path):
        raise RecordingError(f"The signal file {entry.file_name!r} of {header.name} is missing")
    if entry.is_big_endian is None:
        unit = f"{entry.step:.9g} {entry.unit}" if millivolts_per(entry.unit) else entry.unit
        columns = [
            Column(n, name, unit, zero=entry.baseline) for n, name in enumerate(entry.channels)
        ]
        blocks = TextRows(read_grid(path)).blocks
        table = Table(path=path, kind="Unisens", signals=columns, blocks=blocks, fs=entry.fs)
        return open_table(table, None, cache)
    if entry.data_type not in _TYPES:
        raise RecordingError(f"{header.name} gives {entry.data_type[:40]!r} as its dataType")
    dtype = np.dtype("<>"[entry.is_big_endian] + _TYPES[entry.data_type])
    n_samples = size_of(path) // (dtype.itemsize * len(entry.channels))
    signals = tuple(Signal(name, entry.unit, entry.fs, n_samples) for name in entry.channels)
    return _Samples(path=path, signals=signals, files=(path,), entry=entry, dtype=dtype)


def _marks(entry: Entry) -> Iterator[tuple[float, str, str]]:
    """The time, the type and a text for each row of sample, type and comment."""
    if not (entry.path and entry.fs > 0 and entry.is_big_endian is None):
        return
    for line in decode_text(read_up_to(entry.path, _MOST_EVENT_BYTES)).splitlines():
        sample, kind, comment, *_ = [*map(trimmed, line.split(entry.separator, 2)), "", ""]
        if sample.isdecimal() and len(sample) < 19:
            yield (
                int(sample) / entry.fs,
                kind,
                comment or f"{Path(entry.file_name).stem} {kind}".strip(),
            )
