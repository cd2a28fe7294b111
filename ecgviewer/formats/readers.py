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
from ecgviewer.formats.arrays.table import array_table
from ecgviewer.formats.arrays.variables import looks_like_arrays
from ecgviewer.formats.devices.known import text_table
from ecgviewer.formats.dicom.record import WAVEFORM_CLASSES, looks_like_dicom, open_dicom
from ecgviewer.formats.edf.header import looks_like_edf
from ecgviewer.formats.edf.record import EdfFile, open_edf, read_edf_beats
from ecgviewer.formats.ishne.record import (
    ANNOTATION_MAGIC,
    SIGNAL_MAGIC,
    open_ishne,
    read_ishne_annotations,
)
from ecgviewer.formats.leads import FileRecording, choose_leads
from ecgviewer.formats.other_files import aha_annotations, what_else
from ecgviewer.formats.signal_file import SignalFile, file_named, read_up_to, reading, size_of
from ecgviewer.formats.tables.record import open_table
from ecgviewer.formats.text.first_rules import open_by_first_rules
from ecgviewer.formats.text.grid import HEAD_BYTES, find_grid, first_lines, text_encoding
from ecgviewer.formats.wfdb.annotations import decode_annotations
from ecgviewer.formats.wfdb.header import looks_like_header, read_header
from ecgviewer.formats.wfdb.record import header_naming, open_wfdb

#: The usual endings of recordings, for a file dialog's filter.
RECORDING_SUFFIXES = (
    ".hea",
    ".dat",
    ".edf",
    ".bdf",
    ".rec",
    ".ecg",
    ".ishne",
    ".dcm",
    ".mat",
    ".npy",
    ".npz",
    ".csv",
    ".tsv",
    ".txt",
)

_MAX_ANNOTATION_BYTES = 1 << 27


def open_recording(
    path: Path | str,
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    cache: Path | None = None,
    options: ReadOptions | None = None,
) -> Recording:
    """Open a WFDB, EDF, BDF, ISHNE, DICOM, text or array recording.

    `leads` are channel names; without them, the channels that look like ECG are used. `fs` is
    short for `options` that give only a rate. `cache` is a folder where a large table is kept in
    binary form, so that it opens at once the next time.
    """
    options = options or ReadOptions(fs)
    return choose_leads(open_signals(Path(path), options, cache), leads, options)


def open_signals(path: Path, options: ReadOptions, cache: Path | None = None) -> SignalFile:
    """All channels of a file, also if it states no rate or none of them is ECG."""
    path = path.absolute()
    if source := open_with_header(path, first_rules=options.first_rules):
        return source
    head = read_up_to(path, HEAD_BYTES)
    encoding = text_encoding(head)
    if encoding and options.first_rules:
        grid = find_grid(path, first_lines(head, encoding), encoding)
        return open_by_first_rules(grid, options.fs, cache)
    if looks_like_arrays(path, head):
        return open_table(array_table(path, head), options.fs, cache)
    if other := what_else(path, head) or aha_annotations(head):
        raise RecordingError(f"{path.name} {other}")
    if not encoding:
        raise RecordingError(f"{path.name} {_why_not(path)}")
    return open_table(text_table(path, first_lines(head, encoding), encoding), options.fs, cache)


def open_with_header(path: Path, *, first_rules: bool = False) -> SignalFile | None:
    """A file of a format whose header settles its rate; None for any other, such as text."""
    if not os.path.isfile(path):
        # WFDB tools name a record without its ending.
        stem = path.stem if path.suffix.lower() in (".hea", ".dat") else path.name
        header = file_named(path.parent, f"{stem}.hea")
        if header is None:
            problem = "is a folder, not a recording" if os.path.isdir(path) else "does not exist"
            raise RecordingError(f"{path} {problem}")
        path = header
    head = read_up_to(path, HEAD_BYTES)
    if not head:
        raise RecordingError(f"{path.name} is empty")
    if looks_like_edf(head):
        return open_edf(path, first_rules=first_rules)
    if head.startswith(SIGNAL_MAGIC):
        return open_ishne(path)
    if header := header_naming(path):
        return open_wfdb(header, first_rules=first_rules)
    if looks_like_dicom(head):
        return open_dicom(path)
    if text_encoding(head) and (path.suffix.lower() == ".hea" or looks_like_header(head)):
        if other := what_else(path, head):
            raise RecordingError(f"{path.name} {other}")
        return open_wfdb(path, first_rules=first_rules)
    return None


def _why_not(path: Path) -> str:
    with suppress(RecordingError):
        if len(_read_wfdb_annotations(path)[0]):
            return "is a WFDB annotation file, not a recording; open the .hea that it belongs to"
    if path.suffix.lower() in (".dat", ".mat"):
        return f"cannot be read without its WFDB header, and {path.stem}.hea is missing"
    return "is not a WFDB, EDF, BDF, ISHNE, DICOM, MATLAB, NumPy or CSV recording"


def find_recordings(folder: Path) -> list[Path]:
    """The recordings in a folder, each once.

    A damaged file that is named like a recording is listed too, so that it gets reported. Arrays
    beside other recordings are more likely results, so they count only where there are none.
    """
    with reading(folder):
        paths = sorted(p for p in Path(folder).iterdir() if p.is_file() and p.name[0] != ".")
    parts = set()
    for path in paths:
        if path.suffix.lower() == ".hea":
            with suppress(RecordingError):
                header = read_header(path)
                parts |= {f"{name}.hea".casefold() for name, _ in header.segments}
                parts |= {signal.file_name.casefold() for signal in header.signals}
    paths = [path for path in paths if path.name.casefold() not in parts]
    arrays = [path for path in paths if path.suffix.lower() in (".mat", ".npy", ".npz")]
    return [path for path in paths if _is_recording(path)] or arrays


def _is_recording(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith((".hea", ".edf", ".bdf", ".ishne", ".csv", ".dcm")):
        return not name.endswith(".beats.csv")
    with suppress(RecordingError):
        head = read_up_to(path, HEAD_BYTES)
        if name.endswith((".txt", ".tsv")) and (encoding := text_encoding(head)):
            return bool(text_table(path, first_lines(head, encoding), encoding))
        return looks_like_edf(head) or head.startswith(SIGNAL_MAGIC) or _is_waveform(head)
    return False


def _is_waveform(head: bytes) -> bool:
    """DICOM files often have no ending, and most are pictures."""
    return looks_like_dicom(head) and WAVEFORM_CLASSES in head[:1024]


def companion_annotations(recording: Recording) -> Path | None:
    """The file that holds beat labels for this recording, which for EDF+ may be its own."""
    for suffix in (".atr", ".ann"):
        if path := file_named(recording.path.parent, recording.path.stem + suffix):
            return path
    source = recording.source if isinstance(recording, FileRecording) else None
    return recording.path if isinstance(source, EdfFile) and source.annotations.beats else None


def annotations_for(recording: Recording, path: Path) -> Annotations:
    """An annotation file in the samples of `recording`, also if it has a start time of its own."""
    is_edf = looks_like_edf(read_up_to(path, 256))
    if is_edf and isinstance(recording, FileRecording):
        return read_edf_beats(path, recording.fs, recording.source.start_time)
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
