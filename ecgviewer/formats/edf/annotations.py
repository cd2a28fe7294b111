"""What an EDF+ file says in its annotation signals: the time of each record, notes and beats."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.formats.edf.header import EdfChannel, EdfHeader
from ecgviewer.formats.signal_file import decode_text, reading

_SCAN_BYTES = 1 << 25
_END_OF_TEXT = 20
_ONSET = rb"([+-]\d{1,12}(?:\.\d*)?)"
#: A time-stamped annotation list: an onset, perhaps a duration, and texts.
_LIST = re.compile(_ONSET + rb"(?:\x15[\d.]*)?\x14([^\0]*)")
#: The texts that stand for a beat: WFDB's symbols, and the names that beat detectors write.
_BEAT_TEXTS = {symbol: symbol for symbol in BEAT_NAMES} | dict.fromkeys(
    ["QRS", "R-onset", "R-peak", "R peak"], "N"
)
#: Fewer one-letter notes than this are somebody's marks, not a list of beats.
_FEWEST_BEATS = 10


@dataclass(frozen=True)
class EdfAnnotations:
    """Times are in seconds from the start of the first data record."""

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


def read_edf_annotations(header: EdfHeader) -> EdfAnnotations:
    texts: list[tuple[float, str]] = []
    onsets: list[float] = []
    for number, channel in enumerate(c for c in header.channels if c.holds_annotations):
        for block in scan(header, channel):
            keeps_time = number == 0
            if keeps_time and (header.discontinuous or not onsets):
                onsets += _record_onsets(header, block if header.discontinuous else block[:1])
            # Most records hold only their own time, which ends with two marks.
            block = block[(block == _END_OF_TEXT).sum(axis=1) > 2 * keeps_time]
            for onset, listed in _LIST.findall(np.pad(block, ((0, 0), (0, 1))).tobytes()):
                texts += [
                    (float(onset), decode_text(t).strip()) for t in listed.split(b"\x14") if t
                ]
    delay_s = onsets[0] if onsets else 0.0
    texts = [(onset - delay_s, text) for onset, text in texts if text]
    beats = [(onset, _BEAT_TEXTS[text]) for onset, text in texts if text in _BEAT_TEXTS]
    if len(beats) < _FEWEST_BEATS:
        return EdfAnnotations(delay_s, texts, [], _runs(header, onsets))
    notes = [(onset, text) for onset, text in texts if text not in _BEAT_TEXTS]
    return EdfAnnotations(delay_s, notes, beats, _runs(header, onsets))


def _record_onsets(header: EdfHeader, block: NDArray[np.uint8]) -> list[float]:
    content, width = block.tobytes(), block.shape[1]
    matches = [_LIST.match(content, at, at + width) for at in range(0, len(content), width)]
    if header.discontinuous and not all(matches):
        raise RecordingError(f"{header.path.name} has gaps, but a record does not state its time")
    return [float(match[1]) if match else 0.0 for match in matches]


def _runs(header: EdfHeader, onsets: list[float]) -> list[tuple[int, float]]:
    gaps_s = np.diff(onsets) - header.record_s
    backward = np.flatnonzero(gaps_s < -header.record_s / 2)
    if len(backward):
        raise RecordingError(
            f"{header.path.name} has records out of time order at {onsets[backward[0] + 1]:g} s"
        )
    # Less than this is the rounding of a time stamp.
    resumed = (np.flatnonzero(gaps_s > 0.005) + 1).tolist()
    return [(0, 0.0), *((record, onsets[record] - onsets[0]) for record in resumed)]
