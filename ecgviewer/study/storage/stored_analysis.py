"""An analysis and its labelling, loaded from the files that their jobs wrote. It never changes."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import unaided_log_odds
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.core.analysis import without_s
from ecgviewer.core.labels import groups_of
from ecgviewer.core.method import Search
from ecgviewer.core.spans import WITHOUT_BEATS, covered
from ecgviewer.core.waves import Waves
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.trends.trends import TrendSource
from ecgviewer.formats.stored.array_file import DamagedFileError, is_whole, read_arrays
from ecgviewer.formats.stored.median_arrays import MEDIAN_ARRAYS, medians_of
from ecgviewer.formats.stored.wave_arrays import WAVE_ARRAYS, waves_of
from ecgviewer.study.storage import format_1
from ecgviewer.study.storage.records import AnalysisRecord, Documents, LabellingRecord

#: The arrays that the beats on screen are made from. The others serve questions and Retrain.
SHOWN_OF_ANALYSIS = ("sample", "detection", "cluster", "lead_usable")
SHOWN_OF_LABELLING = ("symbol", "probabilities")


def stored_file(folder: Path, name: str) -> Path:
    """The file that a record points to. A colleague's review cannot point outside its folder."""
    return folder / Path(name).name


class ModelLabels:
    """The model's label for each detection, under the marks of AF and before any answer."""

    def __init__(
        self,
        symbol: NDArray[np.str_],
        probabilities: NDArray[np.float32],
        confidence: NDArray[np.float32],
        likeness_of: Callable[[NDArray[np.float32]], Likeness],
    ) -> None:
        self.symbol, self.confidence = symbol, confidence
        self.probabilities = probabilities.astype(np.float16)
        self._exact, self._likeness_of = probabilities, likeness_of

    @cached_property
    def likeness(self) -> Likeness:
        return self._likeness_of(self._exact)


class StoredAnalysis:
    """One row for each detection."""

    def __init__(
        self,
        folder: Path,
        fs: float,
        record: AnalysisRecord,
        labelling: LabellingRecord,
        unstored: Path | None = None,
    ) -> None:
        """`unstored` is a job's labelling that is to follow `labelling`; see `stored_as`."""
        self.record, self.labelling = record, labelling
        self._folder, self._fs = folder, fs
        self.labelling_file = unstored or stored_file(folder, labelling.file)
        self._labels: list[tuple[Ranges, ModelLabels]] = []

        found = read_arrays(self.analysis_file, *SHOWN_OF_ANALYSIS)
        self.sample: NDArray[np.int64] = found["sample"]
        #: These are None, and empty, in an analysis that did not look for P waves.
        self.waves: Waves | None = None
        self.atrial: NDArray[np.float16] | None = None
        self.warnings: tuple[str, ...] = ()
        if Search.AV_BLOCK in record.method.looked_for:
            more = read_arrays(self.analysis_file, *WAVE_ARRAYS, "atrial", "warnings")
            self.waves, self.atrial = waves_of(more, self.sample), more["atrial"]
            self.warnings = tuple(more["warnings"].tolist())
        self.trend_source: TrendSource | None = None
        if Search.QT in record.method.looked_for:
            medians = medians_of(read_arrays(self.analysis_file, *MEDIAN_ARRAYS), self.sample)
            self.trend_source = TrendSource(medians, record.leads)
        self.sample[list(record.aligned[0])] = record.aligned[1]
        self.cluster: NDArray[np.int32] = found["cluster"]
        self.lead_usable: NDArray[np.bool_] = found["lead_usable"]
        self._detection = found["detection"]

        said = read_arrays(self.labelling_file, *SHOWN_OF_LABELLING)
        self._symbol, self._probabilities = said["symbol"], said["probabilities"]
        if record.complete:
            self._confidence = read_arrays(self.labelling_file, "confidence")["confidence"]
        else:
            self._confidence = format_1.confidence(
                self._symbol, self._probabilities, self._detection
            )
        self.check()

    @classmethod
    def of(cls, folder: Path, fs: float, documents: Documents) -> "StoredAnalysis | None":
        """None before analysis, and if its labels are lost and nothing stands in for them."""
        if not (documents.analysis and documents.labelling):
            return None
        own, stand_ins = documents.stand_ins.get(documents.labelling.file), documents.stand_ins
        for each in filter(None, (own, documents, *reversed(stand_ins.values()))):
            assert each.analysis and each.labelling
            try:
                return cls(folder, fs, each.analysis, each.labelling)
            except DamagedFileError:
                continue
        return None

    def stored_as(self, labelling: LabellingRecord) -> None:
        """Follow its labelling file, which has been moved into the review."""
        self.labelling, self.labelling_file = labelling, stored_file(self._folder, labelling.file)

    def moved_to(self, folder: Path, record: AnalysisRecord, labelling: LabellingRecord) -> None:
        """Follow both of its files, which have been moved from a job's folder into the review."""
        self._folder, self.record = folder, record
        self.stored_as(labelling)

    def check(self) -> bool:
        """Read all of its files, and set `whole`: whether it can serve questions and Retrain."""
        self.whole = all(map(is_whole, {self.analysis_file, self.labelling_file, self.first_file}))
        return self.whole

    @property
    def analysis_file(self) -> Path:
        return stored_file(self._folder, self.record.file)

    @property
    def first_file(self) -> Path:
        """Of the labelling that every Retrain starts from."""
        return stored_file(self._folder, self.labelling.first or self.labelling.file)

    @cached_property
    def shape(self) -> NDArray[np.float16]:
        return read_arrays(self.analysis_file, "shape")["shape"]

    @cached_property
    def typical(self) -> NDArray[np.bool_]:
        """False for what was detected in VF or in noise."""
        return ~covered(self.record.spans, self.sample, *WITHOUT_BEATS)

    def labels(self, af: Ranges) -> ModelLabels:
        """The last two are kept: those before an edit to the marks, and those after it."""
        for ranges, labels in self._labels:
            if ranges == af:
                return labels
        in_af = af.contains(self.sample)
        symbol, probabilities = without_s(self._symbol, self._probabilities, in_af)
        rows, confidence = np.flatnonzero(in_af), self._confidence.copy()
        before = self._probabilities[rows, groups_of(self._symbol[rows])]
        after = probabilities[rows, groups_of(symbol[rows])]
        confidence[rows] = np.minimum(confidence[rows] * after / np.maximum(before, 1e-6), 1)
        labels = ModelLabels(symbol, probabilities, confidence, self._likeness)
        self._labels = [(af, labels), *self._labels[:1]]
        return labels

    def _likeness(self, probabilities: NDArray[np.float32]) -> Likeness:
        features = read_arrays(self.labelling_file, "features")["features"]
        log_odds = unaided_log_odds(shipped_settings(), probabilities, self._detection)
        return Likeness(features, self.shape, self.sample / self._fs, log_odds, self.typical)
