"""OpenSignals, the program of BITalino and biosignalsplux boards. Its heading is a line of JSON."""

import json
import re
from dataclasses import replace
from datetime import datetime
from typing import Any

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.dates import parse_date, parse_start
from ecgviewer.formats.tables.table import Column, Table
from ecgviewer.formats.text.grid import Grid
from ecgviewer.formats.text.table_blocks import TextRows

#: The supply voltage over the ECG sensor's gain, in µV, from PLUX's data sheets.
_BITALINO_RANGE_UV = 3.3e6 / 1100
_PLUX_RANGE_UV = 3e6 / 1019
_UNNAMED_SENSORS = ("RAW", "CUSTOM")


def read_table(grid: Grid) -> Table | None:
    line = next((line for line in grid.heading if "{" in line and "sampling rate" in line), None)
    if not line or not any("opensignals" in s.lower() or "EndOfHeader" in s for s in grid.heading):
        return None
    try:
        return _table(grid, _devices(line))
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, ArithmeticError) as error:
        raise RecordingError(f"The OpenSignals heading of {grid.path.name} is damaged") from error


def _devices(line: str) -> list[dict[str, Any]]:
    text = line[line.index("{") : line.rindex("}") + 1]
    if text.startswith('{""'):  # a spreadsheet has saved the line as one cell
        text = text.replace('""', '"')
    return sorted(json.loads(text).values(), key=lambda device: device.get("position", 0))


def _table(grid: Grid, devices: list[dict[str, Any]]) -> Table:
    columns: list[Column] = []
    for device in devices:  # several stand side by side
        columns += _columns(device, len(columns))
    if len(columns) > len(grid.cells):
        raise RecordingError(
            f"The OpenSignals heading of {grid.path.name} names {len(columns)} columns, "
            f"but its rows have {len(grid.cells)}"
        )
    counters = [column for column in columns if column.name == "nSeq"]
    signals = [column for column in columns if column.name not in ("nSeq", "Time")]
    guesses: tuple[str, ...] = ()
    if not any(column.is_lead for column in signals) and any(c.zero for c in signals):
        guesses = ("The heading names no sensor; the unit is that of the maker's own ECG sensor",)
    return Table(
        path=grid.path,
        kind="OpenSignals",
        signals=signals,
        blocks=TextRows(grid).blocks,
        counter=counters[0] if counters else None,
        fs=float(devices[0]["sampling rate"]),
        start_time=_start_time(devices[0]),
        guesses=guesses,
    )


def _columns(device: dict[str, Any], first_index: int) -> list[Column]:
    """Name the columns: the counter, the digital lines, and last the analogue channels."""
    names = [str(name) for name in device["column"]]
    sensors = [str(sensor).upper() for sensor in device.get("sensor", [])]
    n_digital = len(names) - len(sensors or device.get("label", []))
    is_bitalino = "bitalino" in str(device.get("device", "")).lower()
    # BITalino lists the bits of all columns, and biosignalsplux those of the analogue ones.
    bits = device.get("resolution") or []
    bits = bits if isinstance(bits, list) else [bits] * len(names)
    bits = ([None] * len(names) + bits)[-len(names) :]
    columns = []
    for n, name in enumerate(names):
        column = Column(first_index + n, name, is_lead=False)
        sensor = sensors[n - n_digital] if sensors and n >= n_digital else ""
        if n < n_digital:
            column = replace(column, is_marker=bool(re.fullmatch(r"I\d|DI", name)))
        elif "ECG" in sensor or sensor.startswith(_UNNAMED_SENSORS) or not sensor:
            column = replace(column, is_lead="ECG" in sensor or None, is_named=False)
            if not device.get("convertedValues"):
                levels = 2 ** min(int(bits[n] or (10 if is_bitalino else 16)), 32)
                step_uv = (_BITALINO_RANGE_UV if is_bitalino else _PLUX_RANGE_UV) / levels
                column = replace(column, unit=f"{step_uv:.5g} µV", zero=levels / 2)
            elif column.is_lead:
                column = replace(column, unit="mV")
        columns.append(column)
    return columns


def _start_time(device: dict[str, Any]) -> datetime | None:
    # No part has leading zeros, not even the milliseconds: 7:3:47.29 is 07:03:47.029.
    time, _, milliseconds = str(device.get("time", "")).partition(".")
    return parse_start(parse_date(str(device.get("date", ""))), f"{time}.{milliseconds:0>3}")
