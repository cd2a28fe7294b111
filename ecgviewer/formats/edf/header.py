"""The header of EDF, EDF+ and BDF files (Kemp and Olivan, 2003)."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.patient import Patient
from ecgviewer.formats.dates import parse_date, parse_start
from ecgviewer.formats.encodings import decode_field
from ecgviewer.formats.limits import check_channel_count, check_duration, check_rate
from ecgviewer.formats.signal_file import read_up_to, size_of
from ecgviewer.formats.stated_patient import stated_patient

_BDF_MAGIC = b"\xffBIOSEMI"
_BLOCK_BYTES = 256
_PATIENT = re.compile(r"(\S+) ([FMX]) (X|\d\d-[A-Za-z]{3}-\d{4}) (\S+)")
#: The header lists one field for all signals, then the next field.
_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples a record": 8,
}


@dataclass(frozen=True)
class EdfChannel:
    label: str
    unit: str
    #: A sample's value is (digital - zero) * step.
    zero: float
    step: float
    samples_per_record: int
    #: Its bytes within a data record.
    place: slice

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class EdfHeader:
    path: Path
    sample_bytes: int
    discontinuous: bool
    start_time: datetime | None
    record_s: float
    channels: tuple[EdfChannel, ...]
    #: None where the recorder did not write the count.
    claimed_records: int | None
    records_in_file: int
    patient: Patient

    @property
    def signals(self) -> list[EdfChannel]:
        return [c for c in self.channels if c.samples_per_record and not c.holds_annotations]

    @property
    def annotation_channels(self) -> list[EdfChannel]:
        return [c for c in self.channels if c.samples_per_record and c.holds_annotations]

    @property
    def data_offset(self) -> int:
        return _BLOCK_BYTES * (len(self.channels) + 1)

    @property
    def record_bytes(self) -> int:
        return self.channels[-1].place.stop

    @property
    def n_records(self) -> int:
        return min(self.claimed_records or self.records_in_file, self.records_in_file)


def looks_like_edf(head: bytes) -> bool:
    is_edf = re.match(rb"0[ \0]{7}", head) is not None and b"\n" not in head[:_BLOCK_BYTES]
    return is_edf or head.startswith(_BDF_MAGIC)


def read_edf_header(path: Path) -> EdfHeader:
    fixed = _header_bytes(path, _BLOCK_BYTES, 0)
    count = int(_number(path, "number of signals", _text(fixed[252:256])))
    check_channel_count(path, count)
    record_s = _number(path, "record duration", _text(fixed[244:252]))
    claimed = int(_number(path, "number of records", _text(fixed[236:244]) or "-1"))
    if claimed < -1 or record_s < 0:
        raise RecordingError(f"{path.name} claims {claimed} records of {record_s:g} s")
    check_duration(path, max(claimed, 1) * record_s)

    sample_bytes = 3 if fixed.startswith(_BDF_MAGIC) else 2
    channels: list[EdfChannel] = []
    for fields in _signal_fields(_header_bytes(path, count * _BLOCK_BYTES, _BLOCK_BYTES), count):
        channel = _channel(path, fields, channels[-1].place.stop if channels else 0, sample_bytes)
        if channel.samples_per_record and not channel.holds_annotations:
            fs = channel.samples_per_record / record_s if record_s else math.inf
            check_rate(path, fs, lowest=0)
        channels.append(channel)
    if not channels[-1].place.stop:
        raise RecordingError(f"{path.name} gives every signal 0 samples a record")
    data_bytes = size_of(path) - _BLOCK_BYTES * (count + 1)
    return EdfHeader(
        path=path,
        sample_bytes=sample_bytes,
        discontinuous=fixed[193:197] == b"DF+D",
        start_time=_start_time(fixed),
        record_s=record_s,
        channels=tuple(channels),
        claimed_records=claimed if claimed > 0 else None,
        records_in_file=data_bytes // channels[-1].place.stop,
        patient=_patient(_text(fixed[8:88])),
    )


def _header_bytes(path: Path, count: int, offset: int) -> bytes:
    content = read_up_to(path, count, offset)
    if len(content) < count:
        raise RecordingError(f"{path.name} is cut short within its EDF header")
    return content


def _text(field: bytes) -> str:
    return decode_field(field).strip(" \0")


def _number(path: Path, what: str, text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not (number == 0 or 1e-15 < abs(number) < 1e15):
        raise RecordingError(f"{path.name} gives {text!r} as its {what}")
    return number


def _signal_fields(content: bytes, count: int) -> list[dict[str, str]]:
    signals: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for name, width in _FIELD_BYTES.items():
        for fields in signals:
            fields[name] = _text(content[position : position + width])
            position += width
    return signals


def _channel(path: Path, fields: dict[str, str], offset: int, sample_bytes: int) -> EdfChannel:
    def number(name: str) -> float:
        return _number(path, f"{name} of {fields['label']!r}", fields[name] or "0")

    count = int(number("samples a record"))
    if count < 0:
        raise RecordingError(f"{path.name} gives {fields['label']!r} {count} samples a record")
    physical = number("physical maximum") - number("physical minimum")
    digital = number("digital maximum") - number("digital minimum")
    unit, zero, step = "", 0.0, 1.0  # an empty range leaves the channel uncalibrated
    if physical and digital:
        unit, step = fields["unit"], physical / digital
        zero = number("digital minimum") - number("physical minimum") / step
    place = slice(offset, offset + count * sample_bytes)
    return EdfChannel(fields["label"], unit, zero, step, count, place)


def _patient(text: str) -> Patient:
    """EDF+ gives a code, sex, birth date and name. Plain EDF's free text may mean anything."""
    if not (match := _PATIENT.match(text)):
        return Patient()
    code, sex, birth, name = match.groups()
    return stated_patient([name.replace("_", " ")], code, parse_date(birth), sex)


def _start_time(fixed: bytes) -> datetime | None:
    # EDF+ repeats the date with its century, or writes X if it was taken out.
    full = re.match(r"Startdate (\S+)", _text(fixed[88:168]))
    day = (UNKNOWN_DATE if full[1] == "X" else parse_date(full[1])) if full else None
    return parse_start(day or parse_date(_text(fixed[168:176])), _text(fixed[176:184]))
