"""What the lines above a table of samples say: rate, start, unit and the columns' names."""

import re
from collections.abc import Sequence
from datetime import datetime

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.dates import SECONDS_PER
from ecgviewer.formats.text.cells import moment_in, trimmed

_NUMBER = r"(?<![\d.])(\d{1,6}(?:[.,]\d+)?)"
_NAMED_RATE = re.compile(
    rf"(?:sampl\w*[ _-]?(?:rate|freq\w*)|\bfs|\bsrate)[\W_]*(?:hz)?\W*{_NUMBER}\s*(k(?=hz))?"
)
#: Apple Health translates the name of the field, so a bare frequency counts too.
_ANY_RATE = re.compile(rf"{_NUMBER}\W?(k?)(?:hz\b|her[tzc]|гц|герц|ヘルツ|赫|sps\b|samples/s)")
_OTHER_FREQUENCY = re.compile(r"filt|notch|mains|pass|band|power|cut")
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[\[(]([^\])]*)[\])]|[ _/]+(?:in )?(\w+))")


def stated_rate(lines: Sequence[str], *, named: bool = False) -> float | None:
    """The rate in a heading. With `named`, it must be called the sampling rate."""
    lowered = [line.lower() for line in lines]
    matches = [_NAMED_RATE.search(line) for line in lowered]
    if not named:
        matches += [_ANY_RATE.search(line) for line in lowered if not _OTHER_FREQUENCY.search(line)]
    match = next(filter(None, matches), None)
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def stated_start(lines: Sequence[str]) -> datetime | None:
    candidates = (line for line in lines if not re.search("(?i)birth|export|creat|generat", line))
    moments = filter(None, map(moment_in, candidates))
    return next((moment for moment in moments if moment.date() != UNKNOWN_DATE), None)


def stated_unit(lines: Sequence[str]) -> str:
    """The unit of voltage in a line such as "Unit,µV", in any language."""
    for line in lines:
        words = [word for word in re.split(r"[\s,;:=|\"'#]+", line) if word]
        if len(words) == 2 and millivolts_per(words[1]) and words[1].lower() != "v":
            return words[1]
        if len(words) == 2 and words[0].lower() in ("unit", "units"):
            return words[1]
    return ""


def stated_lead(lines: Sequence[str]) -> str:
    matches = (re.match(r"(?i)\W*lead\W*[,;:\t]\W*(\w[\w ]{0,20})", line) for line in lines)
    return next((match[1].strip() for match in matches if match), "")


def column_titles(rows: Sequence[list[str]], width: int) -> list[tuple[str, str]]:
    """The name and unit of each column, from the last rows of the heading; blank if it has none."""
    rows = [[trimmed(cell.lstrip("#% ")) for cell in row] for row in rows[-2:]]
    units = [cell.strip("[]()") for cell in rows[-1]] if rows else []
    is_units_row = any(map(millivolts_per, units)) and all(
        _is_unit(unit) or len(unit) < 5 or ":" in unit for unit in units
    )
    if is_units_row and units[0].lower() != "unit":
        rows.pop()
    else:
        units = []
    names = rows[-1] if rows else []
    line = [",".join(names)]
    is_field = (width == 1 and stated_rate(line)) or (len(names) == 2 and stated_unit(line))
    if is_field or len(names) < width or any(names[width:]):
        names = []
    names, units = ([*cells, *[""] * width][:width] for cells in (names, units))
    return [
        (name, unit) if unit else _split_unit(name) for name, unit in zip(names, units, strict=True)
    ]


def _is_unit(text: str) -> bool:
    return millivolts_per(text) is not None or text.lower() in SECONDS_PER


def _split_unit(title: str) -> tuple[str, str]:
    """The titles "ecg [uV]" and "time_ms" hold a unit, but "ECG (II)" and "Lead V" do not."""
    match = _NAME_AND_UNIT.fullmatch(title)
    unit = (match[2] or match[3] or "").strip() if match else ""
    if match and _is_unit(unit) and (match[2] or unit.lower() != "v"):
        return match[1], unit
    return title, ""
