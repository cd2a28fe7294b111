"""The steps in which a recording is read, and what the first pass has found at each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.findings.families import Families, families_of

Floats = NDArray[np.float32]
Rows = NDArray[np.intp]

#: A longer time without a complex gets steps of its own, in seconds.
_LONGEST_STEP_S = 1.45
#: A complex's step begins this long before it, in seconds, or halfway from the last.
_BEFORE_S = 0.3
#: So many complexes make a reference.
VOTERS = 12
#: How many complexes further away a voter is taken if it follows a P wave.
_P_WAVE_REACH = 300


@dataclass(frozen=True, eq=False)
class Detected:
    """What the first pass has found in a whole recording, in samples of the analysis signal."""

    waves: Waves
    #: For each complex: as in `Delineation`, and as `families_of` takes it.
    probability: Floats
    ventricular: Floats
    outline_mv: NDArray[np.float16]
    #: Shape (rows, seconds): the log odds of the detector's rhythms and of `Signs`, and then
    #: how the signal repeats itself where it may be VT or VF.
    by_second: NDArray[np.float16]
    #: Shape (leads, seconds): False where a lead is lost, or is left out for a cleaner one.
    lead_usable: NDArray[np.bool_]
    length: int

    @property
    def position(self) -> NDArray[np.float64]:
        return self.waves.qrs[:, PEAK]

    @cached_property
    def families(self) -> Families:
        found = (self.probability, self.ventricular)
        return families_of(self.outline_mv, self.waves, ANALYSIS_FS, *found)


class Steps:
    """One for each complex, and evenly spread ones through each long gap."""

    def __init__(self, detected: Detected) -> None:
        edges = np.r_[0, detected.position.clip(0, detected.length), detected.length]
        gaps = np.diff(edges)
        parts = np.ceil(gaps / (_LONGEST_STEP_S * ANALYSIS_FS)).astype(np.intp).clip(1)
        parts[0] += len(gaps) == parts[0] == 1  # even the shortest recording has a step
        gap, last = np.repeat(np.arange(len(gaps)), parts), np.cumsum(parts) - 1
        #: In samples of the analysis signal.
        self.time = (edges[gap + 1] - (last[gap] - np.arange(len(gap))) * (gaps / parts)[gap])[:-1]
        #: The step of each complex; and for each step the row of its complex, or -1.
        self.of_complex: Rows = last[:-1]
        self.row: Rows = np.full(len(self.time), -1)
        self.row[self.of_complex] = np.arange(len(self.of_complex))

        families = detected.families
        conducted = families.conducted[families.number] & (detected.probability > 0.5)
        self._conducted = np.flatnonzero(conducted | ~conducted.any())
        self._with_p = np.flatnonzero(conducted & (families.follows_p > 0.5))

    def __len__(self) -> int:
        return len(self.time)

    @property
    def start(self) -> NDArray[np.float64]:
        """Where each begins."""
        before = np.diff(self.time) / 2
        before = np.where(self.row[1:] < 0, before, np.minimum(before, _BEFORE_S * ANALYSIS_FS))
        return np.append(0, self.time[1:] - before)

    def voters(self, near: Rows) -> Rows:
        """Shape (len(near), `VOTERS`): the conducted complexes nearest to each of these rows."""
        rows, costs = [], []
        for among, handicap in ((self._with_p, 0), (self._conducted, _P_WAVE_REACH)):
            if len(among):
                places = among.searchsorted(near)[:, None] + np.arange(-VOTERS, VOTERS)
                # A few that are plainly conducted vote several times, before any others do.
                rows.append(
                    among[places % len(among)]
                    if len(among) < VOTERS
                    else among[places.clip(0, len(among) - 1)]
                )
                repeated = np.diff(rows[-1], prepend=-1) == 0
                costs.append(abs(rows[-1] - near[:, None]) + handicap + repeated * 2 * VOTERS)
        best = np.argsort(np.hstack(costs), axis=1, kind="stable")[:, :VOTERS]
        return np.take_along_axis(np.hstack(rows), best, axis=1)
