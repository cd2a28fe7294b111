"""EDF, EDF+ and BDF recordings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.edf.annotations import (
    EdfAnnotations,
    GapFinder,
    gaps_of_a_sample,
    read_edf_annotations,
    scan,
)
from ecgviewer.formats.edf.header import EdfChannel, EdfHeader, read_edf_header
from ecgviewer.formats.limits import MAX_DURATION_S, check_duration
from ecgviewer.formats.packings import PACKINGS, Integers, calibrate
from ecgviewer.formats.segments import Segment, lay_out, overlaps
from ecgviewer.formats.signal_file import Signal, SignalFile, read_exactly, truncation_warning

_MARKER_LABEL = re.compile(r"mark|event|button|^status$", re.IGNORECASE)
#: A marker channel that changes more often than this is a signal, not a button.
_MOST_MARKS = 5000
#: Records larger than this are not read whole for the sake of a few samples.
_LARGE_RECORD_BYTES = 1 << 18


@dataclass(eq=False, kw_only=True)
class EdfFile(SignalFile):
    header: EdfHeader
    annotations: EdfAnnotations
    #: The channels that are signals.
    channels: list[EdfChannel]
    #: By samples a record.
    segments: dict[int, list[Segment]]

    is_judged_by_look = True

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        chosen = [self.channels[index] for index in channels]
        segments = self.segments[chosen[0].samples_per_record]
        if len(segments) > 1:
            for row in rows:
                row[:] = np.nan
        for place, first, last in overlaps(segments, start, start + len(rows[0])):
            contents = self._stored(chosen, first, last)
            for row, channel, content in zip(rows, chosen, contents, strict=True):
                step = channel.step * (millivolts_per(channel.unit) or 1)
                calibrate(row[place], self._unpack(content), channel.zero, step, None)

    def _stored(self, channels: list[EdfChannel], start: int, stop: int) -> list[bytes]:
        header, width = self.header, self.header.sample_bytes
        per_record, size = channels[0].samples_per_record, header.record_bytes
        first, last = start // per_record, -(-stop // per_record)
        if size > _LARGE_RECORD_BYTES:
            return [
                b"".join(self._within_record(channel, n, start, stop) for n in range(first, last))
                for channel in channels
            ]
        content = read_exactly(self.path, (last - first) * size, header.data_offset + first * size)
        records = np.frombuffer(content, np.uint8).reshape(-1, size)
        wanted = slice((start - first * per_record) * width, (stop - first * per_record) * width)
        return [records[:, channel.place].tobytes()[wanted] for channel in channels]

    def _within_record(self, channel: EdfChannel, record: int, start: int, stop: int) -> bytes:
        header, origin = self.header, record * channel.samples_per_record
        first, last = max(start - origin, 0), min(stop - origin, channel.samples_per_record)
        offset = header.data_offset + record * header.record_bytes + channel.place.start
        width = header.sample_bytes
        return read_exactly(self.path, (last - first) * width, offset + first * width)

    def _unpack(self, content: bytes) -> Integers:
        return PACKINGS[8 * self.header.sample_bytes].unpack(content)

    def events(self) -> list[tuple[float, str]]:
        markers = [channel for channel in self.channels if _MARKER_LABEL.search(channel.label)]
        return self.annotations.notes + [mark for c in markers for mark in self._marks(c)]

    def beats(self) -> list[tuple[float, str]]:
        return self.annotations.beats

    def _marks(self, channel: EdfChannel) -> list[tuple[float, str]]:
        """Each rise of a marker channel: some recorders write a pulse, others count presses."""
        rises: list[int] = []
        position, previous = 0, None
        for block in scan(self.header, channel):
            levels = self._unpack(block.tobytes()).astype(np.int32)
            if self.header.sample_bytes == 3 and channel.label.lower() == "status":
                levels &= 0xFFFF  # BioSemi keeps the amplifier's state in the high bits
            steps = np.diff(levels, prepend=levels[0] if previous is None else previous)
            rises += (np.flatnonzero(steps > 0) + position).tolist()
            position, previous = position + len(levels), levels[-1]
            if len(rises) > _MOST_MARKS:
                return []
        records = np.array(rises) / channel.samples_per_record
        runs = np.array(self.annotations.runs)
        first_record, onset_s = runs[np.searchsorted(runs[:, 0], records, "right") - 1].T
        times_s = onset_s + (records - first_record) * self.header.record_s
        return [(time_s, "Event button") for time_s in times_s.tolist()]


def open_edf(path: Path, find_gaps: GapFinder = gaps_of_a_sample) -> EdfFile:
    header = read_edf_header(path)
    channels = header.signals
    if not channels:
        raise RecordingError(f"{path.name} holds only EDF+ annotations, and no signal")
    if not header.n_records:
        raise RecordingError(f"{path.name} has a header but no samples")
    check_duration(path, header.n_records * header.record_s)
    annotations = read_edf_annotations(header, find_gaps)
    check_duration(path, abs(annotations.delay_s) + annotations.runs[-1][1])

    segments = {
        count: lay_out(
            ((record * count, time_s) for record, time_s in annotations.runs),
            header.n_records * count,
            count / header.record_s,
        )
        for count in {channel.samples_per_record for channel in channels}
    }
    signals = tuple(
        Signal(
            channel.label,
            channel.unit,
            round(channel.samples_per_record / header.record_s, 9),
            segments[channel.samples_per_record][-1].stop,
        )
        for channel in channels
    )
    return EdfFile(
        path=path,
        signals=signals,
        files=(path,),
        header_bytes=header.data_offset,
        start_time=header.start_time and header.start_time + timedelta(seconds=annotations.delay_s),
        warnings=_length_warnings(header),
        patient=header.patient,
        header=header,
        annotations=annotations,
        channels=channels,
        segments=segments,
    )


def _length_warnings(header: EdfHeader) -> tuple[str, ...]:
    found, claimed = header.records_in_file, header.claimed_records or header.records_in_file
    if found < claimed:
        return (
            truncation_warning(header.path, found * header.record_s, claimed * header.record_s),
        )
    if found > claimed:
        return (
            f"{header.path.name} has {found - claimed:,} records after its stated end, not shown",
        )
    return ()


def read_edf_beats(path: Path, fs: float, origin: datetime | None = None) -> Annotations:
    """The beats of an EDF+ file, with its other annotations as comments, in samples at `fs`.

    `origin` is the time of sample 0, where the file may have started at another.
    """
    header = read_edf_header(path)
    found = read_edf_annotations(header)
    shift_s = _seconds_after(origin, header.start_time, found.delay_s)
    marks = [(time_s + shift_s, symbol, "") for time_s, symbol in found.beats]
    marks += [(time_s + shift_s, '"', text) for time_s, text in found.notes]
    marks = sorted(mark for mark in marks if mark[0] >= 0)
    return Annotations.of(
        [round(time_s * fs) for time_s, _, _ in marks],
        [symbol for _, symbol, _ in marks],
        [text for _, _, text in marks],
    )


def _seconds_after(origin: datetime | None, start: datetime | None, delay_s: float) -> float:
    """How long after `origin` a file begins; 0 if the two clocks are unrelated."""
    if origin is None or start is None:
        return 0.0
    seconds = (start - origin).total_seconds() + delay_s
    if UNKNOWN_DATE in (origin.date(), start.date()):
        return (seconds + 43_200) % 86_400 - 43_200
    return seconds if abs(seconds) < MAX_DURATION_S else 0.0
