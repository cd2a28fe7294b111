"""Where a table's rows lie in time: its gaps, its stops, and the changes of its clock."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

from ecgviewer.formats.segments import Segment
from ecgviewer.formats.tables.conversion import Facts
from ecgviewer.formats.tables.table import Table

_HOUR_S = 3600
#: Stands for a stop whose length is unknown, or too long to be shown.
_SHORT_STOP_S = 2.0
#: A clock on the wall that differs by less from the samples' own time is only late.
LEAST_CLOCK_CHANGE_S = 1200


@dataclass(frozen=True)
class Axis:
    segments: list[Segment]
    #: Rows that were lost, not counting the time for which the recorder was stopped.
    n_lost: int
    n_gaps: int
    #: The row from which the clock shows so many seconds more.
    clock_changes: list[tuple[int, float]]
    #: Notes that tell where recordings were joined.
    notes: list[tuple[int, str]]


def sample_of(segments: list[Segment], row: int) -> int:
    segment = segments[bisect_right(segments, row, key=lambda s: s.stored) - 1]
    return segment.start + row - segment.stored


def lay_out_rows(table: Table, facts: Facts, fs: float) -> Axis:
    """Place the rows in time at `fs`, the file's own rate, so that the user's moves no sample."""
    lost: Counter[int] = Counter()
    for row, count in facts.gaps:
        lost[row] += count
    changes = _clock_changes(facts, lost, fs)
    n_lost, n_gaps = lost.total(), len(+lost)
    notes, shifted_s = [], 0.0
    for row, stated in facts.resumptions:
        start = datetime.fromisoformat(stated) if stated else None
        elapsed_s = (row + sum(count for at, count in lost.items() if at <= row)) / fs
        stop_s = None
        if start and table.start_time:
            stop_s = (start - table.start_time) / timedelta(seconds=1) - shifted_s - elapsed_s
        is_shown = stop_s is not None and -1 < stop_s <= table.longest_stop_s
        lost[row] += max(round((stop_s or 0) * fs), 1) if is_shown else round(_SHORT_STOP_S * fs)
        if not is_shown:
            notes.append((row, f"Recorded {start:%Y-%m-%d %H:%M:%S}" if start else "Next block"))
        if not is_shown and stop_s is not None:
            changes.append((row, stop_s - _SHORT_STOP_S))
            shifted_s += stop_s - _SHORT_STOP_S
    firsts = sorted({0, *(row for row in +lost if row < facts.n_rows)})
    segments, end = [], 0
    for first, stop in zip(firsts, [*firsts[1:], facts.n_rows], strict=True):
        start_sample = end + lost[first]
        end = start_sample + stop - first
        segments.append(Segment(start_sample, end, first))
    return Axis(segments, n_lost, n_gaps, sorted(changes), notes)


def _clock_changes(facts: Facts, lost: Counter[int], fs: float) -> list[tuple[int, float]]:
    """The jumps of the clock that no gap explains. Takes out of `lost` what is no gap."""
    changes = []
    for row, jump_s, time_of_day_s in facts.clock_jumps:
        gap_s = lost[row] / fs
        # Where the clock is the only time column, summer time looks like an hour without rows.
        if abs(gap_s - _HOUR_S) < 5 and time_of_day_s % _HOUR_S < 5:
            lost[row] = gap_s = 0
        if abs(jump_s - gap_s) > LEAST_CLOCK_CHANGE_S:
            shift_s = jump_s - gap_s
            in_quarters = round(shift_s / 900) * 900.0
            changes.append((row, in_quarters if abs(in_quarters - shift_s) < 30 else shift_s))
    return changes
