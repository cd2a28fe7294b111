"""Recordings and annotation files of any kind, recognised by their content."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions, Recording
from ecgviewer.formats.edf.header import looks_like_edf
from ecgviewer.formats.edf.record import read_edf_beats
from ecgviewer.formats.ishne.record import ANNOTATION_MAGIC, read_ishne_annotations
from ecgviewer.formats.leads import FileRecording, choose_leads
from ecgviewer.formats.other_files import aha_annotations, foreign_recording, what_else
from ecgviewer.formats.reader_table import READERS, Reader
from ecgviewer.formats.signal_file import SignalFile, file_named, read_up_to, reading, size_of
from ecgviewer.formats.text.grid import HEAD_BYTES
from ecgviewer.formats.unisens.header import HEADER_NAME
from ecgviewer.formats.wfdb.annotations import decode_annotations
from ecgviewer.formats.wfdb.header import read_header

#: The usual endings of recordings, for a file dialog's filter.
RECORDING_SUFFIXES = tuple(s for each in READERS for s in (*each.suffixes, *each.shared_suffixes))

_MAX_ANNOTATION_BYTES = 1 << 27


def open_recording(
    path: Path | str,
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    cache: Path | None = None,
    options: ReadOptions | None = None,
) -> Recording:
    """Open a recording in any of the formats of `READERS`.

    `leads` are channel names; without them, the channels that look like ECG are used. `fs` is
    short for `options` that give only a rate. `cache` is a folder where a large table is kept in
    binary form, so that it opens at once the next time.
    """
    options = options or ReadOptions(fs)
    return choose_leads(open_signals(Path(path), options, cache), leads, options)


def open_signals(path: Path, options: ReadOptions, cache: Path | None = None) -> SignalFile:
    """All channels of a file, also if it states no rate or none of them is ECG."""
    reader, path = reader_of(path)
    return reader.opener(options.rules)(path, options, cache)


def reader_of(path: Path) -> tuple[Reader, Path]:
    """The reader of a recording, and the file to give it, which may be a header beside `path`."""
    path = _file_meant(path.absolute())
    head = read_up_to(path, HEAD_BYTES)
    if not head:
        raise RecordingError(f"{path.name} is empty")
    for reader in READERS:
        if header := reader.header_of(path):
            return reader, header
        if reader.recognises(path, head):
            return reader, path
    raise RecordingError(f"{path.name} {_why_not(path, head)}")


def _file_meant(path: Path) -> Path:
    """WFDB tools name a record without its ending, and Unisens tools by its folder."""
    if os.path.isfile(path):
        return path
    stem = path.stem if path.suffix.lower() in (".hea", ".dat") else path.name
    if header := file_named(path.parent, f"{stem}.hea") or file_named(path, HEADER_NAME):
        return header
    problem = "is a folder, not a recording" if os.path.isdir(path) else "does not exist"
    raise RecordingError(f"{path} {problem}")


def _why_not(path: Path, head: bytes) -> str:
    if other := what_else(path, head) or aha_annotations(head):
        return other
    with suppress(RecordingError):
        if len(_read_wfdb_annotations(path)[0]):
            return "is a WFDB annotation file, not a recording; open the .hea that it belongs to"
    if path.suffix.lower() in (".dat", ".mat"):
        return f"cannot be read without its WFDB header, and {path.stem}.hea is missing"
    if path.name.lower() == "ecg.bin":
        return f"cannot be read without a sound {HEADER_NAME} beside it that names it"
    *names, last = (reader.name for reader in READERS)
    return f"is not an {', '.join(names)} or {last} recording"


def recordings_under(folder: Path) -> list[Path]:
    """Those in `folder` and one folder further down, where recorders often put them."""
    found = find_recordings(folder)
    for inner in sorted(folder.glob("[!.]*/")):
        with suppress(RecordingError):  # such as a drive's own system folder
            found += find_recordings(inner)
    return found


def find_recordings(folder: Path) -> list[Path]:
    """The recordings in a folder, each once.

    Damaged ones, and those of a format that does not open, are listed too, so that they get
    reported.
    """
    with reading(folder):
        paths = sorted(p for p in Path(folder).iterdir() if p.is_file() and p.name[0] != ".")
    parts: set[str] = set()
    for path in paths:
        with suppress(RecordingError):
            if reader := _reader_by_name(path):
                parts.update(name.casefold() for name in reader.parts_of(path))
    return [path for path in paths if path.name.casefold() not in parts and _is_recording(path)]


def _reader_by_name(path: Path) -> Reader | None:
    return next((each for each in READERS if path.name.lower().endswith(each.suffixes)), None)


def _is_recording(path: Path) -> bool:
    if _reader_by_name(path):
        return not path.name.lower().endswith(".beats.csv")  # our own export
    with suppress(RecordingError):
        head = read_up_to(path, HEAD_BYTES)
        reader = next((each for each in READERS if each.recognises(path, head)), None)
        return reader.holds_signal(path, head) if reader else bool(foreign_recording(path, head))
    return False


def companion_annotations(recording: Recording) -> Path | None:
    """The file that holds beat labels for this recording, which may be its own."""
    for suffix in (".atr", ".ann"):
        if path := file_named(recording.path.parent, recording.path.stem + suffix):
            return path
    has_beats = isinstance(recording, FileRecording) and recording.source.beats()
    return recording.path if has_beats else None


def annotations_for(recording: Recording, path: Path) -> Annotations:
    """An annotation file in the samples of `recording`, also if it has a start time of its own."""
    if isinstance(recording, FileRecording):
        if looks_like_edf(read_up_to(path, 256)):
            return read_edf_beats(path, recording.fs, recording.source.start_time)
        if path.samefile(recording.path) and (beats := recording.source.beats()):
            times_s, symbols = zip(*sorted(beats), strict=True)
            own = Annotations.of(np.rint(np.multiply(times_s, recording.fs)), symbols)
            return own.take(own.sample >= 0)
    return read_annotations(path, recording.fs)


def read_annotations(path: Path | str, fs: float | None = None) -> Annotations:
    """Read a WFDB, ISHNE or EDF+ annotation file. With `fs`, samples are counted at that rate."""
    path = Path(path)
    head = read_up_to(path, 256)
    if looks_like_edf(head):
        return read_edf_beats(path, fs or open_recording(path).fs)
    is_ishne = head.startswith(ANNOTATION_MAGIC)
    annotations, own_fs = read_ishne_annotations(path) if is_ishne else _read_wfdb_annotations(path)
    if fs and not own_fs and (header := file_named(path.parent, f"{path.stem}.hea")):
        # Such a file counts frames, of which each may hold several samples of a lead.
        with suppress(RecordingError):
            own_fs = read_header(header).fs
    if fs and own_fs and fs != own_fs:
        sample = np.rint(np.minimum(annotations.sample * (fs / own_fs), 2**60)).astype(np.int64)
        return replace(annotations, sample=sample)
    return annotations


def _read_wfdb_annotations(path: Path) -> tuple[Annotations, float | None]:
    if size_of(path) > _MAX_ANNOTATION_BYTES:
        raise RecordingError(f"{path.name} is too large to be an annotation file")
    content = read_up_to(path, size_of(path))
    if aha := aha_annotations(content[:HEAD_BYTES]):
        raise RecordingError(f"{path.name} {aha}")
    return decode_annotations(path, content)
