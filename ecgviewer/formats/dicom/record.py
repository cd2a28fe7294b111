"""DICOM waveforms (PS3.3, C.10.9): resting, general and ambulatory ECGs."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.dates import parse_date, parse_start
from ecgviewer.formats.gaps import Segment, lay_out, overlaps
from ecgviewer.formats.limits import check_channel_count, check_duration, check_rate
from ecgviewer.formats.packings import calibrate
from ecgviewer.formats.signal_file import Signal, SignalFile, reading, truncation_warning

if TYPE_CHECKING:
    from pydicom import Dataset

#: How the identifiers of the ECG waveform classes begin.
WAVEFORM_CLASSES = b"1.2.840.10008.5.1.4.1.1.9.1."
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
#: A measured point of a beat is no event.
_FIDUCIAL = re.compile(r"onset|offset|fiducial|peak", re.IGNORECASE)


@dataclass(frozen=True)
class _Channel:
    name: str
    unit: str
    fs: float
    #: When its first sample was taken, in seconds after the acquisition began.
    offset_s: float
    digital: NDArray[np.signedinteger]
    zero: float
    step: float
    padding: int | None


@dataclass(eq=False, kw_only=True)
class _DicomFile(SignalFile):
    #: For each signal, its parts in time order, and where each lies.
    parts: list[list[tuple[_Channel, Segment]]]
    notes: list[tuple[float, str]]

    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        for row, index in zip(rows, channels, strict=True):
            row[:] = np.nan
            for part, segment in self.parts[index]:
                for place, first, last in overlaps([segment], start, start + len(row)):
                    digital = part.digital[first - segment.stored : last - segment.stored]
                    calibrate(row[place], digital, part.zero, part.step, None)
                    row[place][digital == part.padding] = np.nan

    def events(self) -> list[tuple[float, str]]:
        return self.notes


def looks_like_dicom(head: bytes) -> bool:
    return head[128:132] == b"DICM"


def open_dicom(path: Path) -> SignalFile:
    import pydicom  # slow to load

    with reading(path), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            return _waveforms(path, pydicom.dcmread(file, stop_before_pixels=True))
        except RecordingError:
            raise
        except Exception as error:  # pydicom decodes as it goes, and raises errors of every kind
            raise RecordingError(f"{path.name} is a damaged or incomplete DICOM file") from error


def _waveforms(path: Path, dataset: "Dataset") -> SignalFile:
    every = list(dataset.get("WaveformSequence") or ())
    if not every:
        raise RecordingError(
            f"{path.name} is a DICOM file without a waveform, such as a picture or a PDF of an "
            "ECG; export the ECG as a DICOM waveform"
        )
    # Median beats are derived from the rhythm strip, and are not part of it.
    groups = [group for group in every if not _is_median_beat(group)] or every[:1]
    order = "<" if dataset.original_encoding[1] in (True, None) else ">"
    by_name: dict[tuple[str, float, int], list[_Channel]] = {}
    problems = []
    for group in groups:
        channels = _channels(path, group, order)
        found, claimed = len(channels[0].digital), int(group.NumberOfWaveformSamples)
        if found < claimed:
            problems.append(
                truncation_warning(path, *(n / channels[0].fs for n in (found, claimed)))
            )
        for n, channel in enumerate(channels):
            namesakes = sum(other.name == channel.name for other in channels[:n])
            by_name.setdefault((channel.name, channel.fs, namesakes), []).append(channel)
    check_channel_count(path, len(by_name))
    origin_s = min(part.offset_s for parts in by_name.values() for part in parts)
    placed = [_placed(path, parts, origin_s) for parts in by_name.values()]
    duration_s = max(parts[-1][1].stop / parts[0][0].fs for parts in placed)
    start = _acquisition_time(dataset)
    return _DicomFile(
        path=path,
        signals=tuple(
            Signal(part.name, part.unit, part.fs, round(duration_s * part.fs))
            for (part, _), *_ in placed
        ),
        files=(path,),
        start_time=start and start + timedelta(seconds=origin_s),
        warnings=tuple(problems),
        parts=placed,
        notes=[(time_s - origin_s, text) for time_s, text in _notes(dataset, every)],
    )


def _is_median_beat(group: "Dataset") -> bool:
    label = str(group.get("MultiplexGroupLabel", ""))
    is_short = int(group.NumberOfWaveformSamples) < 2.4 * float(group.SamplingFrequency)
    is_derived = group.get("WaveformOriginality") == "DERIVED"
    return bool(re.search("median|average|repres", label, re.IGNORECASE)) or (
        is_derived and is_short
    )


def _channels(path: Path, group: "Dataset", order: str) -> list[_Channel]:
    count, fs = int(group.NumberOfWaveformChannels), float(group.SamplingFrequency)
    check_channel_count(path, count)
    check_rate(path, fs, lowest=0)
    kind = group.WaveformSampleInterpretation
    if kind not in _SAMPLE_TYPES:
        raise RecordingError(f"{path.name} stores its samples as {kind!r}, which is not for ECG")
    dtype, content = np.dtype(order + _SAMPLE_TYPES[kind]), group.WaveformData
    n_samples = min(len(content) // dtype.itemsize // count, int(group.NumberOfWaveformSamples))
    frames = np.frombuffer(content, dtype, n_samples * count).reshape(-1, count)
    padding = group.get("WaveformPaddingValue")
    if isinstance(padding, bytes):
        padding = int(np.frombuffer(padding, dtype, 1)[0])
    offset_s = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
    channels = []
    for n in range(count):
        item = group.ChannelDefinitionSequence[n]
        units = item.get("ChannelSensitivityUnitsSequence")
        sensitivity = float(item.get("ChannelSensitivity") or 0)
        unit = str(units[0].CodeValue) if units and sensitivity else ""
        step = (sensitivity or 1) * float(item.get("ChannelSensitivityCorrectionFactor") or 1)
        zero = -float(item.get("ChannelBaseline") or 0) / step
        step *= millivolts_per(unit) or 1
        channels.append(
            _Channel(_name(item), unit, fs, offset_s, frames[:, n], zero, step, padding)
        )
    return channels


def _name(channel: "Dataset") -> str:
    """ "Lead I (Einthoven)" and "aVR, augmented voltage, right" become I and aVR."""
    sources = channel.get("ChannelSourceSequence")
    meaning = str(sources[0].get("CodeMeaning", "")) if sources else ""
    lead = re.match(r"(?:Lead )?(I{1,3}|aV[RLF]|V\d+R?)(?:$|[ ,])", meaning, re.IGNORECASE)
    return lead[1] if lead else str(channel.get("ChannelLabel") or meaning)


def _placed(path: Path, parts: list[_Channel], origin_s: float) -> list[tuple[_Channel, Segment]]:
    """A lead in several groups goes on from one to the next, unless they cover the same time."""
    kept: list[_Channel] = []
    for part in sorted(parts, key=lambda part: (part.offset_s, -len(part.digital))):
        check_duration(path, part.offset_s - origin_s + len(part.digital) / part.fs)
        if not kept or part.offset_s >= kept[-1].offset_s + (len(kept[-1].digital) - 1) / part.fs:
            kept.append(part)
    firsts = np.cumsum([0, *(len(part.digital) for part in kept)]).tolist()
    runs = zip(firsts, (part.offset_s - origin_s for part in kept), strict=False)
    return list(zip(kept, lay_out(runs, firsts[-1], kept[0].fs), strict=True))


def _acquisition_time(dataset: "Dataset") -> datetime | None:
    content = f"{dataset.get('ContentDate') or ''}{dataset.get('ContentTime') or ''}"
    for text in (str(dataset.get("AcquisitionDateTime") or ""), content):
        if match := re.match(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)?", text):
            day = parse_date("-".join(match.groups()[:3]))
            return parse_start(day, f"{match[4]}:{match[5]}:{match[6] or 0}")
    return None


def _notes(dataset: "Dataset", groups: list["Dataset"]) -> list[tuple[float, str]]:
    """The annotations that name a moment, in seconds after the acquisition began."""
    notes = []
    for item in dataset.get("WaveformAnnotationSequence") or ():
        concepts = item.get("ConceptNameCodeSequence")
        text = item.get("UnformattedTextValue") or (concepts and concepts[0].get("CodeMeaning"))
        number = int(np.ravel(item.get("ReferencedWaveformChannels") or 1)[0])
        if not text or (concepts and _FIDUCIAL.search(text)) or not 0 < number <= len(groups):
            continue
        group = groups[number - 1]
        positions, offsets = (
            item.get(f"Referenced{k}") for k in ("SamplePositions", "TimeOffsets")
        )
        if _is_median_beat(group) or (positions is None and offsets is None):
            continue
        if positions is not None:
            offsets = (np.ravel(positions) - 1) / float(group.SamplingFrequency)
        first_s = float(np.ravel(offsets)[0])
        notes.append(
            (first_s + float(group.get("MultiplexGroupTimeOffset") or 0) / 1000, str(text))
        )
    return notes
