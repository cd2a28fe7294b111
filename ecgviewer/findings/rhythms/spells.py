"""The spells of one rhythm: each is a stretch of the timeline, and an episode if it has a kind."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import VERDICTS, EpisodeKind
from ecgviewer.findings.episodes.verdicts import Judgement, verdict_codes
from ecgviewer.findings.ranges import Ranges

#: Ventricular tachycardia of this length is urgent, whatever counts as sustained.
URGENT_VT_S = 10.0


@dataclass(frozen=True, eq=False)
class Spells:
    """The arrays have one row for each spell."""

    rhythm: Rhythm
    #: None if they are not listed as episodes.
    kind: EpisodeKind | None
    #: The time that each governs, and its extent as an episode.
    time: Ranges
    extent: Ranges
    urgent: NDArray[np.bool_]
    #: As the column of `Episodes`.
    verdict: NDArray[np.int8]
    #: Whether the episodes of second-degree block name their `rhythm`.
    typed: bool = True

    @classmethod
    def of(
        cls,
        rhythm: Rhythm,
        kind: EpisodeKind | None,
        time: Ranges,
        verdicts: Sequence[Judgement],
        urgent: NDArray[np.bool_] | bool = False,
        extent: Ranges | None = None,
        typed: bool = True,
    ) -> "Spells":
        extent, codes = time if extent is None else extent, np.zeros(len(time), np.int8)
        if kind:
            codes = verdict_codes(verdicts, kind, extent.start, extent.stop)
        return cls(rhythm, kind, time, extent, np.broadcast_to(urgent, len(time)), codes, typed)

    @property
    def standing(self) -> Ranges:
        """The time of those that have not been rejected."""
        return self.time.take(self.verdict != VERDICTS.index("rejected"))

    @property
    def confirmed(self) -> Ranges:
        return self.time.take(self.verdict == VERDICTS.index("confirmed"))
