"""ISHNE Holter recordings (Badilini, 1998) and their beat annotation files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.patient import Patient, Sex
from ecgviewer.formats.dates import parse_date, parse_start
from ecgviewer.formats.encodings import decode_field
from ecgviewer.formats.limits import check_duration, check_rate
from ecgviewer.formats.packings import calibrate
from ecgviewer.formats.signal_file import (
    Signal,
    SignalFile,
    read_exactly,
    read_up_to,
    size_of,
    truncation_warning,
)
from ecgviewer.formats.stated_patient import stated_patient

SIGNAL_MAGIC = b"ISHNE1.0"
ANNOTATION_MAGIC = b"ANN  1.0"

_HEADER_BYTES = 522
_LEAD_SLOTS = 12
_LEAD_FAULT = -32_768
#: The header's fields that are used, with their types and offsets.
_FIELDS = {
    "variable_bytes": ("<i4", 10),
    "n_samples": ("<u4", 14),
    "data_offset": ("<i4", 22),
    "first_name": ("S40", 28),
    "last_name": ("S40", 68),
    "identifier": ("S20", 108),
    "sex": ("<i2", 128),
    "birth": ("3<i2", 132),
    "day_month_year": ("3<i2", 138),
    "hour_minute_second": ("3<i2", 150),
    "n_leads": ("<i2", 156),
    "lead_codes": (f"{_LEAD_SLOTS}<i2", 158),
    "step_nv": (f"{_LEAD_SLOTS}<i2", 206),
    "fs": ("<i2", 272),
}
_SEXES = {1: Sex.MALE, 2: Sex.FEMALE}
_LEAD_NAMES = dict(
    enumerate(
        ["X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6",
         "ES", "AS", "AI"],
        start=2,
    )
)  # fmt: skip

_BEAT = np.dtype([("label", "S1"), ("internal", "u1"), ("samples_since_last", "<u2")])
#: Labels as WFDB symbols. Calibration pulses (C) and fillers of long gaps (!) only add time.
_SYMBOLS = {b"N": "N", b"V": "V", b"S": "S", b"B": "B", b"P": "/", b"X": "|", b"C": "", b"!": ""}


@dataclass(eq=False, kw_only=True)
class _IshneFile(SignalFile):
    steps_mv: list[float]

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        frame_bytes = 2 * len(self.signals)
        offset = self.header_bytes + start * frame_bytes
        content = read_exactly(self.path, len(rows[0]) * frame_bytes, offset)
        frames = np.frombuffer(content, "<i2").reshape(-1, len(self.signals))
        for row, channel in zip(rows, channels, strict=True):
            calibrate(row, frames[:, channel], 0, self.steps_mv[channel], _LEAD_FAULT)


def _read_header(path: Path) -> np.void:
    content = read_up_to(path, _HEADER_BYTES)
    if len(content) < _HEADER_BYTES:
        raise RecordingError(f"{path.name} is cut short within its ISHNE header")
    return np.frombuffer(content, np.dtype(_FIELDS), 1)[0]  # type: ignore[call-overload]


def open_ishne(path: Path) -> SignalFile:
    header = _read_header(path)
    n_leads, fs, offset = int(header["n_leads"]), float(header["fs"]), int(header["data_offset"])
    if not 1 <= n_leads <= _LEAD_SLOTS:
        raise RecordingError(f"{path.name} claims {n_leads} leads; ISHNE has 1 to {_LEAD_SLOTS}")
    check_rate(path, fs)
    if not _HEADER_BYTES <= offset <= size_of(path):
        raise RecordingError(f"{path.name} claims that its samples start at byte {offset:,}")

    found = (size_of(path) - offset) // (2 * n_leads)
    claimed = _claimed_samples(int(header["n_samples"]), n_leads, found)
    check_duration(path, claimed / fs)

    codes, steps_nv = (header[name][:n_leads].tolist() for name in ("lead_codes", "step_nv"))
    day = parse_date("{}/{}/{:04}".format(*header["day_month_year"]))
    if (header["day_month_year"] <= 0).any():  # 0 and -9 stand for unknown
        day = UNKNOWN_DATE
    return _IshneFile(
        path=path,
        signals=tuple(
            Signal(_LEAD_NAMES.get(code, f"ECG{n + 1}"), "mV" if step > 0 else "", fs, found)
            for n, (code, step) in enumerate(zip(codes, steps_nv, strict=True))
        ),
        files=(path,),
        start_time=parse_start(day, "{}:{}:{}".format(*header["hour_minute_second"])),
        warnings=(truncation_warning(path, found / fs, claimed / fs),) if found < claimed else (),
        header_bytes=offset,
        patient=_patient(header),
        steps_mv=[step * 1e-6 if step > 0 else 1e-3 for step in steps_nv],
    )


def _patient(header: np.void) -> Patient:
    first, last, identifier = (
        decode_field(bytes(header[name]).partition(b"\0")[0])
        for name in ("first_name", "last_name", "identifier")
    )
    born = parse_date("{}/{}/{:04}".format(*header["birth"]))
    return stated_patient([last, first], identifier, born, _SEXES.get(int(header["sex"]), ""))


def _claimed_samples(count: int, n_leads: int, found: int) -> int:
    """The header's count, which is of one lead, or of all if that covers the file."""
    return count // n_leads if count // n_leads >= 0.99 * found else count


def read_ishne_annotations(path: Path) -> tuple[Annotations, float | None]:
    """The beats and the sampling rate that the file states."""
    header = _read_header(path)
    offset = _HEADER_BYTES + int(header["variable_bytes"])
    if not _HEADER_BYTES <= offset <= size_of(path) - 4:
        raise RecordingError(f"{path.name} is cut short before its first beat")
    content = read_up_to(path, size_of(path), offset)
    beats = np.frombuffer(content, _BEAT, len(content) // _BEAT.itemsize - 1, offset=4)
    sample = int.from_bytes(content[:4], "little") + beats["samples_since_last"].cumsum(
        dtype=np.int64
    )
    symbol = np.full(len(beats), "Q")
    for label, own in _SYMBOLS.items():
        symbol[beats["label"] == label] = own
    fs = float(header["fs"])
    return Annotations.of(sample, symbol).take(symbol != ""), fs if fs > 0 else None
