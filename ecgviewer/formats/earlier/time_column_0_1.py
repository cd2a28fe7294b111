"""The rate and the gaps that release 0.1.0 saw in a column of time stamps.

It misjudges bursts and frequent losses, but the beats of its reviews lie on what it saw.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.limits import MAX_FS, MIN_FS

_DAY_S = 86_400
#: A step this many times the usual longest one may be a gap.
_JUMP = 1.6
#: Lateness is compared over this many stamps on each side of a jump.
_NEIGHBOURS = 100


@dataclass
class FirstTimeColumn:
    """Takes the column block by block, and keeps only what it has learned."""

    #: The unit, if the file states it.
    unit_s: float | None
    #: True for times of day, which start again at midnight.
    wraps: bool = False
    first: float | None = None
    n_rows: int = 0
    _elapsed: float = 0.0
    _steady_time: float = 0.0
    _steady_rows: int = 0
    _last: tuple[int, float] | None = None
    _resumed: list[tuple[int, float]] = field(default_factory=list)

    def add(self, stamps: NDArray[np.float64]) -> None:
        rows = np.flatnonzero(np.abs(stamps) < 1e20)
        times, rows = stamps[rows], rows + self.n_rows
        self.n_rows += len(stamps)
        if self._last:
            rows, times = np.append(self._last[0], rows), np.append(self._last[1], times)
        if not len(rows):
            return
        changed = np.diff(times, prepend=np.nan) != 0
        rows, times = rows[changed], times[changed]
        if self.first is None:
            self.first = float(times[0])
            if len(rows) > 3 and rows[1] - rows[0] < rows[2] - rows[1]:
                rows, times = rows[1:], times[1:]  # the first shared stamp began before the file
        self._last = int(rows[-1]), float(times[-1])
        if len(rows) > 1:
            self._add_steps(rows, np.diff(times))

    def _add_steps(self, rows: NDArray[np.intp], steps: NDArray[np.float64]) -> None:
        if self.wraps:
            steps[steps < -_DAY_S / 2] += _DAY_S
        counts = np.diff(rows)
        longest = _JUMP * np.percentile(np.abs(steps), 99, method="lower")
        is_break = np.abs(steps) > longest
        usual = steps[~is_break].sum() / counts[~is_break].sum()
        lateness = np.cumsum(np.append(0, steps - counts * usual))
        for jump in np.flatnonzero(is_break):
            before = lateness[max(jump + 1 - _NEIGHBOURS, 0) : jump + 1]
            after = lateness[jump + 1 : jump + 1 + _NEIGHBOURS]
            is_break[jump] = abs(after.min() - before.min()) > abs(steps[jump] - usual) / 2
        # A clock that was set back leaves no gap: the samples themselves go on.
        set_back = is_break & (steps < 0)
        elapsed = self._elapsed + np.cumsum(np.where(set_back, counts * usual, steps))
        gaps = is_break & ~set_back
        self._resumed += zip(rows[1:][gaps].tolist(), elapsed[gaps].tolist(), strict=True)
        self._elapsed = float(elapsed[-1])
        self._steady_time += float(steps[~is_break].sum())
        self._steady_rows += int(counts[~is_break].sum())

    @property
    def seconds_per_unit(self) -> float | None:
        """The stated unit, or else the only one of s, ms, µs and ns that gives an ECG's rate."""
        if self._steady_time <= 0 or self.unit_s:
            return self.unit_s
        step = self._steady_time / self._steady_rows
        if step == 1 and (self.first or 0) < 1e11:
            return None  # milliseconds at 1,000 Hz, or just row numbers
        units = (1.0, 1e-3, 1e-6, 1e-9)
        return next((unit for unit in units if MIN_FS * 0.999 <= 1 / (step * unit) <= MAX_FS), None)

    @property
    def fs(self) -> float | None:
        if not self.seconds_per_unit or self._steady_time <= 0:
            return None
        fs = min(self._steady_rows / (self._steady_time * self.seconds_per_unit), 1e12)
        is_whole = abs(round(fs) / fs - 1) * self._steady_rows < 1  # off by under a sample in all
        return float(round(fs)) if is_whole else round(fs, 4)

    @property
    def runs(self) -> list[tuple[int, float]]:
        """The first row of each unbroken run, with its seconds from the start."""
        unit_s = self.seconds_per_unit or 0
        return [(0, 0.0), *((row, elapsed * unit_s) for row, elapsed in self._resumed)]
