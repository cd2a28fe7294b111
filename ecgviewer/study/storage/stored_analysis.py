"""An analysis and its labelling, loaded from the files that their jobs wrote. It never changes."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import unaided_log_odds
from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.core.deciding import NO_RHYTHM, Decided, Setting, decide
from ecgviewer.core.labels import groups_of
from ecgviewer.core.method import Search
from ecgviewer.core.rhythms import Reading
from ecgviewer.core.spans import WITHOUT_BEATS, Span, covered
from ecgviewer.core.waves import Waves
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.trends.trends import TrendSource
from ecgviewer.formats.stored.array_file import DamagedFileError, is_whole, read_arrays, read_table
from ecgviewer.formats.stored.median_arrays import MEDIAN_ARRAYS, medians_of
from ecgviewer.formats.stored.reading_arrays import READING_ARRAYS, reading_of
from ecgviewer.formats.stored.row_file import table_of_zeros
from ecgviewer.formats.stored.wave_arrays import WAVE_ARRAYS, waves_of
from ecgviewer.study.storage import format_1
from ecgviewer.study.storage.records import AnalysisRecord, Documents, LabellingRecord

#: The arrays that the beats on screen are made from. The others serve questions and Retrain.
SHOWN_OF_ANALYSIS = ("sample", "detection", "cluster", "lead_usable")
SHOWN_OF_LABELLING = ("symbol", "probabilities")


def stored_file(folder: Path, name: str) -> Path:
    """The file that a record points to. A colleague's review cannot point outside its folder."""
    return folder / Path(name).name


@dataclass(frozen=True)
class Overlay:
    """The rhythms that bear on the model's labels."""

    #: Those `by_reviewer` are the ones that were named by a mark or an answer.
    spans: tuple[Span, ...] = ()
    without_s: Ranges = field(default_factory=Ranges)

    def at(self, sample: NDArray[np.int64], reading: Reading | None) -> Setting:
        return Setting.of(sample, self.spans, reading, self.without_s.contains(sample))


class ModelLabels:
    """The model's label for each detection, in the rhythm that it lies in, before any answer."""

    def __init__(
        self,
        decided: Decided,
        confidence: NDArray[np.float32],
        setting: Setting,
        likeness_in: Callable[[Setting], Likeness],
    ) -> None:
        self.symbol, self.reason, self.confidence = decided.symbol, decided.reason, confidence
        self.probabilities, self.setting = decided.probabilities.astype(np.float16), setting
        self._likeness_in = likeness_in

    @cached_property
    def likeness(self) -> Likeness:
        return self._likeness_in(self.setting)


class StoredAnalysis:
    """One row for each detection."""

    def __init__(
        self,
        folder: Path,
        fs: float,
        record: AnalysisRecord,
        labelling: LabellingRecord,
    ) -> None:
        self.record, self.labelling = record, labelling
        self._folder, self._fs = folder, fs

        found = read_arrays(self.analysis_file, *SHOWN_OF_ANALYSIS)
        self.sample: NDArray[np.int64] = found["sample"]
        #: These are None, and empty, in an analysis that did not look for P waves.
        self.waves: Waves | None = None
        self.warnings: tuple[str, ...] = ()
        #: An analysis has read the rhythms, or else has the log odds of AF and flutter by second.
        self.reading: Reading | None = None
        self.atrial: NDArray[np.float16] | None = None
        if Search.AV_BLOCK in record.method.looked_for:
            more = read_arrays(self.analysis_file, *WAVE_ARRAYS, "warnings")
            self.waves, self.warnings = (
                waves_of(more, self.sample),
                tuple(more["warnings"].tolist()),
            )
            if Search.RHYTHMS in record.method.looked_for:
                self.reading = reading_of(read_arrays(self.analysis_file, *READING_ARRAYS))
            else:
                with suppress(DamagedFileError):  # no analysis makes it any more, so none mends it
                    self.atrial = read_arrays(self.analysis_file, "atrial")["atrial"]
        self.trend_source: TrendSource | None = None
        if Search.QT in record.method.looked_for:
            medians = medians_of(read_arrays(self.analysis_file, *MEDIAN_ARRAYS), self.sample)
            self.trend_source = TrendSource(medians, record.leads)
        self.sample[list(record.aligned[0])] = record.aligned[1]
        self.cluster: NDArray[np.int32] = found["cluster"]
        self.lead_usable: NDArray[np.bool_] = found["lead_usable"]
        self._detection = found["detection"]
        self._load_labels(stored_file(folder, labelling.file))

    def relabelled(self, file: Path) -> "StoredAnalysis":
        """With a job's labelling that is to follow this one; see `stored_as`.

        The two share the arrays of the analysis, which take over 300 MB for two weeks.
        """
        other = copy(self)
        vars(other).pop("_learned", None)
        other._load_labels(file)
        return other

    def _load_labels(self, file: Path) -> None:
        self.labelling_file = file
        self._labels: list[tuple[Overlay, ModelLabels]] = []
        said = read_arrays(self.labelling_file, *SHOWN_OF_LABELLING)
        #: Raw, as the network gave them.
        self.symbol, self._probabilities = said["symbol"], said["probabilities"]
        if self.record.complete:
            self._confidence = read_arrays(self.labelling_file, "confidence")["confidence"]
        else:
            self._confidence = format_1.confidence(
                self.symbol, self._probabilities, self._detection
            )
        self.check()

    @classmethod
    def of(cls, folder: Path, fs: float, documents: Documents) -> "StoredAnalysis | None":
        """Open the analysis.

        None before there is one, or if its labels are lost with no stand-in.
        """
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

    def labels(self, overlay: Overlay) -> ModelLabels:
        """Decide the labels. The last two results are kept, from before and after a new mark."""
        for known, labels in self._labels:
            if known is overlay or known == overlay:
                return labels
        setting = overlay.at(self.sample, self.reading).sparing(self._learned)
        decided = decide(self.symbol, self._probabilities, setting)
        rows = np.flatnonzero(setting.without_s | (setting.rhythm != NO_RHYTHM))
        confidence, before = self._confidence.copy(), self._probabilities
        was = before[rows, groups_of(self.symbol[rows])]
        now = decided.probabilities[rows, groups_of(decided.symbol[rows])]
        confidence[rows] = np.minimum(confidence[rows] * now / np.maximum(was, 1e-6), 1)
        labels = ModelLabels(decided, confidence, setting, self._likeness)
        self._labels = [(overlay, labels), *self._labels[:1]]
        return labels

    def keep_only(self, overlay: Overlay | None) -> None:
        """Let go of the labels of any other overlay. They are decided again if they are wanted."""
        self._labels = [(known, labels) for known, labels in self._labels if known == overlay]

    @cached_property
    def _learned(self) -> NDArray[np.bool_]:
        """True where Retrain has moved a beat to another group."""
        first = self.symbol
        if self.first_file != self.labelling_file:
            with suppress(DamagedFileError):  # it is about to be mended
                first = read_arrays(self.first_file, "symbol")["symbol"]
        return groups_of(first) != groups_of(self.symbol)

    def _likeness(self, setting: Setting) -> Likeness:
        probabilities = decide(self.symbol, self._probabilities, setting).probabilities
        log_odds = unaided_log_odds(shipped_settings(), probabilities, self._detection)
        del probabilities
        features = read_table(self.labelling_file, "features", table_of_zeros)
        # Not `self.shape`, which would stay in memory.
        shape, time_s = read_arrays(self.analysis_file, "shape")["shape"], self.sample / self._fs
        return Likeness(features, shape, time_s, log_odds, self.typical, table_of_zeros)
