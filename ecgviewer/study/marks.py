"""What a review's marks come to. States that differ only in their beats' labels share it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecgviewer.core.beats import SAME_BEAT_S
from ecgviewer.core.spans import Span, cut_out
from ecgviewer.core.waves import BY_REVIEWER, PEAK, Waves
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.layers import Layers
from ecgviewer.study.storage import format_2
from ecgviewer.study.storage.records import Documents
from ecgviewer.study.storage.rows import locate
from ecgviewer.study.storage.stored_analysis import Overlay, StoredAnalysis

#: Two marks this close are of one P wave.
SAME_P_WAVE_S = 0.08


@dataclass(frozen=True, eq=False)
class Marks:
    fs: float
    n_samples: int
    documents: Documents
    analysis: StoredAnalysis | None

    @property
    def model_spans(self) -> tuple[Span, ...]:
        """The analysis's, or what Retrain has made of them."""
        record = self.analysis.record if self.analysis else self.documents.analysis
        learned = self.documents.learned.spans
        return learned if learned is not None else record.spans if record else ()

    @property
    def spans(self) -> tuple[Span, ...]:
        """The model's spans, under the imported ones, under the reviewer's."""
        return self._layers.spans

    @cached_property
    def named(self) -> tuple[Span, ...]:
        """The named spans of `Layers`, without those that have been rejected since."""
        return self._unrejected(self._layers.named)

    @cached_property
    def waves(self) -> Waves | None:
        """The analysis's, with the reviewer's edits to P waves. None if it looked for none."""
        waves, edits = self.analysis.waves if self.analysis else None, self.documents.p_waves
        if waves is None or not edits:
            return waves
        reach, peaks = SAME_P_WAVE_S * self.fs, waves.p[:, PEAK]
        edited = np.sort([edit.sample for edit in edits])
        kept = locate(edited, np.rint(peaks).astype(np.int64), round(reach)) < 0
        added = np.sort([edit.sample for edit in edits if edit.present])
        places, marks = peaks[kept].searchsorted(added), added[:, None] + [np.nan, 0, np.nan]
        p = np.insert(waves.p[kept], places, marks, axis=0)
        return replace(
            waves, p=p, p_detection=np.insert(waves.p_detection[kept], places, BY_REVIEWER)
        )

    @cached_property
    def marked(self) -> MarkedTime:
        return MarkedTime.of(self.spans, self.documents.verdicts, self.n_samples)

    @cached_property
    def sinus(self) -> Ranges:
        """Where an answer has it that the model's S beats are sinus beats."""
        return format_2.sinus_time(self.documents, round(SAME_BEAT_S * self.fs))

    @cached_property
    def overlay(self) -> Overlay:
        """An analysis that did not read the rhythms keeps its labels, but for S beats in AF.

        Format 1 kept no S beats under its AF, so there even those stay.
        """
        if not self.analysis:
            return Overlay()
        spans = [replace(span, by_reviewer=True) for span in self.named]
        if self.analysis.reading:
            found = self._unrejected(self.spans)
            spans += [replace(s, by_reviewer=False) if s.by_reviewer else s for s in found]
        without_s = self.marked.without_s | self.sinus
        return Overlay(tuple(spans), without_s if self.analysis.record.complete else Ranges())

    @cached_property
    def _layers(self) -> Layers:
        return Layers.of(self.model_spans, self.documents)

    def _unrejected(self, spans: tuple[Span, ...]) -> tuple[Span, ...]:
        kept = list(spans)
        for kind, rejected in self.marked.rejected.items():
            for start, stop in rejected.pairs:
                kept = cut_out(kept, start, stop, kind)
        return tuple(kept)
