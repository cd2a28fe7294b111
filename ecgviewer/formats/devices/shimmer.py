"""The CSV files of Shimmer's Consensys and Shimmer Capture."""

import re
from dataclasses import replace

from ecgviewer.formats.channels import millivolts_per
from ecgviewer.formats.dates import SECONDS_PER
from ecgviewer.formats.tables.table import Cells, Column, Table
from ecgviewer.formats.text.cells import trimmed
from ecgviewer.formats.text.grid import Grid
from ecgviewer.formats.text.plain import timed_table

#: A title begins with the name that the owner gave the device, which may be "ECG" or "RESP".
_LEAD = re.compile(r"(?:ECG[ _](?:LL|LA|Vx)[-_](?:RA|LA|RL)|ExG\d[ _]CH\d)(?:[ _]\d\dBIT)?", re.I)
_FORM = re.compile(r"(?:^|_)(CAL|UNCAL|RAW)$")


def read_table(grid: Grid) -> Table | None:
    """Read Consensys's rows of titles and units, or Capture's, which add the device and CAL."""
    rows = [[trimmed(cell) for cell in row] for row in grid.title_rows]
    titled = [n for n, row in enumerate(rows) if any("timestamp" in c.lower() for c in row)]
    if not titled or not any(_FORM.search(cell) for row in rows for cell in row):
        return None
    rows = [[*row, *[""] * len(grid.cells)] for row in rows[titled[0] :]]
    forms = rows[1] if len(rows) > 1 and _FORM.fullmatch(rows[1][0]) else None
    units = rows[-1] if len(rows) > 1 and rows[-1] is not forms else None
    columns = [
        Column(
            n,
            f"{rows[0][n]} RAW" if forms and forms[n] != "CAL" else rows[0][n],
            _unit(units[n]) if units else "",
            Cells.STAMPS if n in grid.stamps else Cells.NUMBERS,
        )
        for n in sorted(grid.numeric + grid.stamps)
    ]
    times = [column for column in columns if "timestamp" in column.name.lower()]
    others = [column for column in columns if column not in times]
    leads = [column for column in others if _LEAD.search(column.name)]
    leads = [lead for lead in leads if millivolts_per(lead.unit)] or leads
    signals = [replace(c, is_lead=c in leads, is_marker="marker" in c.name.lower()) for c in others]
    # The device's own clock is the steadiest; a raw one counts ticks, and wraps.
    times.sort(key=lambda c: (c.unit not in SECONDS_PER, "system" in c.name.lower()))
    return timed_table(grid, "Shimmer", signals, times)


def _unit(text: str) -> str:
    text = text.rstrip("*")  # marks the default calibration
    spelled = {"mvolts": "mV", "msecs": "ms", "no_units": "", "no units": ""}
    return spelled.get(text.lower(), text)
