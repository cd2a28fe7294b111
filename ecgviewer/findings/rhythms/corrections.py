"""What the reviewer has done that bears on the rhythm, beyond the labels, spans and verdicts."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.spans import Span
from ecgviewer.findings.ranges import Ranges

Samples = NDArray[np.int64]


def _none() -> Samples:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Corrections:
    """Samples are in time order."""

    #: Marks that say what governs the ventricles, and the stretches that followed such an answer.
    #: They do not overlap.
    named: tuple[Span, ...] = ()
    #: The beats and blocked P waves in those that the reviewer has decided since.
    later: Samples = field(default_factory=_none)
    #: The time whose rhythm an imported file states.
    stated: Ranges = field(default_factory=Ranges)
    inserted: Samples = field(default_factory=_none)
    deleted: Samples = field(default_factory=_none)
    removed_p_waves: Samples = field(default_factory=_none)

    @property
    def named_time(self) -> Ranges:
        return Ranges.of_pairs((span.start, span.stop) for span in self.named)

    def outside_marks(self, found: Ranges) -> Ranges:
        """`found` without the named time, unless the reviewer has decided something in it since."""
        if not self.named or not found:
            return found
        return (found - self.named_time) | found.take(found.counts(self.later) > 0)
