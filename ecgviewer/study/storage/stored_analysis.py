"""What the model said, loaded from the files that its jobs wrote. It never changes."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import confidence_in, unaided_log_odds
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.core.spans import spans_from_rows
from ecgviewer.formats.array_file import read_arrays


def stored_file(folder: Path, document: dict[str, Any]) -> Path:
    """The file that a document points to. A colleague's review cannot point outside its folder."""
    return folder / Path(document["file"]).name


class StoredAnalysis:
    """One row for each detected beat."""

    def __init__(
        self, analysis_file: Path, labelling_file: Path, fs: float, document: dict[str, Any]
    ) -> None:
        self.analysis_file, self.labelling_file = analysis_file, labelling_file
        self._fs = fs
        self.leads = tuple(document["leads"])
        self.spans = spans_from_rows(document["spans"])

        found = read_arrays(self.analysis_file, "sample", "detection", "cluster", "lead_usable")
        self.sample: NDArray[np.int64] = found["sample"]
        rows, samples = document["aligned"]
        self.sample[rows] = samples
        self.cluster: NDArray[np.int32] = found["cluster"]
        self.lead_usable: NDArray[np.bool_] = found["lead_usable"]

        labelled = read_arrays(self.labelling_file, "symbol", "probabilities")
        self.symbol: NDArray[np.str_] = labelled["symbol"]
        probabilities = labelled["probabilities"]
        self.probabilities: NDArray[np.float16] = probabilities.astype(np.float16)
        self._log_odds = unaided_log_odds(shipped_settings(), probabilities, found["detection"])
        self.confidence = confidence_in(self.symbol, self._log_odds)

    @cached_property
    def shape(self) -> NDArray[np.float16]:
        return read_arrays(self.analysis_file, "shape")["shape"]

    @cached_property
    def likeness(self) -> Likeness:
        features = read_arrays(self.labelling_file, "features")["features"]
        return Likeness(features, self.shape, self.sample / self._fs, self._log_odds)
