"""Who and what labelled a recording's beats."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.notes import Status
from ecgviewer.findings.episodes.episode import (
    Episodes,
)


@dataclass(frozen=True)
class Provenance:
    model: str
    retrained: bool
    status: Status
    reviewers: tuple[str, ...]
    beats_one_by_one: int
    beats_by_template: int
    beats_imported: int
    #: Of all beats, those decided one by one or by template.
    reviewed_percent: float
    episodes_confirmed: int
    episodes_rejected: int

    @classmethod
    def of(cls, beats: Beats, episodes: Episodes, **known: Any) -> "Provenance":
        origins = np.bincount(beats.origin[beats.decided], minlength=len(Origin)).tolist()
        one_by_one = origins[Origin.REVIEWED] + origins[Origin.ANSWERED]
        return cls(
            beats_one_by_one=one_by_one,
            beats_by_template=origins[Origin.TEMPLATE],
            beats_imported=origins[Origin.IMPORTED],
            reviewed_percent=100 * (one_by_one + origins[Origin.TEMPLATE]) / max(len(beats), 1),
            episodes_confirmed=int(episodes.confirmed.sum()),
            episodes_rejected=int(episodes.rejected.sum()),
            **known,
        )
