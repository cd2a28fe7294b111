"""The multiplex groups of a DICOM waveform: channels that were sampled together."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.dicom.codes import Code
from ecgviewer.formats.limits import check_channel_count, check_rate

if TYPE_CHECKING:
    from pydicom import Dataset

_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAD_IN_WORDS = re.compile(r"(?:Lead )?(I{1,3}|aV[RLF]|V\d+R?)(?:$|[ ,])", re.IGNORECASE)
_NO_SIGNAL = {"DISCONNECTED", "INVALID", "TEST DATA"}
_LONGEST_MEDIAN_BEAT_S = 2.4


@dataclass(frozen=True)
class Part:
    """One channel of one group."""

    source: Code
    label: str
    unit: str
    fs: float
    #: When its first sample was taken, in seconds after its group's.
    delay_s: float
    status: frozenset[str]
    digital: NDArray[np.signedinteger]
    zero: float
    step: float
    padding: int | None

    @property
    def name_in_words(self) -> str:
        """Of "Lead I (Einthoven)" it is I. Empty unless one of the usual leads is named."""
        lead = _LEAD_IN_WORDS.match(self.source.meaning)
        return lead[1] if lead else ""

    @property
    def name(self) -> str:
        return self.name_in_words or self.source.lead_name or self.label or self.source.meaning

    @property
    def has_signal(self) -> bool:
        return "OK" in self.status or not self.status & _NO_SIGNAL


@dataclass(frozen=True)
class Group:
    parts: list[Part]
    fs: float
    #: When it began, in seconds after the acquisition did; None if it does not say.
    offset_s: float | None
    claimed_samples: int
    is_derived: bool

    @property
    def n_samples(self) -> int:
        return len(self.parts[0].digital)


def is_median_beat(group: "Dataset") -> bool:
    """Whether it is worked out from the rhythm strip, and so is no part of that."""
    if re.search("(?i)median|average|repres", str(group.get("MultiplexGroupLabel", ""))):
        return True
    duration_s = int(group.NumberOfWaveformSamples) / float(group.SamplingFrequency)
    return group.get("WaveformOriginality") == "DERIVED" and duration_s < _LONGEST_MEDIAN_BEAT_S


def read_group(path: Path, group: "Dataset", order: str) -> Group:
    """`order` is the file's byte order, as NumPy writes it."""
    count, fs = int(group.NumberOfWaveformChannels), float(group.SamplingFrequency)
    check_channel_count(path, count)
    check_rate(path, fs, lowest=0)
    kind, claimed = group.WaveformSampleInterpretation, int(group.NumberOfWaveformSamples)
    if kind not in _SAMPLE_TYPES:
        raise RecordingError(f"{path.name} stores its samples as {kind!r}, which is not for ECG")
    dtype, content = np.dtype(order + _SAMPLE_TYPES[kind]), group.WaveformData
    n_samples = min(len(content) // dtype.itemsize // count, claimed)
    frames = np.frombuffer(content, dtype, n_samples * count).reshape(-1, count)
    padding = group.get("WaveformPaddingValue")
    if isinstance(padding, bytes):
        padding = int(np.frombuffer(padding, dtype, 1)[0])
    offset_ms = group.get("MultiplexGroupTimeOffset")
    return Group(
        [
            _part(group.ChannelDefinitionSequence[n], fs, frames[:, n], padding)
            for n in range(count)
        ],
        fs,
        None if offset_ms in (None, "") else float(offset_ms) / 1000,
        claimed,
        group.get("WaveformOriginality") == "DERIVED",
    )


def _part(
    item: "Dataset", fs: float, digital: NDArray[np.signedinteger], padding: int | None
) -> Part:
    def number(keyword: str) -> float:
        return float(item.get(keyword) or 0)

    units, sensitivity = item.get("ChannelSensitivityUnitsSequence"), number("ChannelSensitivity")
    unit = str(units[0].CodeValue) if units and sensitivity else ""
    step = (sensitivity or 1) * (number("ChannelSensitivityCorrectionFactor") or 1)
    # A converter that takes the channels in turn skews them by less than a sample.
    skew = int(number("ChannelSampleSkew") or round(number("ChannelTimeSkew") * fs, 3))
    return Part(
        source=Code.of(item, "ChannelSourceSequence"),
        label=str(item.get("ChannelLabel") or ""),
        unit=unit,
        fs=fs,
        delay_s=number("ChannelOffset") + skew / fs,
        status=frozenset(map(str, np.ravel(item.get("ChannelStatus") or []))),
        digital=digital,
        zero=-number("ChannelBaseline") / step,
        step=step * (millivolts_per(unit) or 1),
        padding=padding,
    )
