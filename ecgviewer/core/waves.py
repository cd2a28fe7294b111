"""The waves of an ECG, with their onsets and ends."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

#: The columns of a wave's marks.
ONSET, PEAK, END = range(3)
BY_REVIEWER = 2.0


@dataclass(frozen=True, eq=False)
class Waves:
    """Times are fractional samples, and NaN where a mark cannot be placed."""

    #: Shape (beats, 3), one row for each detection.
    qrs: NDArray[np.float64]
    t: NDArray[np.float64]
    #: Shape (P waves, 3), in time order, whether they are conducted or not.
    p: NDArray[np.float64]
    #: The detector's probability that each P wave is one; `BY_REVIEWER` for one that was added.
    p_detection: NDArray[np.float32]
    #: The time of each pacing spike.
    spikes: NDArray[np.float64]

    def of_beats(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        """A copy with only these rows of `qrs` and `t`."""
        return type(self)(self.qrs[rows], self.t[rows], self.p, self.p_detection, self.spikes)

    def moved(self, shift: float, scale: float = 1.0) -> Self:
        """The same waves at (time + shift) * scale."""
        qrs, t, p, spikes = ((x + shift) * scale for x in (self.qrs, self.t, self.p, self.spikes))
        return type(self)(qrs, t, p, self.p_detection, spikes)

    @classmethod
    def joined(cls, parts: "list[Self]") -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
