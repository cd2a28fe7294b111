"""The sampling period and the lost rows that a stretch of time stamps shows.

A device's own stamps are exact but for rounding, so each long step is a gap. A phone's or a
computer's tell when a packet arrived: they come in bursts, and late. There a long step is a gap
only if the stamps never catch up. Times may be in any unit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

#: Stamps that are late have this many rows in which to catch up.
CATCH_UP_ROWS = 8000
_LONGEST_BURST_ROWS = 600


@dataclass(frozen=True)
class StampFit:
    period: float
    #: For each step from one stamp to the next, the rows that were lost in it.
    lost: NDArray[np.int64]
    is_exact: bool
    #: How far a stamp may be from its sample's time.
    error: float


def fit_stamps(counts: NDArray[np.int64], steps: Floats, stated: float | None) -> StampFit:
    """`counts` are the rows, and `steps` the times, from each stamp to the next that differs.

    `stated` is the period that the heading or the user gives. It settles what the stamps leave
    open: a packet that came late looks like one that came after a loss.
    """
    period, rounding = _usual_period(counts, steps, stated)
    excess = steps - counts * period
    is_shared = (counts > 1).mean() > 0.005
    # Where rows share a stamp, it is not known to the row which of them it belongs to.
    doubt_rows = np.maximum(np.clip(0.9 * np.percentile(counts, 90), 1.5, 4), 0.01 * counts)
    slack = np.maximum((doubt_rows if is_shared else 0.5) * period, 0.99 * rounding)
    late, early = excess >= slack, excess <= -slack
    is_steady = (late | early).mean() < 0.3 and not _are_bursts(counts, steps, late, period, stated)
    if not is_steady or early.sum() > 0.1 * late.sum():
        return _fit_arrivals(counts, steps, period if is_steady else None)
    period = float(steps[~late & ~early].sum() / counts[~late & ~early].sum())
    error = max(rounding, np.percentile(np.abs(steps - counts * period)[~late & ~early], 99))
    if error > 1.2 * period:
        return _fit_arrivals(counts, steps, period)
    lateness = np.cumsum(np.append(0, np.where(late | early, steps - counts * period, 0)))
    lost = np.where(late, _whole_rows(np.diff(_least_ahead(lateness, counts)) / period, counts), 0)
    # Across short gaps, whose rows are counted for sure, the rounding of the stamps cancels out.
    sure = ~early & (lost < 20) & (late == (lost > 0))
    return StampFit(
        float(steps[sure].sum() / (counts + lost)[sure].sum()), lost, True, float(error)
    )


def _usual_period(
    counts: NDArray[np.int64], steps: Floats, stated: float | None
) -> tuple[float, float]:
    """The period between gaps, and how much of it rounding may add to a step."""
    usual = float(np.percentile((steps / counts)[steps > 0], 50, method="lower"))
    rounding = min(_last_digit(steps), usual)
    off = np.abs(steps - counts * usual)
    is_near = off <= np.maximum(1.01 * rounding, 0.25 * counts * usual)
    if rounding > 0.9 * usual and (counts == 1).mean() > 0.995:
        # A step of two digits is a lost row, unless such steps come as evenly as rounding's do.
        spacing = np.diff(np.flatnonzero(is_near & (off > usual / 2)))
        low, high = np.percentile(spacing, [10, 90]) if len(spacing) > 2 else (0, np.inf)
        is_uneven = high - low > max(1, 0.2 * low) and len(spacing) < 0.2 * len(steps)
        if is_uneven or (stated and abs(stated / usual - 1) < 1e-3):
            is_near = off <= usual / 2
    return float(steps[is_near].sum() / counts[is_near].sum()), rounding


def _last_digit(steps: Floats) -> float:
    """The largest power of ten of which nearly all steps are multiples."""
    some = steps[:2000]
    highest = int(np.floor(np.log10(np.median(some[some > 0] if (some > 0).any() else 1) * 1.01)))
    for digit in 10.0 ** np.arange(highest, highest - 4, -1):
        if (np.abs(some / digit - np.rint(some / digit)) < 0.002).mean() > 0.95:
            return float(digit)
    return 0.0


def _are_bursts(
    counts: NDArray[np.int64],
    steps: Floats,
    late: NDArray[np.bool_],
    period: float,
    stated: float | None,
) -> bool:
    """Whether the short steps show how fast rows were delivered, and not how fast sampled."""
    rows_between = np.diff(np.cumsum(counts)[late])
    if len(rows_between) < 2 or np.median(rows_between) > _LONGEST_BURST_ROWS:
        return False
    with_waits = period + np.median(steps[late]) / np.median(rows_between)
    if stated and abs(np.log(with_waits / stated)) < abs(np.log(period / stated)):
        return abs(period / stated - 1) > 0.03
    return bool(with_waits > 2 * period) and not (stated and abs(period / stated - 1) < 0.03)


def _fit_arrivals(counts: NDArray[np.int64], steps: Floats, period: float | None) -> StampFit:
    rows, times = np.cumsum(np.append(0, counts)), np.cumsum(np.append(0, steps))
    # The last row before each wait is the one that was delayed least.
    is_end = np.append(steps / counts >= 0.75 * (period or _rough_period(rows, steps)), True)
    ends = np.flatnonzero(is_end) if is_end.sum() > 2 else np.arange(len(rows))
    if period is None:
        span = min(max(8, round(100 * len(ends) / rows[-1])), max(len(ends) // 4, 1))
        slopes = (times[ends[span:]] - times[ends[:-span]]) / (
            rows[ends[span:]] - rows[ends[:-span]]
        )
        # A period that is too long would hide gaps, while one too short is put right below.
        period = 0.97 * float(np.median(slopes[slopes > 0]))
    for _ in range(4):
        lateness = times - rows * period
        floor = _least_ahead(lateness, counts)
        jitter = float(np.percentile((lateness - floor)[ends], 90))
        rises = np.diff(floor)
        # The last stamps have had no time to catch up.
        is_last = np.arange(len(steps)) >= ends[-min(10, len(ends))]
        least = np.maximum(np.where(is_last, 6, 1.5) * jitter, 0.6 * period) + 0.05 * steps.clip(0)
        is_gap = rises > np.maximum(least, 0.3 * np.median(counts) * period)
        runs = np.cumsum(np.append(0, is_gap))
        period = _slope_within(runs[ends], rows[ends], times[ends]) or period
    return StampFit(period, np.where(is_gap, _whole_rows(rises / period, counts), 0), False, jitter)


def _whole_rows(lost: Floats, counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Round each loss to whole packets, where those are of one size and it is about so many."""
    size = np.median(counts)
    packets = np.rint(lost / size)
    fits = (np.abs(lost / size - packets) < 0.3) & ((counts == size).mean() > 0.9)
    return np.where(fits, packets * size, np.rint(lost)).clip(0, 2**40).astype(np.int64)


def _rough_period(rows: NDArray[np.int64], steps: Floats) -> float:
    """The mean, leaving out steps far longer than the usual wait between bursts."""
    starts = np.unique(np.searchsorted(rows, np.arange(0, rows[-2] + 1, _LONGEST_BURST_ROWS)))
    usual = steps <= 4 * np.median(np.maximum.reduceat(steps, starts))
    return float(steps[usual].sum() / np.diff(rows)[usual].sum()) if usual.any() else 0.0


def _slope_within(runs: NDArray[np.int64], x: NDArray[np.int64], y: Floats) -> float:
    """The least-squares slope, where each run has an offset of its own. 0 if there is none."""
    sizes = np.bincount(runs).clip(1)
    dx, dy = (values - (np.bincount(runs, values) / sizes)[runs] for values in (x, y))
    return max(float(dx @ dy / (dx @ dx)), 0.0) if dx.any() else 0.0


def _least_ahead(lateness: Floats, counts: NDArray[np.int64]) -> Floats:
    """For each stamp, the least of its lateness and that of the next `CATCH_UP_ROWS` or so."""
    least, reach = lateness.copy(), 1
    while reach * counts.mean() < CATCH_UP_ROWS and reach < len(least):
        least[:-reach] = np.minimum(least[:-reach], least[reach:])
        reach *= 2
    return least
