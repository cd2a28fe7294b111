"""What the jobs behind a clinic model are given of each review."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.deciding import Setting
from ecgviewer.worker.files import Source


class ReviewFiles(TypedDict):
    #: The name of its `ReviewedBeats` in the job's folder.
    file: str
    source: Source
    #: The file of its analysis, if it has one.
    found: str | None


@dataclass(frozen=True, eq=False)
class ReviewedBeats:
    #: The beats on screen, as in `Beats`, and whether each may teach or judge a model.
    sample: NDArray[np.int64]
    symbol: NDArray[np.str_]
    origin: NDArray[np.uint8]
    counts: NDArray[np.bool_]
    lead_usable: NDArray[np.bool_]
    #: The same beats with those that are hidden in noise, and the rhythms that they lie in.
    detected: NDArray[np.int64]
    setting: Setting
