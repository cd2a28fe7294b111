"""WFDB records, of one segment or of many."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.packings import calibrate
from ecgviewer.formats.signal_file import Signal, SignalFile, file_named, truncation_warning
from ecgviewer.formats.wfdb.header import Header, SignalLine, read_header
from ecgviewer.formats.wfdb.samples import Frames, open_frames

#: In place of a file or segment name: nothing was recorded.
ABSENT = "~"

HeaderReader = Callable[[Path], Header]


@dataclass(eq=False, kw_only=True)
class _Segment(SignalFile):
    lines: tuple[SignalLine, ...]
    #: For each signal that has a file: the file, and the signal's position in it.
    places: dict[int, tuple[Frames, int]]

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        decoded = {}
        for row, channel in zip(rows, channels, strict=True):
            line, filled = self.lines[channel], 0
            if channel in self.places:
                frames, position = self.places[channel]
                per_frame = line.samples_per_frame
                first, skipped = divmod(start + line.skew, per_frame)
                last = min(first - (-(skipped + len(row)) // per_frame), frames.n_frames)
                if first < last:
                    if (frames, first, last) not in decoded:
                        decoded[frames, first, last] = frames.read(first, last)
                    samples = decoded[frames, first, last][position]
                    digital = samples.reshape(-1)[skipped:][: len(row)]
                    filled = len(digital)
                    step = (millivolts_per(line.unit) or 1) / line.gain
                    calibrate(row[:filled], digital, line.baseline, step, frames.invalid)
            row[filled:] = np.nan

    def uncalibrated(self) -> "_Segment":
        lines = (replace(line, gain=1, baseline=0, unit="") for line in self.lines)
        return replace(self, lines=tuple(lines))


@dataclass(frozen=True)
class _Part:
    start_frame: int
    stop_frame: int
    segment: _Segment
    #: From the record's channels to the segment's.
    channels: dict[int, int]


@dataclass(eq=False, kw_only=True)
class _SegmentedRecord(SignalFile):
    lines: tuple[SignalLine, ...]
    parts: list[_Part]

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        per_frame, stop = self.lines[channels[0]].samples_per_frame, start + len(rows[0])
        for row in rows:
            row[:] = np.nan
        begin = bisect_right(self.parts, start, key=lambda part: part.stop_frame * per_frame)
        for part in self.parts[begin:]:
            origin = part.start_frame * per_frame
            if origin >= stop:
                break
            first, last = max(start, origin), min(stop, part.stop_frame * per_frame)
            present = [n for n, channel in enumerate(channels) if channel in part.channels]
            part.segment.read_into(
                [rows[n][first - start : last - start] for n in present],
                [part.channels[channels[n]] for n in present],
                first - origin,
            )

    def uncalibrated(self) -> "_SegmentedRecord":
        parts = [replace(part, segment=part.segment.uncalibrated()) for part in self.parts]
        return replace(self, parts=parts)


def open_wfdb(path: Path, read: HeaderReader = read_header) -> SignalFile:
    """The record of the header `path`. `read` reads it, and those of its segments."""
    header = read(path)
    return _open_segmented(header, read) if header.segments else _open_segment(header)


def signal_path(header: Header, file_name: str) -> Path | None:
    """Where a signal file is, also after the record was moved, renamed or put in capitals."""
    named = PureWindowsPath(file_name)  # takes either kind of slash
    folder = header.path.parent
    found = None
    if len(named.parts) > 1 and not named.anchor and ".." not in named.parts:
        found = file_named(folder.joinpath(*named.parts[:-1]), named.name)
    found = found or file_named(folder, named.name)
    namesakes = {s.file_name for s in header.signals if s.file_name.endswith(named.suffix)}
    if found is None and len(namesakes) == 1:
        found = file_named(folder, header.path.stem + named.suffix)
    return None if found == header.path else found


def headers_naming(path: Path) -> Iterator[Path]:
    """The headers beside `path` that have it as a signal file, its namesake first."""
    own = file_named(path.parent, f"{path.stem}.hea")
    others = sorted(path.parent.glob("*.[hH][eE][aA]")) if path.suffix.lower() == ".dat" else []
    for candidate in dict.fromkeys([own, *others] if own else others):
        with suppress(RecordingError):
            header = read_header(candidate)
            names = {line.file_name for line in header.signals}
            if any(signal_path(header, name) == path for name in names):
                yield candidate


def header_naming(path: Path) -> Path | None:
    """The first of `headers_naming`, or else the namesake of a .dat, whose fault is then told."""
    own = file_named(path.parent, f"{path.stem}.hea") if path.suffix.lower() == ".dat" else None
    return next(headers_naming(path), own)


def _signals(header: Header, lines: Sequence[SignalLine], n_frames: int) -> tuple[Signal, ...]:
    return tuple(
        Signal(s.name, s.unit, header.fs * s.samples_per_frame, n_frames * s.samples_per_frame)
        for s in lines
    )


def _open_segment(header: Header) -> _Segment:
    by_file: dict[str, list[int]] = {}
    for channel, line in enumerate(header.signals):
        if line.format and line.file_name != ABSENT:
            by_file.setdefault(line.file_name, []).append(channel)
    places, files = {}, []
    for name, channels in by_file.items():
        path = signal_path(header, name)
        if path is None:
            raise RecordingError(f"The signal file {name!r} of {header.path.name} is missing")
        files.append(open_frames(path, [header.signals[channel] for channel in channels]))
        places.update({channel: (files[-1], n) for n, channel in enumerate(channels)})

    found = max((frames.n_frames for frames in files), default=0)
    claimed = header.n_frames or found
    if files and not found:
        raise RecordingError(f"The signal file {files[0].path.name} holds no samples")
    return _Segment(
        path=header.path,
        signals=_signals(header, header.signals, min(found, claimed)),
        files=(header.path, *(frames.path for frames in files)),
        start_time=header.start_time,
        warnings=tuple(
            truncation_warning(frames.path, frames.n_frames / header.fs, claimed / header.fs)
            for frames in files
            if frames.n_frames < claimed
        ),
        lines=header.signals,
        places=places,
    )


def _segment_header(record: Header, name: str, read: HeaderReader) -> Header:
    path = file_named(record.path.parent, f"{PureWindowsPath(name).name}.hea")
    if path is None:
        raise RecordingError(f"The segment {name!r} of {record.path.name} is missing")
    header = read(path)
    if header.segments or header.fs != record.fs:
        raise RecordingError(f"The segment {path.name} does not fit {record.path.name}")
    return header


def _open_segmented(record: Header, read: HeaderReader) -> _SegmentedRecord:
    names = dict.fromkeys(name for name, _ in record.segments if name != ABSENT)
    if not names:
        raise RecordingError(f"{record.path.name} holds only gaps")
    headers = {name: _segment_header(record, name, read) for name in names}
    # A first segment of no length lists the signals, of which each later one holds some.
    has_layout = record.segments[0][1] == 0
    layout = next(iter(headers.values()))
    segments: dict[str, _Segment] = {}
    parts, position = [], 0
    for name, n_frames in record.segments:
        if n_frames and name != ABSENT:
            if name not in segments:
                segments[name] = _open_segment(replace(headers[name], n_frames=n_frames))
            channels = _match_channels(layout, headers[name], by_name=has_layout)
            parts.append(_Part(position, position + n_frames, segments[name], channels))
        position += n_frames
    files = [record.path, layout.path, *(path for s in segments.values() for path in s.files)]
    return _SegmentedRecord(
        path=record.path,
        signals=_signals(record, layout.signals, position),
        files=tuple(dict.fromkeys(files)),
        start_time=record.start_time,
        warnings=tuple(warning for segment in segments.values() for warning in segment.warnings),
        lines=layout.signals,
        parts=parts,
    )


def _match_channels(layout: Header, segment: Header, *, by_name: bool) -> dict[int, int]:
    unmatched = dict(enumerate(segment.signals))
    channels = {}
    for channel, wanted in enumerate(layout.signals):
        own = next((n for n, s in unmatched.items() if not by_name or s.name == wanted.name), None)
        if own is None:
            continue
        if unmatched.pop(own).samples_per_frame != wanted.samples_per_frame:
            raise RecordingError(
                f"{segment.path.name} changes the sampling rate of {wanted.name!r}"
            )
        channels[channel] = own
    return channels
