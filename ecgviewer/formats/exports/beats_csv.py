"""The beats as a table, one a line."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.labels import PLAIN_SYMBOLS
from ecgviewer.core.recording import Recording
from ecgviewer.formats.atomic import replacing

COLUMNS = ("sample", "time_s", "clock", "symbol", "group", "confidence", "rr_ms", "source")

_SOURCES = np.array([origin.name.lower() for origin in sorted(Origin)])
#: Small enough that a thread writing the file lets the window run between pieces.
_PIECE = 4096

#: A column, with a row of ASCII codes for each cell. Zeros are padding.
Characters = NDArray[np.uint8]


def write_beats_csv(
    path: Path,
    recording: Recording,
    beats: Beats,
    rr_s: NDArray[np.float64],
) -> None:
    """`rr_s` has each beat's interval, NaN where it has none.

    No cell holds text from a user or a file, so a spreadsheet finds no formula to run.
    """
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(f"{','.join(COLUMNS)}\n".encode("ascii"))
        for start in range(0, len(beats), _PIECE):
            rows = slice(start, start + _PIECE)
            file.write(_lines(recording, beats, rr_s, rows))


def _lines(recording: Recording, beats: Beats, rr_s: NDArray[np.float64], rows: slice) -> bytes:
    time_s = beats.sample[rows] / recording.fs
    clock = np.full(len(time_s), "")
    if recording.start_time:
        start = np.datetime64(recording.start_time.replace(tzinfo=None), "ms")
        shifts = (c.shift_s * (beats.sample[rows] >= c.sample) for c in recording.clock_changes)
        clock_s = time_s + sum(shifts)
        clock = np.datetime_as_string(start + np.round(1000 * clock_s).astype("timedelta64[ms]"))
        if recording.start_time.date() == UNKNOWN_DATE:
            clock = np.char.partition(clock, "T")[:, 2]
    columns = (
        _numbers(beats.sample[rows], 0),
        _numbers(time_s, 3),
        _words(clock),
        _words(beats.symbol[rows]),
        _words(PLAIN_SYMBOLS[beats.group[rows]]),
        _numbers(beats.confidence[rows], 3),
        _numbers(1000 * rr_s[rows], 1),
        _words(_SOURCES[beats.origin[rows]]),
    )
    comma = np.full((len(time_s), 1), ord(","), np.uint8)
    lines = np.hstack([part for column in columns for part in (column, comma)])
    lines[:, -1] = ord("\n")
    return lines[lines > 0].tobytes()


def _words(words: NDArray[np.str_]) -> Characters:
    return np.ascontiguousarray(words).view(np.uint32).reshape(len(words), -1).astype(np.uint8)


def _numbers(values: NDArray[np.number], decimals: int) -> Characters:
    """Values from zero up; NaN is left empty. Python formats them four times as slowly."""
    known = np.isfinite(values)
    scaled = np.where(known, values, 0).astype(np.float64) * 10**decimals
    # Scaling has lost which side of a half these lie on, as many times do at 400 Hz.
    halves = np.flatnonzero(scaled % 1 == 0.5)
    scaled[halves] = [round(value, decimals) * 10**decimals for value in values[halves].tolist()]
    left, places = np.rint(scaled).astype(np.int64), []
    for place in range(max(len(str(left.max())), decimals + 1)):
        shown = (left > 0) | (place <= decimals)
        left, digit = np.divmod(left, 10)
        places.append((digit + ord("0")) * shown)
    if decimals:
        places.insert(decimals, np.full(len(left), ord(".")))
    return np.array(places[::-1], np.uint8).T * known[:, None]
