"""The lost rows that a column of sample or packet numbers shows."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.tables.stamps import Floats


class Counter(Protocol):
    """Takes its column block by block."""

    def lost_before(self, numbers: Floats) -> NDArray[np.int64]:
        """For each row, how many were skipped before it."""


@dataclass
class SampleCounter:
    """Takes a column that counts samples, perhaps round and round, block by block."""

    _last: float = np.nan
    _step: float = 0.0
    _wrap: float = 0.0

    def lost_before(self, numbers: Floats) -> NDArray[np.int64]:
        """For each row, how many were skipped before it. 0 where the count is erratic."""
        with np.errstate(all="ignore"):
            steps = np.nan_to_num(np.diff(numbers, prepend=self._last), posinf=0, neginf=0)
        self._last = float(numbers[-1])
        self._step = self._step or float(np.median(steps))
        falls = steps[steps < 0]
        # A count that merely starts again falls by another amount each time.
        if not self._wrap and len(falls) > 2 and (falls == np.median(falls)).mean() > 0.6:
            self._wrap = float(np.median(falls))
        if self._step <= 0 or (np.isin(steps, (self._step, self._wrap or 1))).mean() < 0.8:
            return np.zeros(len(numbers), np.int64)
        skipped = np.where(steps < 0, (steps - self._wrap) * bool(self._wrap), steps - self._step)
        return np.floor(skipped / self._step).clip(0, 2**40).astype(np.int64)
