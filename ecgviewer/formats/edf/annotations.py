"""What an EDF+ file says in its annotation signals: the time of each record, notes and beats."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.formats.edf.header import EdfChannel, EdfHeader
from ecgviewer.formats.encodings import decode_field
from ecgviewer.formats.signal_file import reading

_SCAN_BYTES = 1 << 25
_END_OF_TEXT = 20
_ONSET = rb"([+-]\d{1,12}(?:\.\d*)?)"
#: A time-stamped annotation list: an onset, perhaps a duration, and texts.
_LIST = re.compile(_ONSET + rb"(?:\x15[\d.]*)?\x14([^\0]*)")
#: What the EDF+ specification and beat detectors call a beat of no stated kind.
_BEAT_NAME = re.compile(r"qrs|r[-_ ]?(wave|onset|peak)", re.IGNORECASE)
#: Fewer one-letter notes than this are somebody's marks, not a list of beats.
_FEWEST_BEATS = 10

GapFinder = Callable[[EdfHeader, NDArray[np.float64]], NDArray[np.bool_]]


@dataclass(frozen=True)
class EdfAnnotations:
    """Times are in seconds from the first sample, or from the header's start if there is none."""

    #: How long after the header's start time the first record begins.
    delay_s: float
    notes: list[tuple[float, str]]
    beats: list[tuple[float, str]]
    #: The index and time of each record that does not go on from the one before.
    runs: list[tuple[int, float]]


def scan(header: EdfHeader, channel: EdfChannel) -> Iterator[NDArray[np.uint8]]:
    """One channel's bytes throughout the file, in blocks with a row for each record."""
    per_block = max(_SCAN_BYTES // header.record_bytes, 1)
    for first in range(0, header.n_records, per_block):
        shape = (min(per_block, header.n_records - first), header.record_bytes)
        offset = header.data_offset + first * header.record_bytes
        # A brief map reads only the pages that hold this channel.
        with reading(header.path):
            yield np.array(np.memmap(header.path, np.uint8, "r", offset, shape)[:, channel.place])


def gaps_of_a_sample(header: EdfHeader, gaps_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which of the steps between records show as gaps. Those too short to show add up."""
    fs = max(channel.samples_per_record for channel in header.signals) / header.record_s
    # Half a sample may be the rounding of a time stamp.
    late_samples = np.floor(np.cumsum(np.append(0, gaps_s)) * fs + 0.25)
    return np.diff(np.maximum.accumulate(late_samples)) > 0


def read_edf_annotations(
    header: EdfHeader, find_gaps: GapFinder = gaps_of_a_sample
) -> EdfAnnotations:
    texts: list[tuple[float, str]] = []
    onsets: list[float] = []
    for number, channel in enumerate(header.annotation_channels):
        for block in scan(header, channel):
            # Without signals, records have no place in time: only their annotations do.
            keeps_time = number == 0 and header.signals
            if keeps_time and (header.discontinuous or not onsets):
                onsets += _record_onsets(header, block if header.discontinuous else block[:1])
            texts += _texts(block)
    delay_s = onsets[0] if onsets else 0.0
    texts = [(onset - delay_s, text) for onset, text in texts if text]
    symbols = [_beat_symbol(text) for _, text in texts]
    if header.signals and sum(map(bool, symbols)) < _FEWEST_BEATS:
        symbols = ["N" if _BEAT_NAME.fullmatch(text) else "" for _, text in texts]
    marks = list(zip(texts, symbols, strict=True))
    return EdfAnnotations(
        delay_s,
        notes=[note for note, symbol in marks if not symbol],
        beats=[(onset, symbol) for (onset, _), symbol in marks if symbol],
        runs=_runs(header, onsets, find_gaps),
    )


def _texts(block: NDArray[np.uint8]) -> list[tuple[float, str]]:
    # Most records hold only their own time, and no text after a mark.
    begins_text = (block[:, :-1] == _END_OF_TEXT) & ~np.isin(block[:, 1:], (0, _END_OF_TEXT))
    content = np.pad(block[begins_text.any(axis=1)], ((0, 0), (0, 1))).tobytes()
    return [
        (float(onset), decode_field(text).strip())
        for onset, listed in _LIST.findall(content)
        for text in listed.split(b"\x14")
    ]


def _beat_symbol(text: str) -> str:
    return text if text in BEAT_NAMES else "N" if _BEAT_NAME.fullmatch(text) else ""


def _record_onsets(header: EdfHeader, block: NDArray[np.uint8]) -> list[float]:
    content, width = block.tobytes(), block.shape[1]
    matches = [_LIST.match(content, at, at + width) for at in range(0, len(content), width)]
    if header.discontinuous and not all(matches):
        raise RecordingError(f"{header.path.name} has gaps, but a record does not state its time")
    return [float(match[1]) if match else 0.0 for match in matches]


def _runs(header: EdfHeader, onsets: list[float], find_gaps: GapFinder) -> list[tuple[int, float]]:
    gaps_s = np.diff(onsets) - header.record_s
    backward = np.flatnonzero(gaps_s < -header.record_s / 2)
    if len(backward):
        raise RecordingError(
            f"{header.path.name} has records out of time order at {onsets[backward[0] + 1]:g} s"
        )
    resumed = (np.flatnonzero(find_gaps(header, gaps_s)) + 1).tolist() if len(gaps_s) else []
    return [(0, 0.0), *((record, onsets[record] - onsets[0]) for record in resumed)]
