"""The unit of each lead: as the user gives it, as the file states it, or by its amplitudes."""

from collections.abc import Sequence

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Channel
from ecgviewer.formats.channels import step_mv
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.formats.tables.record import TableFile

#: What the largest lead's usual two seconds may span.
_LIKELY_MV = (0.03, 30.0)
_UNITS = ("V", "mV", "µV", "nV")


def lead_units(
    source: SignalFile, channels: Sequence[Channel], leads: Sequence[int], given: str | None
) -> tuple[dict[int, str], list[str]]:
    """The unit by each lead's index, and what is in doubt."""
    if given and not step_mv(given):
        raise RecordingError(f"{given!r} is not a unit of voltage, such as mV or 2.93 µV")
    units, doubts = {n: given or channels[n].unit for n in leads}, []
    if isinstance(source, TableFile):
        if unstated := [n for n in leads if not units[n]]:
            span = _usual_span(source, unstated) or 1
            unit = next((u for u in _UNITS if span * gain_of("", u) < _LIKELY_MV[1]), _UNITS[-1])
            units |= dict.fromkeys(unstated, unit)
            doubts.append(f"The file states no unit; judging by the amplitudes it is {unit}")
        elif known := [n for n in leads if step_mv(units[n])]:
            unit = units[known[0]]
            span = _usual_span(source, known) * gain_of(channels[known[0]].unit, unit)
            if span and not _LIKELY_MV[0] < span < _LIKELY_MV[1]:
                height = f"{span:,.0f}" if span > 1 else f"{span:.2g}"
                doubts.append(f"Read in {unit}, the beats are {height} mV high, which is unlikely")
    if names := ", ".join(channels[n].name for n in leads if not step_mv(units[n])):
        doubts.append(f"No unit of voltage is stated for {names}: amplitudes may be wrong")
    return units, doubts


def gain_of(stated: str, used: str) -> float:
    """From what a reader gives, which went by the `stated` unit, to millivolts."""
    return (step_mv(used) or 1) / (step_mv(stated) or 1)


def _usual_span(source: SignalFile, leads: Sequence[int]) -> float:
    pieces = (source.excerpts(n, 2, 50) for n in leads)
    spans = np.array([[np.ptp(p) if len(p) else 0 for p in own] for own in pieces]).max(axis=0)
    return float(np.median(spans[spans > 0])) if spans.any() else 0.0
