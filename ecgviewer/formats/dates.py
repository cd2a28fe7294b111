"""Start times, in the spellings that recorders and converters use."""

import re
from bisect import bisect_left
from datetime import date, datetime, time, timedelta
from time import localtime

from ecgviewer.core.clock import UNKNOWN_DATE

SECONDS_PER = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanos", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}

_DAY_S = 86_400
# Not strptime's %b, which follows the computer's language.
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(r"(\d{1,4})[-/. ](\d{1,2}|[a-z]{3,9})[-/. ](\d{1,4})", re.ASCII)
_TIME = re.compile(r"(\d{1,2})[:.](\d{1,2})[:.](\d{1,2})([.,]\d+)?", re.ASCII)


def parse_date(text: str) -> date | None:
    """A date with the day or a four-digit year first; None for anything else."""
    match = _DATE.fullmatch(text.strip().lower())
    if not match:
        return None
    day, month, year = match.groups()[::-1] if len(match[1]) == 4 else match.groups()
    # Two-digit years turn over at 1985, as in EDF.
    century = 0 if len(year) > 2 else 1900 if int(year) >= 85 else 2000
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        found = date(century + int(year), number, int(day))
    except ValueError:
        return None
    # De-identified databases shift dates by centuries; beyond that, date arithmetic overflows.
    return found if 1800 < found.year < 9000 else None


def parse_start(day: date | None, time_text: str) -> datetime | None:
    """The moment on `day` that a time such as 8:26:04.5 names; None if either is unknown."""
    match = _TIME.fullmatch(time_text.strip())
    if day is None or not match:
        return None
    try:
        moment = datetime.combine(day, time(int(match[1]), int(match[2]), int(match[3])))
    except ValueError:
        return None
    if day == UNKNOWN_DATE and moment.time() == time():
        return None  # what writers put for an unknown time, and how elapsed time starts
    return moment + timedelta(seconds=float((match[4] or "0").replace(",", ".")))


def local_clock_changes(start: datetime, duration_s: float) -> list[tuple[float, float]]:
    """When, in seconds after `start`, this computer's time zone shifts, and by how many seconds."""

    def offset_s(elapsed_s: int) -> int:
        return localtime(origin + elapsed_s).tm_gmtoff

    if not 1971 < start.year < 2200:  # beyond which some systems know no time zones
        return []
    origin, changes = int(start.timestamp()), []
    for first in range(0, int(duration_s), _DAY_S):
        day, before = range(first, min(first + _DAY_S, int(duration_s)) + 1), offset_s(first)
        if shift_s := offset_s(day[-1]) - before:
            at = day[bisect_left(day, True, key=lambda second: offset_s(second) != before)]
            changes.append((at - start.microsecond / 1e6, float(shift_s)))
    return changes


def rate_of(period_s: float) -> float:
    """The rate that a period with six digits stands for: 0.00333333 s is 300 Hz."""
    fs = 1 / period_s
    return float(round(fs)) if abs(round(fs) - fs) < 2e-5 * fs else fs
