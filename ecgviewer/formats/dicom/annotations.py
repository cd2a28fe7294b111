"""The annotations of a DICOM waveform (PS3.3, C.10.10) that name a moment."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgviewer.formats.dates import parse_date, parse_start
from ecgviewer.formats.dicom.codes import Code

if TYPE_CHECKING:
    from pydicom import Dataset

_DATE_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)?")
_ZONE = re.compile(r"([-+])(\d\d)(\d\d)\s*$")


@dataclass
class Marks:
    """Times are in seconds after the acquisition began."""

    events: list[tuple[float, str]] = field(default_factory=list)
    #: With their WFDB symbols.
    beats: list[tuple[float, str]] = field(default_factory=list)
    #: The texts of events whose time cannot be worked out.
    unplaced: list[str] = field(default_factory=list)


def acquisition_time(dataset: "Dataset") -> datetime | None:
    content = f"{dataset.get('ContentDate') or ''}{dataset.get('ContentTime') or ''}"
    return _moment(str(dataset.get("AcquisitionDateTime") or "")) or _moment(content)


def read_marks(dataset: "Dataset", clocks: Mapping[int, tuple[float, float]]) -> Marks:
    """`clocks` has the start and the rate of each group that is shown, by its number."""
    marks = Marks()
    for item in dataset.get("WaveformAnnotationSequence") or ():
        name, value = (Code.of(item, f"Concept{kind}CodeSequence") for kind in ("Name", ""))
        text = str(item.get("UnformattedTextValue") or value.meaning or name.meaning)
        symbol = value.symbol or name.symbol
        number = int(np.ravel(item.get("ReferencedWaveformChannels") or 1)[0])
        if number not in clocks or not (symbol or (text and not name.is_wave_mark)):
            continue
        try:
            times_s = _times_s(dataset, item, *clocks[number])
        except ValueError:
            marks.unplaced.append(text)
            continue
        if "SEGMENT" in str(item.get("TemporalRangeType")):  # pairs of a beginning and an end
            middles_s = [(a + b) / 2 for a, b in zip(times_s[::2], times_s[1::2], strict=False)]
            times_s = middles_s if symbol else times_s[::2]
        (marks.beats if symbol else marks.events).extend((s, symbol or text) for s in times_s)
    return marks


def _times_s(dataset: "Dataset", item: "Dataset", start_s: float, fs: float) -> list[float]:
    def values(keyword: str) -> list[Any]:
        found = item.get(keyword)
        return [] if found is None or found == "" else np.ravel(found).tolist()

    if positions := values("ReferencedSamplePositions"):
        return [start_s + (position - 1) / fs for position in positions]
    if offsets_s := values("ReferencedTimeOffsets"):
        return [start_s + float(offset_s) for offset_s in offsets_s]
    return [_elapsed_s(dataset, str(text)) for text in values("ReferencedDateTime")]


def _elapsed_s(dataset: "Dataset", text: str) -> float:
    start, moment = acquisition_time(dataset), _moment(text)
    if not (start and moment):
        raise ValueError(text)
    usual = str(dataset.get("TimezoneOffsetFromUTC") or "")
    texts = (str(dataset.get("AcquisitionDateTime") or ""), text)
    first, second = (_zone(own if _ZONE.search(own) else usual) for own in texts)
    ahead = timedelta() if first is None or second is None else second - first
    return (moment - start - ahead).total_seconds()


def _moment(text: str) -> datetime | None:
    if not (match := _DATE_TIME.match(text)):
        return None
    day = parse_date("-".join(match.groups()[:3]))
    return parse_start(day, f"{match[4]}:{match[5]}:{match[6] or 0}")


def _zone(text: str) -> timedelta | None:
    if not (match := _ZONE.search(text)):
        return None
    return int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3]))
