"""A copy of a recording's leads as a WFDB record in format 16.

`wfdb.wrsamp` needs the whole signal in memory, so its steps are taken here a block at a time.
wfdb is imported where it is used, because it loads pandas, which would slow every start.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import StorageError
from ecgviewer.core.progress import Progress, no_progress, part_of
from ecgviewer.core.recording import Recording
from ecgviewer.formats.atomic import refuse_existing, replacing, scratch_folder

if TYPE_CHECKING:
    import wfdb

_BLOCK = 1 << 17
_LARGEST = 32_767
_LARGEST_BASELINE = 2**31 - 1
_FORMAT = "16"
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
    record = _described(recording, name, gains, baselines, comments)
    # The inner block ends first, so the header never names a signal file that is not there.
    with (
        replacing(header_path) as header,
        replacing(signal_path) as signal,
        scratch_folder(folder) as scratch,
    ):
        blocks = _blocks(recording, part_of(progress, 0.3, 1))
        _write_samples(record, blocks, signal, scratch / "block")
        record.wrheader(str(scratch), expanded=False)
        (scratch / header_path.name).replace(header)
    return [header_path, signal_path]


def _described(
    recording: Recording,
    name: str,
    gains: NDArray[np.float64],
    baselines: NDArray[np.int64],
    comments: Sequence[str],
) -> "wfdb.Record":
    """A record with every header field that does not depend on the samples."""
    import wfdb

    count, start = len(recording.leads), recording.start_time
    return wfdb.Record(
        record_name=name,
        n_sig=count,
        fs=float(recording.fs),
        sig_len=recording.n_samples,
        base_time=start and start.time(),
        base_date=start.date() if start and start.date() != UNKNOWN_DATE else None,
        file_name=[f"{name}.dat"] * count,
        fmt=[_FORMAT] * count,
        adc_gain=gains.tolist(),
        baseline=baselines.tolist(),
        units=["mV"] * count,
        adc_res=[16] * count,
        adc_zero=[0] * count,
        block_size=[0] * count,
        sig_name=_signal_names(recording.leads),
        comments=list(comments),
    )


def _signal_names(leads: Sequence[str]) -> list[str]:
    """The leads' names in ASCII and without repeats, as wfdb requires."""
    names: list[str] = []
    for number, lead in enumerate(leads, 1):
        name = re.sub(r"[^ -~]", "", lead).strip() or f"ECG{number}"
        while name in names:
            name += f" {number}"
        names.append(name)
    return names


def _write_samples(
    record: "wfdb.Record", blocks: Iterator[NDArray[np.float32]], path: Path, scratch: Path
) -> None:
    """Write the signal file, and set the record's initial values and checksums."""
    from wfdb.io import wr_dat_file

    sums = np.zeros(record.n_sig, np.int64)
    with path.open("wb") as file:
        for block in blocks:
            record.p_signal = block.T.astype(np.float64)
            record.adc(inplace=True)
            record.init_value = record.init_value or record.d_signal[0].tolist()
            sums += record.calc_checksum()
            # wfdb cannot append, but in this format blocks can simply follow one another.
            wr_dat_file(str(scratch), _FORMAT, record.d_signal, 0)
            file.write(scratch.read_bytes())
    record.checksum = sums.astype(np.int16).tolist()


def _blocks(recording: Recording, progress: Progress) -> Iterator[NDArray[np.float32]]:
    for start in range(0, recording.n_samples, _BLOCK):
        stop = min(start + _BLOCK, recording.n_samples)
        yield recording.read(start, stop)
        progress(stop / recording.n_samples)


def _calibration(
    recording: Recording, progress: Progress
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """For each lead, the finest gain at which nothing is clipped, and the baseline for it."""
    low = high = np.full(len(recording.leads), np.nan)
    for block in _blocks(recording, progress):
        low = np.fmin(low, np.fmin.reduce(block, axis=1))
        high = np.fmax(high, np.fmax.reduce(block, axis=1))
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    middle = (high + low) / 2
    excess = _FINEST_GAIN * np.maximum(
        (high - middle) / (_LARGEST - 1), abs(middle) / _LARGEST_BASELINE
    )
    gains = _FINEST_GAIN / 2 ** np.ceil(np.log2(np.maximum(excess, 1)))
    return gains, np.rint(-middle * gains).astype(np.int64)
