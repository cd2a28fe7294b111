"""Asking for a time in the recording."""

import re
from datetime import datetime
from itertools import pairwise

from PySide6.QtWidgets import QLineEdit, QWidget

from ecgviewer.core.clock import format_clock
from ecgviewer.core.recording import Recording
from ecgviewer.ui.dialogs.form import InputError, ask

_DAY_S = 86_400
_TIME = re.compile(r"(?:day\s*(\d{1,3})\s+)?(\d{1,4})[:.](\d\d?)(?:[:.](\d\d?))?", re.IGNORECASE)


def ask_time(parent: QWidget, recording: Recording, now: int) -> int | None:
    """The sample to go to."""
    start_time = recording.start_time
    entry = QLineEdit(format_clock(recording.clock_s(now), start_time))
    entry.selectAll()

    def answer() -> int:
        return round(seconds_at(entry.text(), recording) * recording.fs)

    explanation = (
        f"The recording runs {_extent(start_time, recording.clock_s(recording.n_samples))}."
    )
    return ask(parent, "Go to Time", explanation, [("&Time", entry)], answer, "Go")


def seconds_at(text: str, recording: Recording) -> float:
    """As `parse_time`, following changes of the clock. A time that comes twice means the first."""
    edges = [0, *(change.sample for change in recording.clock_changes), recording.n_samples]
    pieces = [
        (a / recording.fs, b / recording.fs, recording.clock_s(a)) for a, b in pairwise(edges)
    ]
    latest_s = max(clock_s + stop_s - start_s for start_s, stop_s, clock_s in pieces)
    wanted_s = parse_time(text, recording.start_time, latest_s)
    for start_s, stop_s, clock_s in pieces:
        if 0 <= wanted_s - clock_s <= stop_s - start_s:
            return start_s + wanted_s - clock_s
    raise InputError(f"The recording's clock jumps over “{text}”.")


def parse_time(text: str, start_time: datetime | None, duration_s: float) -> float:
    """Seconds from the start, for a time as `format_clock` writes it; seconds may be left out.

    A time of day without a day means its first occurrence. Where hours and minutes would lie
    beyond the end of a recording without a clock, they are read as minutes and seconds.
    """
    match = _TIME.fullmatch(text.strip())
    day, hours, minutes, seconds = (int(part or 0) for part in match.groups()) if match else [0] * 4
    if not match or minutes > 59 or seconds > 59 or (start_time and hours > 23):
        raise InputError(f"“{text}” is not a time such as 14:30 or 14:30:05.")
    elapsed_s = 3600 * hours + 60 * minutes + seconds + max(day - 1, 0) * _DAY_S
    if start_time:
        elapsed_s -= 3600 * start_time.hour + 60 * start_time.minute + start_time.second
        elapsed_s = elapsed_s if day else elapsed_s % _DAY_S
    elif elapsed_s > duration_s and not day and match[4] is None:
        elapsed_s //= 60
    if not 0 <= elapsed_s <= duration_s:
        raise InputError(f"“{text}” is outside the recording, {_extent(start_time, duration_s)}.")
    return elapsed_s


def _extent(start_time: datetime | None, duration_s: float) -> str:
    return f"from {format_clock(0, start_time)} to {format_clock(duration_s, start_time)}"
