"""Knows a recording by its contents, so that a renamed or moved one finds its review."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.formats.channel_looks import is_featureless
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.formats.tables.record import TableFile
from ecgviewer.formats.time_axis import TimeAxis

_BLOCK_BYTES = 1 << 18
# A file of up to 128 MB is hashed whole; of a larger one, this many evenly spaced blocks.
_MOST_BLOCKS = 512
# Of a file with more samples, the bytes are hashed, which is quicker, and a few pieces.
_MOST_SAMPLES = 1 << 22
_FEW_PIECES = 32
_PIECE_SAMPLES = 1 << 13
# A header holds the record's name, and what was worked out from the signal, so it changes.
_HEADER_SUFFIXES = (".hea", ".xml")
# A spreadsheet may drop the seconds of a time.
_START_SLACK = timedelta(minutes=1)


@dataclass(frozen=True)
class Contents:
    """What a recording holds, however its file is written. Part of the review format."""

    #: A digest of the samples of all channels.
    samples: str
    #: Flat lines are the same for every patient, so theirs is a digest of the file's path and age.
    origin: str = ""
    #: As the file states it.
    start_time: datetime | None = None

    @classmethod
    def of(cls, source: SignalFile, fingerprint: "Fingerprint") -> "Contents":
        source, digest, is_blank = source.uncalibrated(), hashlib.sha256(), True
        is_long = sum(signal.n_samples for signal in source.signals) > _MOST_SAMPLES
        by_bytes = is_long and not isinstance(source, TableFile)
        if by_bytes:
            skipped = source.header_bytes
            digest.update(
                (Fingerprint.of(source.files, skipped) if skipped else fingerprint).digests
            )
        for channel, signal in enumerate(source.signals):
            digest.update(f" {signal.n_samples} ".encode())
            step = max(_PIECE_SAMPLES, by_bytes * signal.n_samples // _FEW_PIECES)
            for start in range(0, signal.n_samples, step):
                values = source.read_part(channel, start, _PIECE_SAMPLES)
                # NaN has many forms, and adding 0 makes one number of 0 and -0.
                digest.update(np.where(np.isnan(values), np.inf, values + 0).astype("<f4").data)
                is_blank = is_blank and is_featureless(values[np.isfinite(values)])
        place = ascii([(str(path.resolve()), _signature(path)) for path in source.files])
        origin = _name_from(place.encode()) if is_blank else ""
        return cls(digest.hexdigest()[:32], origin, source.start_time)

    def starts_with(self, other: "Contents") -> bool:
        """False if the two state different starts, as two recordings of a simulator do."""
        own, its = self.start_time, other.start_time
        return not (own and its) or abs(own - its) < _START_SLACK

    def id_on(self, axis: TimeAxis) -> str:
        """The id of a review whose `Fingerprint` id is another recording's."""
        return _name_from(f"{axis} {self.samples} {self.origin}".encode())


@dataclass(frozen=True)
class Fingerprint:
    """Of the bytes of a recording's files. Part of the review format, since it names a folder."""

    digests: bytes

    @classmethod
    def of(cls, files: Sequence[Path], skipped_bytes: int = 0) -> "Fingerprint":
        signal_files = [path for path in files if path.suffix.lower() not in _HEADER_SUFFIXES]
        try:
            digests = (_digest(path, skipped_bytes) for path in signal_files or files[:1])
            return cls(b"".join(sorted(digests)))
        except OSError as error:
            raise RecordingError(f"Cannot read {error.filename}: {error.strerror}") from error

    def id_on(self, axis: TimeAxis) -> str:
        """The id of a review that was begun on this time axis."""
        return _name_from(str(axis).encode() + self.digests)


def _name_from(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _digest(path: Path, skipped_bytes: int) -> bytes:
    size = path.stat().st_size - skipped_bytes
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for offset in range(0, size, max(_BLOCK_BYTES, size // _MOST_BLOCKS)):
            file.seek(skipped_bytes + offset)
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
