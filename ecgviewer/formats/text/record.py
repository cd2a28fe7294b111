"""CSV and other text files of samples, as wearables and spreadsheets write them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError, SamplingRateNeededError
from ecgviewer.formats.channels import describe_channels, millivolts_per
from ecgviewer.formats.gaps import Segment, lay_out, overlaps
from ecgviewer.formats.limits import MAX_FS, MIN_FS, check_duration, check_rate
from ecgviewer.formats.signal_file import Signal, SignalFile
from ecgviewer.formats.text.cells import moment_in
from ecgviewer.formats.text.heading import (
    SECONDS_PER,
    stated_lead,
    stated_rate,
    stated_start,
    stated_unit,
)
from ecgviewer.formats.text.layout import Layout, detect_layout
from ecgviewer.formats.text.rows import read_blocks
from ecgviewer.formats.text.sample_cache import Samples, converted
from ecgviewer.formats.text.time_column import TimeColumn

#: Unix times from 2001 to 2096. Anything else is counted from some other moment.
_UNIX_TIMES_S = (1e9, 4e9)


@dataclass
class _Facts:
    """What one pass over the file found."""

    n_rows: int
    #: For each signal, whether any row gives it a value.
    has_values: list[bool]
    #: By the time column.
    fs: float | None = None
    first_s: float = 0.0
    runs: list[tuple[int, float]] = field(default_factory=lambda: [(0, 0.0)])
    backward_jumps: int = 0


@dataclass(eq=False, kw_only=True)
class _TextFile(SignalFile):
    samples: Samples
    segments: list[Segment]

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        for row in rows:
            row[:] = np.nan
        for place, first, last in overlaps(self.segments, start, start + len(rows[0])):
            table = _stored_rows(self.samples, len(self.signals), first, last)
            for row, channel in zip(rows, channels, strict=True):
                row[place] = table[:, channel] * (millivolts_per(self.signals[channel].unit) or 1)


def open_text(
    path: Path, head: bytes, encoding: str, fs: float | None, cache: Path | None
) -> SignalFile:
    """`fs` is used only if neither a time column nor the heading gives the rate."""
    layout = detect_layout(path, head, encoding)
    samples = converted(path, lambda file: asdict(_convert(path, layout, file)), cache)
    facts = _Facts(**samples.facts)
    if not any(facts.has_values):
        raise RecordingError(f"{path.name} holds no samples")
    has_clock = facts.fs is not None and MIN_FS <= facts.fs <= MAX_FS
    fs = facts.fs if has_clock else stated_rate(layout.heading) or fs
    if fs is None:
        found = f" (its time column gives {facts.fs:g} Hz)" if facts.fs else ""
        raise SamplingRateNeededError(
            f"{path.name} does not state a usable sampling rate{found}; give it with --fs"
        )
    check_rate(path, fs)
    runs = facts.runs if has_clock else facts.runs[:1]
    check_duration(path, runs[-1][1])
    segments = lay_out(runs, facts.n_rows, fs)

    names = [column.name for column in layout.signals]
    if names == [""]:
        names = [stated_lead(layout.heading) or "ECG"]
    units = [column.unit or stated_unit(layout.heading) for column in layout.signals]
    signals = [
        Signal(name, unit, fs, segments[-1].stop) for name, unit in zip(names, units, strict=True)
    ]
    warnings = []
    leads = [n for n, channel in enumerate(describe_channels(signals)) if channel.is_ecg]
    if leads and not any(facts.has_values[n] for n in leads):
        raise RecordingError(f"The column {names[leads[0]]!r} of {path.name} has no values")
    if unstated := [n for n in leads if not units[n]]:
        unit = _likely_unit(samples, len(signals), facts.n_rows, unstated, fs)
        warnings.append(f"The file states no unit; judging by the amplitudes it is {unit}")
        for n in unstated:
            signals[n] = Signal(names[n], unit, fs, segments[-1].stop)
    if has_clock and facts.backward_jumps:
        warnings.append(f"The clock in {path.name} was set back; later times count on from before")
    return _TextFile(
        path=path,
        signals=tuple(signals),
        files=(path,),
        start_time=_start_time(layout, facts),
        warnings=tuple(warnings),
        samples=samples,
        segments=segments,
    )


def _convert(path: Path, layout: Layout, file: IO[bytes]) -> _Facts:
    times = layout.times[:1]
    is_stamp = any(column.is_stamp for column in times)
    unit_s = next((SECONDS_PER.get((c.unit or c.name).lower()) for c in times), None)
    clock = TimeColumn(1.0 if is_stamp else unit_s, wraps=is_stamp)
    n_rows, has_values = 0, np.zeros(len(layout.signals), bool)
    for block in read_blocks(path, layout, [*times, *layout.signals]):
        if times:
            clock.add(block[:, 0])
        values = block[:, len(times) :]
        is_valid = np.abs(values) < 1e15
        file.write(np.where(is_valid, values, np.nan).astype("<f4").tobytes())
        has_values |= is_valid.any(axis=0)
        n_rows += len(block)
    if not clock.is_ordered:
        name = times[0].name or times[0].index + 1
        raise RecordingError(f"The rows of {path.name} are not in the order of its column {name}")
    first_s = (clock.first or 0) * (clock.seconds_per_unit or 0)
    return _Facts(n_rows, has_values.tolist(), clock.fs, first_s, clock.runs, clock.backward_jumps)


def _stored_rows(samples: Samples, width: int, start: int, stop: int) -> NDArray[np.float32]:
    content = samples.read((stop - start) * width * 4, start * width * 4)
    return np.frombuffer(content, "<f4").reshape(-1, width)


def _likely_unit(samples: Samples, width: int, n_rows: int, columns: list[int], fs: float) -> str:
    """The unit in which the largest lead's usual two seconds span from 0.03 to 30 mV."""
    window = min(round(2 * fs), n_rows)
    spans = []
    for start in np.linspace(0, n_rows - window, 50).astype(int).tolist():
        values = _stored_rows(samples, width, start, start + window)[:, columns]
        spans.append(np.fmax.reduce(np.fmax.reduce(values) - np.fmin.reduce(values)))
    usual = np.median([span for span in spans if span > 0] or [1])
    return "V" if usual < 0.03 else "mV" if usual < 30 else "µV"


def _start_time(layout: Layout, facts: _Facts) -> datetime | None:
    stamps = [column for column in layout.times if column.is_stamp]
    moment = moment_in(layout.first_row[stamps[0].index]) if stamps else None
    if moment and moment.date() != UNKNOWN_DATE:
        return moment
    if _UNIX_TIMES_S[0] < facts.first_s < _UNIX_TIMES_S[1]:
        return datetime.fromtimestamp(facts.first_s)
    return stated_start(layout.heading) or moment
