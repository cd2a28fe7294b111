"""The samples of a large table in binary form, so that the file is parsed only once.

An entry is the samples, then facts about them as JSON, then the JSON's length and a checksum.
"""

import hashlib
import json
import os
import struct
import tempfile
import threading
import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.signal_file import reading

_VERSION = 2
_SUFFIX = ".samples"
_TRAILER = struct.Struct("<QI")
_KEPT_ENTRIES = 4
#: A smaller file is parsed about as fast as its entry could be checked.
_SMALL_BYTES = 1 << 22

#: Writes the samples to a file, and returns the facts.
Converter = Callable[[IO[bytes]], dict[str, Any]]


class Samples:
    """Stays readable if the entry is deleted meanwhile."""

    def __init__(self, file: IO[bytes], facts: dict[str, Any]) -> None:
        self.facts = facts
        self._file, self._lock = file, threading.Lock()
        weakref.finalize(self, file.close)

    def read(self, count: int, offset: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(count)


def converted(path: Path, convert: Converter, cache: Path | None, way: object) -> Samples:
    """The result of `convert`, taken from `cache` while `path` is unchanged and the entry sound.

    `way` tells apart the ways in which one file may be converted.
    """
    with reading(path):
        status = path.stat()
    if cache and status.st_size > _SMALL_BYTES:
        identity = repr((_VERSION, way, path.resolve(), status.st_size, status.st_mtime_ns))
        entry = cache / (hashlib.sha256(identity.encode()).hexdigest()[:32] + _SUFFIX)
        with suppress(StorageError):  # an unwritable cache only costs time
            if samples := _load(entry) or _store(entry, convert):
                return samples
    file = tempfile.SpooledTemporaryFile(_SMALL_BYTES)  # noqa: SIM115 (Samples closes it)
    samples = Samples(file, {})
    try:
        samples.facts = convert(file)
    except OSError as error:
        raise StorageError(f"No room for the samples of {path.name}: {error.strerror}") from error
    return samples


def _checksum(file: IO[bytes], count: int) -> int:
    file.seek(0)
    checksum = 0
    for done in range(0, count, 1 << 22):
        checksum = zlib.crc32(file.read(min(1 << 22, count - done)), checksum)
    return checksum


def _load(entry: Path) -> Samples | None:
    with suppress(OSError, ValueError, struct.error):
        samples = Samples(file := entry.open("rb"), {})
        end = file.seek(-_TRAILER.size, os.SEEK_END)
        length, checksum = _TRAILER.unpack(file.read())
        if length <= end and _checksum(file, end) == checksum:
            samples.facts = json.loads(samples.read(length, end - length))
            return samples
    return None


def _store(entry: Path, convert: Converter) -> Samples | None:
    with replacing(entry) as scratch, scratch.open("w+b") as file:
        length = file.write(json.dumps(convert(file)).encode())
        file.write(_TRAILER.pack(length, _checksum(file, file.tell())))
    with suppress(OSError):
        entries = sorted(entry.parent.glob(f"*{_SUFFIX}"), key=lambda path: path.stat().st_mtime)
        for old in entries[:-_KEPT_ENTRIES]:
            old.unlink()
    return _load(entry)
