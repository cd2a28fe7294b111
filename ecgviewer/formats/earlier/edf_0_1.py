"""EDF+D as release 0.1.0 read it: it dropped every gap under 5 ms."""

from pathlib import Path

from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.edf.record import open_edf
from ecgviewer.formats.signal_file import SignalFile

_LEAST_GAP_S = 0.005


def open_file(path: Path, options: ReadOptions, cache: Path | None) -> SignalFile:
    return open_edf(path, lambda _, gaps_s: gaps_s > _LEAST_GAP_S)
