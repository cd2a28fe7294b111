"""Tables with a row for each beat, which people take for an ECG because a heart made them."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.channel_looks import EXCERPT_S, Look, look_of
from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.tables.table import Table

_RR_LIST = "a list of RR intervals"
_BEAT_TIMES = "a list of beat times"
_RR_LIMITS_S = (0.25, 2.5)
_FEWEST_ROWS = 8


def list_of_beats(table: Table, values: NDArray[np.float64]) -> str:
    """What the table seems to be, or "" if it may hold samples.

    `values` are the first rows of its signals, and then of its time column if it has one.
    """
    values = values[:20_000]
    values = values[(np.abs(values) < 1e20).all(axis=1)]
    named = (c.is_lead or (c.is_named and ecg_rank(c.name, c.unit) == 2) for c in table.signals)
    if len(values) < _FEWEST_ROWS or table.fs or any(named):
        return ""
    columns = list(values.T)
    intervals = [seconds for column in columns if (seconds := _as_intervals(column)) is not None]
    for column in columns:
        between = _as_intervals(np.diff(column))
        if between is not None and any(_are_the_same(between, rr) for rr in intervals):
            return _RR_LIST
    if len(columns) > 1:
        return ""
    if (np.diff(columns[0]) > 0).all():
        return _BEAT_TIMES
    if intervals and not _may_be_samples(columns[0]):
        return f"{_RR_LIST} (if its numbers are samples, give the column the title ECG)"
    return ""


def _as_intervals(values: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The values in seconds, if nearly all are as long as heartbeats when taken as s or ms."""
    for seconds in (values, values / 1000):
        is_possible = (seconds > _RR_LIMITS_S[0]) & (seconds < _RR_LIMITS_S[1])
        if is_possible.mean() > 0.95 and np.ptp(seconds) > 0:
            return seconds
    return None


def _are_the_same(between: NDArray[np.float64], rr: NDArray[np.float64]) -> bool:
    """Compare two lists of intervals, of which one may be a row ahead."""
    return any((np.abs(between - own) < 0.003).mean() > 0.8 for own in (rr[1:], rr[:-1]))


def _may_be_samples(values: NDArray[np.float64]) -> bool:
    """Tell a converter's numbers from intervals of the same size: a wave rises for a while."""
    steps = np.diff(values)
    persistence = steps[1:] @ steps[:-1] / (steps @ steps)
    if persistence > 0.7:
        return True
    # An early beat and its pause look like a QRS, but turn back from one row to the next.
    large = np.where(np.abs(steps) > np.percentile(np.abs(steps), 99.5) / 3, steps, 0)
    is_jagged = large[1:] @ large[:-1] < -0.3 * (large @ large)
    for fs in () if is_jagged else (125, 250, 500, 1000):
        pieces = np.array_split(values.astype(np.float32), int(len(values) / EXCERPT_S / fs) or 1)
        if look_of(pieces, fs) is Look.ECG:
            return True
    return False
