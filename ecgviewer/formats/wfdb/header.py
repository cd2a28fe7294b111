"""WFDB header files, after header(5) of the WFDB Applications Guide."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.dates import parse_date, parse_start
from ecgviewer.formats.encodings import decode_text
from ecgviewer.formats.limits import check_channel_count, check_duration, check_rate
from ecgviewer.formats.signal_file import read_up_to

MAX_HEADER_BYTES = 1 << 20
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
#: Scripts that write headers put 1000.0 for 1000.
_INTEGER = r"[-+]?\d{1,18}(?:\.0*)?"
_FORMAT = r"(\d{1,3})(?:x(\d{1,18}))?(?::(\d{1,18}))?(?:\+(\d{1,18}))?"
_SIGNAL_LINE = re.compile(rf"(.{{1,255}}?\.[a-zA-Z]\w*|\S+)\s+{_FORMAT}(?:\s+(.*))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_INTEGER})\))?(?:/(\S*))?")
_SEGMENT_LINE = re.compile(r"([^\s.]+)\s+(\d{1,18})")


@dataclass(frozen=True)
class SignalLine:
    file_name: str
    format: int
    samples_per_frame: int
    #: In the signal's own samples, of which a frame may hold several.
    skew: int
    offset: int
    #: Steps of the converter in one `unit`.
    gain: float
    baseline: int
    unit: str
    initial_value: int
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    #: Frames a second.
    fs: float
    #: None where the header leaves the length to the signal file.
    n_frames: int | None
    start_time: datetime | None
    signals: tuple[SignalLine, ...] = ()
    #: The name and length in frames of each part of a multi-segment record; "~" names a gap.
    segments: tuple[tuple[str, int], ...] = ()


def looks_like_header(head: bytes) -> bool:
    lines = _lines(head)
    if len(lines) < 2 or not re.match(r"[^\s,;]+\s+\d+(\s|$)", lines[0]):
        return False
    if re.match(r"\S+/\d+\s", lines[0]) and _SEGMENT_LINE.fullmatch(lines[1]):
        return True
    signal = _SIGNAL_LINE.fullmatch(lines[1])
    return signal is not None and re.search(r"\.[a-zA-Z]\w*$|^~$", signal[1]) is not None


def read_header(path: Path) -> Header:
    content = read_up_to(path, MAX_HEADER_BYTES + 1)
    if len(content) > MAX_HEADER_BYTES:
        raise RecordingError(f"{path.name} is too large to be a WFDB header")
    return parse_header(path, content)


def parse_header(path: Path, content: bytes) -> Header:
    record_line, *lines = _lines(content) or [""]
    # A file name with spaces is against the format, but people who rename records write it.
    words = record_line.replace(f"{path.stem} ", "record ", " " in path.stem).split()
    name, *fields = words or [""]
    if not fields or not re.fullmatch(_INTEGER, fields[0]):
        raise RecordingError(f"{path.name} is not a WFDB header: it begins {record_line[:40]!r}")
    count, rate, length, time_text, date_text = [*fields, "", "", "", ""][:5]
    check_channel_count(path, _whole(count))
    fs = _number(path, "sampling rate", re.split(r"[/(]", rate)[0]) if rate else _DEFAULT_FS
    check_rate(path, fs, lowest=1e-3)
    if length and not re.fullmatch(r"\d{1,30}(\.0*)?", length):
        raise RecordingError(f"{path.name} gives {length[:40]!r} as its number of samples")
    n_frames = _whole(length or "0") or None
    check_duration(path, (n_frames or 0) / fs)
    start_time = _start_time(time_text, date_text)

    # "a/2" is a record of two segments, or record 2 in folder a: the next line tells which.
    segmented = re.search(r"/(\d{1,18})$", name)
    if segmented and lines and _SEGMENT_LINE.fullmatch(lines[0]):
        segments = tuple(_segment(path, line) for line in _take(path, lines, int(segmented[1])))
        check_duration(path, sum(frames for _, frames in segments) / fs)
        return Header(path, fs, n_frames, start_time, segments=segments)
    signals = tuple(_signal(path, line) for line in _take(path, lines, _whole(count)))
    for signal in signals:
        check_rate(path, fs * signal.samples_per_frame, lowest=0)
    return Header(path, fs, n_frames, start_time, signals=signals)


def _start_time(time_text: str, date_text: str) -> datetime | None:
    # The C library leaves out an hour of 0, and writes 0/0/0 for a date that it does not know.
    if re.fullmatch(r"\d\d?:\d\d(\.\d+)?", time_text):
        time_text = f"0:{time_text}"
    is_dated = date_text and not re.fullmatch(r"0+/0+/0+", date_text)
    return parse_start(parse_date(date_text) if is_dated else UNKNOWN_DATE, time_text)


def _lines(content: bytes) -> list[str]:
    lines = (line.strip() for line in re.split(r"[\r\n]+", decode_text(content)))
    return [line[:1000] for line in lines if line and not line.startswith("#")]


def _take(path: Path, lines: list[str], count: int) -> list[str]:
    if not 0 < count <= len(lines):
        raise RecordingError(
            f"{path.name} announces {count:,} signals or segments, but describes {len(lines):,}"
        )
    return lines[:count]


def _whole(text: str) -> int:
    return int(text.partition(".")[0])


def _number(path: Path, what: str, text: str) -> float:
    if not re.fullmatch(_NUMBER, text):
        raise RecordingError(f"{path.name} gives {text[:40]!r} as its {what}")
    return float(text.replace(",", "."))


def _segment(path: Path, line: str) -> tuple[str, int]:
    match = _SEGMENT_LINE.fullmatch(line)
    if not match:
        raise RecordingError(f"{path.name} has a segment line that cannot be read: {line[:60]!r}")
    return match[1], int(match[2])


def _signal(path: Path, line: str) -> SignalLine:
    match = _SIGNAL_LINE.fullmatch(line)
    gain_text, *rest = (match and match[6] and match[6].split()) or ["0"]
    calibration = _GAIN.fullmatch(gain_text)
    if not match or not calibration:
        raise RecordingError(f"{path.name} has a signal line that cannot be read: {line[:60]!r}")
    gain = _number(path, "gain", calibration[1]) or _DEFAULT_GAIN
    if not 1e-12 < abs(gain) < 1e15:
        raise RecordingError(f"{path.name} gives {calibration[1][:40]!r} as its gain")
    # Resolution, zero, initial value, checksum and block size come before the description.
    numbers: list[int] = []
    while rest and len(numbers) < 5 and re.fullmatch(_INTEGER, rest[0]):
        numbers.append(_whole(rest.pop(0)))
    zero = numbers[1] if len(numbers) > 1 else 0
    return SignalLine(
        file_name=match[1],
        format=int(match[2]),
        samples_per_frame=int(match[3] or 1) or 1,
        skew=int(match[4] or 0),
        offset=int(match[5] or 0),
        gain=gain,
        baseline=_whole(calibration[2]) if calibration[2] else zero,
        unit=calibration[3] or "mV",
        initial_value=numbers[2] if len(numbers) > 2 else zero,
        name=" ".join(rest),
    )
