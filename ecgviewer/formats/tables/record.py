"""A table of samples as a file of signals."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.clock import format_duration
from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import signal_rank, step_mv
from ecgviewer.formats.dates import local_clock_changes
from ecgviewer.formats.limits import MAX_FS, MIN_FS, check_channel_count, check_duration, check_rate
from ecgviewer.formats.segments import Segment, overlaps
from ecgviewer.formats.signal_file import Signal, SignalFile
from ecgviewer.formats.tables.axis import Axis, lay_out_rows, sample_of
from ecgviewer.formats.tables.conversion import Facts, convert
from ecgviewer.formats.tables.sample_cache import Samples, converted
from ecgviewer.formats.tables.table import Table

#: Lets a table be drawn and judged before its rate is known.
STAND_IN_FS = 250.0


@dataclass(eq=False, kw_only=True)
class TableFile(SignalFile):
    samples: Samples
    segments: list[Segment]
    #: By row.
    notes: list[tuple[int, str]] = field(default_factory=list)
    #: Why the signals have only a stand-in for their rate, if they do.
    lacks_rate: str = ""
    #: The rate, where only the time stamps give it.
    timed_fs: float | None = None
    #: What the table seems to be, if that is not samples.
    beat_list: str = ""
    #: The kind of table and its columns, with the rate only if the heading states it.
    description: tuple[object, ...] = ()

    is_judged_by_look = True

    @property
    def layout(self) -> tuple[object, ...]:
        return self.description

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        for row in rows:
            row[:] = np.nan
        scales = [step_mv(self.signals[channel].unit) or 1 for channel in channels]
        for place, first, last in overlaps(self.segments, start, start + len(rows[0])):
            table = self._stored(first, last)
            for row, channel, scale in zip(rows, channels, scales, strict=True):
                row[place] = table[:, channel] * scale

    def excerpts(self, channel: int, length_s: float, most: int) -> list[NDArray[np.float32]]:
        """Take excerpts from the rows alone, since gaps may be most of the time."""
        return SignalFile.excerpts(self.uncalibrated(), channel, length_s, most)

    def uncalibrated(self) -> "TableFile":
        last = self.segments[-1]
        n_rows = last.stored + last.stop - last.start
        signals = tuple(replace(signal, n_samples=n_rows) for signal in self.signals)
        return replace(self, signals=signals, segments=[Segment(0, n_rows, 0)])

    def events(self) -> list[tuple[float, str]]:
        fs = self.signals[0].fs
        return [(sample_of(self.segments, row) / fs, text) for row, text in self.notes]

    def at_rate(self, fs: float) -> "TableFile":
        """The same samples as if taken at another rate, for a quick look."""
        signals = tuple(replace(signal, fs=fs) for signal in self.signals)
        return replace(self, signals=signals, lacks_rate="")

    def _stored(self, start: int, stop: int) -> NDArray[np.float32]:
        row_bytes = 4 * len(self.signals)
        content = self.samples.read((stop - start) * row_bytes, start * row_bytes)
        return np.frombuffer(content, "<f4").reshape(-1, len(self.signals))


def open_table(table: Table, given_fs: float | None, cache: Path | None) -> TableFile:
    """A rate that the user gives wins, then one that the file states, then its time column's."""
    path = table.path
    check_channel_count(path, len(table.signals))
    hint = given_fs if table.time else None  # only the stamps are judged by it
    check_duration(path, table.n_rows / (given_fs or _usable(table.fs) or MAX_FS))
    way = hint, table.kind, table.signals, table.time, table.counting
    samples = converted(path, lambda file: asdict(convert(table, file, hint)), cache, way)
    facts = Facts(**samples.facts)
    if not any(facts.has_values):
        raise RecordingError(f"{path.name} holds no samples")
    timed_fs = _usable(facts.fs)
    own_fs = _usable(table.fs) or timed_fs or table.fs or table.possible_fs
    fs = given_fs or own_fs or STAND_IN_FS
    check_rate(path, fs)
    if table.time and not timed_fs and not table.counter:
        facts.gaps = []  # the column is not the time of each sample
    axis = lay_out_rows(table, facts, _usable(own_fs) or fs)
    n_samples = axis.segments[-1].stop
    check_duration(path, n_samples / fs)
    signals = tuple(
        Signal(c.name, c.unit, fs, n_samples, False if c.is_marker else c.is_lead, c.is_named)
        for c in table.signals
    )
    named = [n for n, signal in enumerate(signals) if signal_rank(signal) == 2]
    if named and not any(facts.has_values[n] for n in named):
        raise RecordingError(f"The column {signals[named[0]].name!r} of {path.name} has no values")

    changes = [(sample_of(axis.segments, row) / fs, by_s) for row, by_s in axis.clock_changes]
    if table.start_time and table.starts_in_local_zone:
        changes = local_clock_changes(table.start_time, n_samples / fs)
    has_clock = table.starts_in_local_zone or table.has_clock or bool(facts.resumptions)
    found = f" (its time column gives {facts.fs:g} Hz)" if facts.fs else ""
    doubts = _rate_doubts(table, facts, given_fs, n_samples)
    described = [(c.index, c.name, c.unit) for c in (*table.signals, table.time) if c]
    return TableFile(
        path=path,
        signals=signals,
        files=(path,),
        start_time=table.start_time,
        warnings=(
            *table.warnings,
            *(doubts if given_fs else ()),
            *_axis_warnings(table, facts, axis, fs),
            *(() if facts.resumptions else _clock_warnings(table, changes)),
        ),
        guesses=(*table.guesses, *(() if given_fs else doubts)),
        clock_changes=tuple(changes) if has_clock else None,
        samples=samples,
        segments=axis.segments,
        notes=facts.notes + axis.notes,
        lacks_rate="" if given_fs or own_fs else f"does not state a usable sampling rate{found}",
        timed_fs=None if _usable(table.fs) else timed_fs,
        beat_list=facts.beat_list,
        description=(table.kind, *described, table.fs or table.possible_fs),
        start_doubt=table.start_doubt,
    )


def _usable(fs: float | None) -> float | None:
    return fs if fs and MIN_FS <= fs <= MAX_FS else None


def _rate_doubts(table: Table, facts: Facts, given_fs: float | None, n_samples: int) -> list[str]:
    rates = {
        "as given": given_fs,
        "as the file states": _usable(table.fs),
        "by its time stamps": _usable(facts.fs),
    }
    known = [(source, fs) for source, fs in rates.items() if fs]
    if not known:
        return []
    (source, fs), *others = known
    # A small difference matters too, once it has put the clock out by some seconds.
    differing = [
        f"{other:g} Hz {its_source}"
        for its_source, other in others
        if abs(other / fs - 1) > 0.01 or abs(n_samples / other - n_samples / fs) > 10
    ]
    if differing:
        return [f"The rate is taken to be {fs:g} Hz, {source}, and not {' or '.join(differing)}"]
    if not (given_fs or table.fs or facts.stamps_are_exact):
        return [f"The time stamps are uneven; on average they give {fs:g} Hz"]
    return []


def _axis_warnings(table: Table, facts: Facts, axis: Axis, fs: float) -> list[str]:
    warnings, name = [], table.path.name
    if axis.n_lost:
        share = axis.n_lost / (axis.n_lost + facts.n_rows)
        places = "one gap" if axis.n_gaps == 1 else f"{axis.n_gaps:,} gaps"
        lost = format_duration(axis.n_lost / fs) if axis.n_lost >= fs else "under a second"
        warnings.append(f"Rows are missing from {name}: {lost} ({share:.1%}), shown as {places}")
    if axis.notes:
        warnings.append(
            f"{name} holds {len(facts.resumptions) + 1} recordings, which are shown one after "
            "another, with a note where each begins"
        )
    if _usable(facts.fs) and set(facts.set_back_rows) - {row for row, _ in axis.clock_changes}:
        warnings.append(f"The clock in {name} was set back; later times count on from before")
    return warnings


def _clock_warnings(table: Table, changes: list[tuple[float, float]]) -> list[str]:
    if not table.start_time:
        return []
    warnings, shifted_s = [], 0.0
    for elapsed_s, shift_s in changes[:3]:
        moment = table.start_time + timedelta(seconds=round(elapsed_s + shifted_s, 1))
        way = "put forward" if shift_s > 0 else "set back"
        cause = ", as when summer time begins or ends" if abs(shift_s) == 3600 else ""
        warnings.append(
            f"At {moment:%H:%M:%S} the clock is {way} by {format_duration(abs(shift_s))}{cause}. "
            "Later times follow it, and no signal is missing"
        )
        shifted_s += shift_s
    return warnings
