"""unisens.xml (Unisens 2.0), which describes the other files of its folder."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.encodings import decode_text
from ecgviewer.formats.limits import check_rate
from ecgviewer.formats.signal_file import file_named, read_up_to
from ecgviewer.formats.text.cells import moment_in

HEADER_NAME = "unisens.xml"
_MOST_BYTES = 1 << 20


@dataclass(frozen=True)
class Entry:
    """One file of samples, events or values."""

    #: Its element: signalEntry, eventEntry and so on.
    kind: str
    file_name: str
    #: None if the file is missing.
    path: Path | None
    content_class: str
    fs: float
    data_type: str
    #: None for a text file.
    is_big_endian: bool | None
    separator: str
    #: A value is (stored - baseline) * step.
    baseline: float
    step: float
    unit: str
    channels: tuple[str, ...]

    @property
    def is_ecg(self) -> bool:
        if self.content_class:
            return self.content_class.lower() == "ecg"
        return any(ecg_rank(name, "") == 2 for name in (self.file_name, *self.channels))


@dataclass(frozen=True)
class Header:
    start_time: datetime | None
    duration_s: float
    entries: list[Entry]


def looks_like_unisens(head: bytes) -> bool:
    return (
        re.match(r"\s*(<[?!][^>]*>\s*)*<(\w+:)?unisens[\s>]", decode_text(head[:4096])) is not None
    )


def header_naming(path: Path) -> Path | None:
    """The header beside `path` that has it as a file of binary samples."""
    with suppress(RecordingError):
        if header := file_named(path.parent, HEADER_NAME):
            binary = (e.path for e in read_header(header).entries if e.is_big_endian is not None)
            return header if path in binary else None
    return None


def read_header(path: Path) -> Header:
    content = read_up_to(path, _MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise RecordingError(f"{path.name} is too large to be a Unisens header")
    try:
        root = ElementTree.fromstring(decode_text(content).strip())
    except ElementTree.ParseError as error:
        raise RecordingError(f"{path.name} is a damaged Unisens header: {error}") from error
    entries = [_entry(path, each) for each in root if each.tag.endswith("Entry") and each.get("id")]
    return Header(
        moment_in(root.get("timestampStart", "")), _number(path, root, "duration"), entries
    )


def _entry(path: Path, element: ElementTree.Element) -> Entry:
    kind, name = element.tag.rpartition("}")[2], element.attrib["id"]
    binary, text = (element.find(f"{{*}}{form}FileFormat") for form in ("bin", "csv"))
    is_binary = binary is not None or (text is None and name.lower().endswith(".bin"))
    order = "" if binary is None else binary.get("endianess", "")
    channels = tuple(each.get("name", "") for each in element.iterfind("{*}channel"))
    fs = _number(path, element, "sampleRate")
    if kind == "signalEntry":
        check_rate(path, fs, lowest=0)
    return Entry(
        kind=kind,
        file_name=name,
        path=file_named(path.parent, PureWindowsPath(name).name),
        content_class=element.get("contentClass", ""),
        fs=fs,
        data_type=element.get("dataType", "").lower(),
        is_big_endian=order.upper() == "BIG" if is_binary else None,
        separator=";" if text is None else text.get("separator") or ";",
        baseline=_number(path, element, "baseline"),
        step=_number(path, element, "lsbValue") or 1.0,
        unit=element.get("unit", ""),
        channels=channels or (Path(name).stem,),
    )


def _number(path: Path, element: ElementTree.Element, name: str) -> float:
    """0 if it is not stated."""
    text = element.get(name) or "0"
    with suppress(ValueError):
        if math.fabs(number := float(text.replace(",", "."))) < 1e15:
            return number
    raise RecordingError(f"{path.name} gives {text[:40]!r} as its {name}")
