"""Recordings and annotation files of any kind, recognised by their content."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Recording
from ecgviewer.formats.leads import choose_leads
from ecgviewer.formats.signal_file import file_named, read_up_to, size_of
from ecgviewer.formats.wfdb_annotations import decode_annotations
from ecgviewer.formats.wfdb_record import header_naming, open_wfdb


def open_recording(
    path: Path | str, *, leads: Sequence[str] | None = None, fs: float | None = None
) -> Recording:
    path = Path(path).absolute()
    header = file_named(path.parent, f"{path.name}.hea") or header_naming(path) or path
    if not header.is_file():
        raise RecordingError(f"{path} does not exist")
    return choose_leads(open_wfdb(header), leads)


def find_recordings(folder: Path) -> list[Path]:
    return sorted(Path(folder).glob("*.hea"))


def companion_annotations(recording: Recording) -> Path | None:
    return file_named(recording.path.parent, f"{recording.path.stem}.atr")


def read_annotations(path: Path | str, fs: float | None = None) -> Annotations:
    path = Path(path)
    annotations, own_fs = decode_annotations(path, read_up_to(path, size_of(path)))
    if fs and own_fs and fs != own_fs:
        sample = np.rint(annotations.sample * (fs / own_fs)).astype(np.int64)
        return replace(annotations, sample=sample)
    return annotations
