"""Numbers and times as they are spelled in the cells of a text file."""

import math
import re
import unicodedata
from datetime import date, datetime

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.formats.dates import parse_date, parse_start

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "--", "–", "—", "?", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|[a-z/0]+[!?])")
_ACCOUNTING_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_PADDING = "\0 \t\u00a0\u202f\u200b\ufeff\x1a'\""
_SIGNS = str.maketrans({"−": "-", "–": "-", "'": "", "’": ""})
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ]\d{3})+(,\d*)?"),
}
_CLOCK = re.compile(
    r"\[?(?:([\w ,./-]{6,20}?)[ T])?(?:(\d{1,4}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)"
    r" ?([ap]m)?(?: (\S{8,10}?))?\]?",
    re.ASCII | re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ Tt]\d\d:\d\d:\d\d")
_EPOCH = datetime(1970, 1, 1)


def trimmed(cell: str) -> str:
    return cell.strip(_PADDING)


def is_missing(cell: str) -> bool:
    text = trimmed(cell).lower()
    return text in _MISSING or _SPREADSHEET_ERROR.fullmatch(text) is not None


def parse_number(cell: str, decimal_mark: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is not a number."""
    if is_missing(cell):
        return math.nan
    cell = unicodedata.normalize("NFKC", trimmed(cell)).translate(_SIGNS)
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    if grouped := _GROUPED[decimal_mark].fullmatch(cell):
        cell = cell.replace(grouped[1][0], "")
    if "_" in cell:  # Python's own grouping, which would make a number of the name 2024_05
        raise ValueError(cell)
    return float(cell.replace(decimal_mark, "."))


def parse_stamp(cell: str) -> float:
    """A date and time, a time of day or minutes:seconds, as seconds. NaN and errors as above."""
    cell = trimmed(cell)
    if _ISO.match(cell):
        moment = datetime.fromisoformat(cell.upper())
        return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
    if is_missing(cell):
        return math.nan
    match = _CLOCK.fullmatch(cell)
    if not match:
        raise ValueError(cell)
    hours = _hour_of_day(int(match[2] or 0), match[5])
    return hours * 3600 + int(match[3]) * 60 + float(match[4].replace(",", "."))


def parse_wall_clock(cell: str) -> float:
    """As `parse_stamp`, but as the clock read, whatever its zone. NaN if it is no time."""
    try:
        return parse_stamp(re.sub(r"(?<=\d) ?(Z|[-+]\d\d:?\d\d)$", "", trimmed(cell)))
    except ValueError:
        return math.nan


def moment_in(text: str) -> datetime | None:
    """The date and time in a cell or heading line, by the recorder's own clock."""
    match = re.search(
        r"(?:(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}),?[ T])?(\d{1,2}:\d\d:\d\d(?:[.,]\d+)?)( ?[ap]m)?",
        text,
        re.ASCII | re.IGNORECASE,
    )
    if not match:
        return None
    hours, _, rest = match[2].partition(":")
    hour = _hour_of_day(int(hours), (match[3] or "").strip())
    return parse_start(_only_date(match[1] or "") or UNKNOWN_DATE, f"{hour}:{rest}")


def _hour_of_day(hours: int, half: str | None) -> int:
    return hours % 12 + 12 * (half.lower() == "pm") if half else hours


def _only_date(text: str) -> date | None:
    """The date, unless it has two readings: 01/02/2024 is in January or February, by country."""
    month_first = re.sub(r"^(\d\d?)/(\d\d?)/", r"\2/\1/", text)
    readings = {parse_date(text), parse_date(month_first)} - {None}
    return readings.pop() if len(readings) == 1 else None
