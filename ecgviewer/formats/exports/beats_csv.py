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
            file.write(_lines(recording, beats, rr_s, rows).encode("ascii"))


def _lines(recording: Recording, beats: Beats, rr_s: NDArray[np.float64], rows: slice) -> str:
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
        beats.sample[rows],
        time_s,
        clock,
        beats.symbol[rows],
        PLAIN_SYMBOLS[beats.group[rows]],
        beats.confidence[rows],
        1000 * rr_s[rows],
        _SOURCES[beats.origin[rows]],
    )
    cells = zip(*(column.tolist() for column in columns), strict=True)
    return "".join(map("%d,%.3f,%s,%s,%s,%.3f,%.1f,%s\n".__mod__, cells)).replace(",nan,", ",,")
