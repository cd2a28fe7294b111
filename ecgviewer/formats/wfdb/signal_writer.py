"""A copy of a recording's leads as a WFDB record in format 16."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import StorageError
from ecgviewer.core.progress import Progress, no_progress, part_of
from ecgviewer.core.recording import Recording
from ecgviewer.formats.atomic import refuse_existing, replacing

_PIECE = 1 << 17
_LARGEST = 32_767
_INVALID = -32_768
#: Steps a millivolt. The usual gains of recorders divide it, so their samples are copied exactly.
_FINEST_GAIN = 8000.0


def write_signal(
    recording: Recording,
    folder: Path,
    name: str,
    *,
    force: bool,
    progress: Progress = no_progress,
    comments: Sequence[str] = (),
) -> list[Path]:
    """Write NAME.hea and NAME.dat, and return their paths. Gaps become invalid samples."""
    header_path, signal_path = folder / f"{name}.hea", folder / f"{name}.dat"
    for path in (header_path, signal_path):
        if path.exists() and any(own.exists() and path.samefile(own) for own in recording.files):
            raise StorageError(f"{path} is the recording itself; choose another folder")
    if not force:
        refuse_existing(header_path, signal_path)

    gains, baselines = _calibration(recording, part_of(progress, 0, 0.3))
    sums = np.zeros(len(gains), np.int64)
    # The inner block ends first, so the header never names a signal file that is not there.
    with replacing(header_path) as header, replacing(signal_path) as signal:
        with signal.open("wb") as file:
            for piece in _pieces(recording, part_of(progress, 0.3, 1)):
                digital = _digitised(piece, gains, baselines)
                sums += digital.sum(axis=1)
                file.write(digital.T.tobytes())
        initial = _digitised(recording.read(0, 1), gains, baselines)[:, 0]
        lines = [_record_line(recording, name)]
        for n, lead in enumerate(recording.leads):
            # wfdb reads headers as ASCII.
            description = re.sub(r"[^ -~]", "", lead).strip() or f"ECG{n + 1}"
            lines.append(
                f"{name}.dat 16 {_decimal(gains[n])}({baselines[n]})/mV 16 0 "
                f"{initial[n]} {sums.astype(np.int16)[n]} 0 {description}"
            )
        lines += [f"# {comment}" for comment in comments]
        header.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")
    return [header_path, signal_path]


def _pieces(recording: Recording, progress: Progress) -> Iterator[NDArray[np.float32]]:
    for start in range(0, recording.n_samples, _PIECE):
        stop = min(start + _PIECE, recording.n_samples)
        yield recording.read(start, stop)
        progress(stop / recording.n_samples)


def _calibration(
    recording: Recording, progress: Progress
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """For each lead, the finest gain at which nothing is clipped, and the baseline for it."""
    low = high = np.full(len(recording.leads), np.nan)
    for piece in _pieces(recording, progress):
        low = np.fmin(low, np.fmin.reduce(piece, axis=1))
        high = np.fmax(high, np.fmax.reduce(piece, axis=1))
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    excess = np.maximum((high - low) / 2 * _FINEST_GAIN / (_LARGEST - 1), 1)
    gains = _FINEST_GAIN / 2 ** np.ceil(np.log2(excess))
    return gains, np.rint(-(high + low) / 2 * gains).astype(np.int64)


def _digitised(
    signal_mv: NDArray[np.float32], gains: NDArray[np.float64], baselines: NDArray[np.int64]
) -> NDArray[np.int16]:
    steps = np.rint(signal_mv * gains[:, None]) + baselines[:, None]
    steps[np.isnan(steps)] = _INVALID
    return steps.astype("<i2")


def _record_line(recording: Recording, name: str) -> str:
    line = f"{name} {len(recording.leads)} {_decimal(recording.fs)} {recording.n_samples}"
    if start := recording.start_time:
        line += f" {start:%H:%M:%S}" + (f".{start:%f}"[:4] if start.microsecond else "")
        if start.date() != UNKNOWN_DATE:
            line += f" {start:%d/%m/%Y}"
    return line


def _decimal(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")
