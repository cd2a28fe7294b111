"""The rate and the lost rows of a whole table, by its time stamps."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.limits import MAX_FS, MIN_FS
from ecgviewer.formats.tables.stamps import CATCH_UP_ROWS, Floats, fit_stamps

_DAY_S = 86_400
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
#: Stamps are judged this many at a time, so that a week takes no more memory than an hour.
_STRETCH = 200_000


@dataclass
class TimeColumn:
    """Takes the stamps block by block, and keeps only what it has learned."""

    #: The unit, if the file states it.
    unit_s: float | None
    #: True for times of day, which start again at midnight.
    wraps: bool = False
    #: The rate that the heading or the user gives.
    stated_fs: float | None = None
    first: float | None = None
    #: The row after each gap, and the number of rows lost.
    gaps: list[tuple[int, int]] = field(default_factory=list)
    #: The rows at which the stamps go back for good.
    set_back_rows: list[int] = field(default_factory=list)
    is_exact: bool = True
    _time: float = 0.0
    _samples: int = 0
    #: How far `_time` may be out.
    _error: float = 0.0
    _stamps: int = 0
    _reversals: int = 0
    #: Of the stamps that wait to be judged: the row, its place among the samples, and the time.
    _waiting: Floats = field(default_factory=lambda: np.zeros((3, 0)))

    def add(self, rows: NDArray[np.int64], places: NDArray[np.int64], stamps: Floats) -> None:
        """`places` count the samples, with those that a counter shows to be lost."""
        new = np.array([rows, places, stamps])[:, np.abs(stamps) < 1e20]
        if self.first is None and new.size:
            self.first = float(new[2, 0])
        new[2] -= self.first or 0
        waiting = np.hstack([self._waiting, new])
        self._waiting = waiting[:, np.diff(waiting[2], prepend=np.nan) != 0]
        while self._waiting.shape[1] > _STRETCH + CATCH_UP_ROWS:
            self._judge(self._waiting[:, : _STRETCH + CATCH_UP_ROWS], _STRETCH)
            self._waiting = self._waiting[:, _STRETCH:]

    def finish(self) -> None:
        self._judge(self._waiting, self._waiting.shape[1])

    def _judge(self, stamps: Floats, n_steps: int) -> None:
        """Learn from the first `n_steps`; the stamps after them show whether those catch up."""
        rows, counts = stamps[0, 1:].astype(np.int64), np.diff(stamps[1]).astype(np.int64)
        steps = np.diff(stamps[2])
        if self.wraps:
            steps[steps < -_DAY_S / 2] += _DAY_S
        if not self._stamps and len(counts) > 2 and counts[0] < counts[1]:
            # The first shared stamp began before the file did.
            rows, counts, steps, n_steps = rows[1:], counts[1:], steps[1:], n_steps - 1
        self._stamps += len(steps[:n_steps])
        self._reversals += int((steps[:n_steps] < 0).sum())
        if not (steps > 0).any() or (steps < 0).mean() > 0.4:
            return
        usual = np.median((steps / counts)[steps > 0])
        is_set_back = _mend_backward_steps(counts * usual, steps)
        self.set_back_rows += rows[:n_steps][is_set_back[:n_steps]].tolist()
        if steps.sum() <= 0:
            return
        fit = fit_stamps(counts, steps, self._stated_period(counts, steps))
        lost = fit.lost[:n_steps]
        self.gaps += zip(rows[:n_steps][lost > 0].tolist(), lost[lost > 0].tolist(), strict=True)
        samples = int(counts[:n_steps].sum())
        self._samples, self._time = self._samples + samples, self._time + samples * fit.period
        self._error += fit.error * math.sqrt(np.count_nonzero(lost) + 1)
        self.is_exact &= fit.is_exact or fit.error < fit.period

    def _stated_period(self, counts: NDArray[np.int64], steps: Floats) -> float | None:
        if not self.stated_fs:
            return None
        periods = [1 / (self.stated_fs * unit) for unit in _UNITS_S if not self.unit_s]
        mean = steps.sum() / counts.sum()
        nearest = min(periods, key=lambda period: abs(np.log(period / mean)), default=None)
        return nearest or 1 / (self.stated_fs * (self.unit_s or 1))

    @property
    def is_ordered(self) -> bool:
        return self._reversals <= max(self._stamps / 5, 1)

    @property
    def seconds_per_unit(self) -> float | None:
        """The stated unit, or else the only one of s, ms, µs and ns that gives an ECG's rate."""
        if self._time <= 0 or self.unit_s:
            return self.unit_s
        period = self._time / self._samples
        if abs(period - 1) < 1e-9 and (self.first or 0) < 1e11:
            return None  # milliseconds at 1,000 Hz, or just row numbers
        return next((u for u in _UNITS_S if MIN_FS * 0.999 <= 1 / (period * u) <= MAX_FS), None)

    @property
    def fs(self) -> float | None:
        """A whole number, if the stamps cannot tell it from one."""
        if not self.seconds_per_unit or self._time <= 0:
            return None
        fs = min(self._samples / (self._time * self.seconds_per_unit), 1e12)
        leeway = 1 / self._samples + self._error / self._time
        return float(round(fs)) if abs(round(fs) / fs - 1) < leeway else round(fs, 4)


def _mend_backward_steps(expected: Floats, steps: Floats) -> NDArray[np.bool_]:
    """Put right, in place, single wild stamps and clocks that were set back; say where those are.

    Neither leaves a gap: the samples themselves go on.
    """
    is_far = np.abs(steps) > 50 * expected
    is_wild = is_far[:-1] & is_far[1:] & (np.abs(steps[:-1] + steps[1:]) < np.abs(steps[1:]) / 10)
    for step in np.flatnonzero(is_wild):
        steps[step : step + 2] = expected[step], steps[step] + steps[step + 1] - expected[step]
    is_set_back = steps < -50 * expected
    steps[is_set_back] = expected[is_set_back]
    return is_set_back
