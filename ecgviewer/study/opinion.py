"""What the model said, loaded from the files that its jobs wrote. It never changes."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.spans import spans_from_rows
from ecgviewer.formats.array_file import read_arrays
from ecgviewer.learning.following import confidence_in
from ecgviewer.learning.likeness import Likeness


def stored_file(folder: Path, document: dict[str, Any]) -> Path:
    """The file that a document points to. A colleague's review cannot point outside its folder."""
    return folder / Path(document["file"]).name


class Opinion:
    """One row for each detected beat."""

    def __init__(self, folder: Path, analysis: dict[str, Any], labelling: dict[str, Any]) -> None:
        self._analysis_file = stored_file(folder, analysis)
        self.labelling_file = stored_file(folder, labelling)
        self.leads = tuple(analysis["leads"])
        self.spans = spans_from_rows(analysis["spans"])

        found = read_arrays(self._analysis_file, "sample", "detection", "cluster", "lead_usable")
        self.sample: NDArray[np.int64] = found["sample"]
        rows, samples = analysis["aligned"]
        self.sample[rows] = samples
        self.detection: NDArray[np.float32] = found["detection"]
        self.cluster: NDArray[np.int32] = found["cluster"]
        self.lead_usable: NDArray[np.bool_] = found["lead_usable"]

        labelled = read_arrays(self.labelling_file, "symbol", "probabilities")
        self.symbol: NDArray[np.str_] = labelled["symbol"]
        self.probabilities: NDArray[np.float32] = labelled["probabilities"]
        self.half_probabilities = self.probabilities.astype(np.float16)
        self.confidence = confidence_in(self.symbol, self.probabilities, self.detection)

    @cached_property
    def shape(self) -> NDArray[np.float16]:
        return read_arrays(self._analysis_file, "shape")["shape"]

    @cached_property
    def likeness(self) -> Likeness:
        features = read_arrays(self.labelling_file, "features")["features"]
        return Likeness(features, self.shape, self.sample)
