"""Knows a recording by its contents, so that a renamed or moved one finds its review."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.formats.time_axis import TimeAxis

_BLOCK_BYTES = 1 << 18
# A file of up to 128 MB is hashed whole; of a larger one, this many evenly spaced blocks.
_MOST_BLOCKS = 512


@dataclass(frozen=True)
class Fingerprint:
    """Names a review's folder, so the way it is computed is part of the review format."""

    digests: bytes

    @classmethod
    def of(cls, files: Sequence[Path]) -> "Fingerprint":
        # A WFDB header holds the record's name, which renaming changes.
        signal_files = [path for path in files if path.suffix.lower() != ".hea"]
        try:
            return cls(b"".join(sorted(_digest(path) for path in signal_files or files[:1])))
        except OSError as error:
            raise RecordingError(f"Cannot read {error.filename}: {error.strerror}") from error

    def id_on(self, axis: TimeAxis) -> str:
        """The id of a review that was begun on this time axis."""
        return hashlib.sha256(str(axis).encode() + self.digests).hexdigest()[:32]


def _digest(path: Path) -> bytes:
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for offset in range(0, size, max(_BLOCK_BYTES, size // _MOST_BLOCKS)):
            file.seek(offset)
            digest.update(file.read(_BLOCK_BYTES))
    return digest.digest()


class FileWatch:
    """Notices when a recording's files vanish or change after it was opened."""

    def __init__(self, recording: Recording) -> None:
        self._seen = {path: _signature(path) for path in recording.files or (recording.path,)}

    def trouble(self) -> str | None:
        for path, seen in self._seen.items():
            now = _signature(path)
            if now != seen:
                what = "has changed" if now else "has been moved or deleted"
                return f"{path.name} {what} since it was opened. The review itself is saved"
        return None

    def check(self) -> None:
        if trouble := self.trouble():
            raise RecordingError(trouble)


def _signature(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
