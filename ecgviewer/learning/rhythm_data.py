"""The records of the two rhythm databases, and how they are divided."""

from pathlib import Path

from ecgviewer.core.errors import RecordingError

AFDB_FS = 250.0
VFDB_FOLDS = 3
#: The key, in a VF model's figures, of the vfdb records that it learned from.
VFDB_SEEN = "vfdb records seen"

_AFDB_HELD_OUT_EVERY = 4


def afdb_records(data: Path, *, held_out: bool) -> list[Path]:
    """The beat files of every fourth record, which choose settings, or of the others."""
    files = _files(data / "afdb", "qrs")
    chosen = files[_AFDB_HELD_OUT_EVERY - 2 :: _AFDB_HELD_OUT_EVERY]
    return [file for file in files if (file in chosen) == held_out]


def vfdb_records(data: Path, without_fold: int | None = None) -> list[Path]:
    """The headers of all records, or of those outside one fold of the cross-validation."""
    headers = _files(data / "vfdb", "hea")
    return [header for row, header in enumerate(headers) if row % VFDB_FOLDS != without_fold]


def _files(folder: Path, suffix: str) -> list[Path]:
    files = sorted(folder.glob(f"*.{suffix}"))
    if not files:
        raise RecordingError(f"{folder} holds no .{suffix} files")
    return files
