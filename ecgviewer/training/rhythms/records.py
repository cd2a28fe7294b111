"""The records of the rhythm databases, how they are divided, and their rhythm marks."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import RecordingError

AFDB_FS = 250.0
#: Of ltafdb and nsrdb.
DAYS_FS = 128.0
VFDB_FOLDS = 3
#: The key, in a VF model's figures, of the vfdb records that it learned from.
VFDB_SEEN = "vfdb records seen"
#: VT, ventricular flutter and VF, as the databases spell them.
DANGEROUS_RHYTHMS = ("VT", "VFL", "VF", "VFIB")

_AFDB_HELD_OUT_EVERY = 4


def afdb_records(data: Path, *, held_out: bool) -> list[Path]:
    """afdb's beat files: every fourth if `held_out`, for choosing settings, or else the rest."""
    files = _files(data / "afdb", "qrs")
    chosen = files[_AFDB_HELD_OUT_EVERY - 2 :: _AFDB_HELD_OUT_EVERY]
    return [file for file in files if (file in chosen) == held_out]


def vfdb_records(data: Path, without_fold: int | None = None) -> list[Path]:
    """The headers of all records, or of those outside one fold of the cross-validation."""
    headers = _files(data / "vfdb", "hea")
    return [header for row, header in enumerate(headers) if row % VFDB_FOLDS != without_fold]


def rhythm_at(marks: Annotations, samples: NDArray[np.int64]) -> NDArray[np.str_]:
    """The rhythm in force at each sample, such as "AFIB"; empty before the first mark."""
    changes = marks.take(marks.symbol == "+")
    names = np.array(["", *(note.strip("(\0 ") for note in changes.note)])
    return names[np.searchsorted(changes.sample, samples, side="right")]


def rhythm_ranges(
    marks: Annotations, n_samples: int, *rhythms: str
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The start and stop of each marked episode of one of `rhythms`."""
    edges = np.append(marks.sample[marks.symbol == "+"], n_samples)
    chosen = np.isin(rhythm_at(marks, edges[:-1]), rhythms)
    return edges[:-1][chosen], edges[1:][chosen]


def _files(folder: Path, suffix: str) -> list[Path]:
    files = sorted(folder.glob(f"*.{suffix}"))
    if not files:
        raise RecordingError(f"{folder} holds no .{suffix} files")
    return files
