"""WFDB records as release 0.1.0 read them: it took a skew to count frames."""

from dataclasses import replace
from pathlib import Path

from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.formats.wfdb.header import Header, read_header
from ecgviewer.formats.wfdb.record import open_wfdb


def open_file(path: Path, options: ReadOptions, cache: Path | None) -> SignalFile:
    return open_wfdb(path, _read_header)


def _read_header(path: Path) -> Header:
    header = read_header(path)
    lines = (replace(line, skew=line.skew * line.samples_per_frame) for line in header.signals)
    return replace(header, signals=tuple(lines))
