"""A review at one moment. An edit makes a new state and leaves the old one as it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import SAME_BEAT_S, Beats, Origin
from ecgviewer.core.caching import with_cached
from ecgviewer.core.deciding import Setting
from ecgviewer.core.spans import Span, cut_out
from ecgviewer.core.waves import BY_REVIEWER, PEAK, Waves
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.layers import Layers
from ecgviewer.study.merge import Merged, followed, merge
from ecgviewer.study.storage import format_2
from ecgviewer.study.storage.records import Documents, Learned, RetrainRecord
from ecgviewer.study.storage.rows import DECISIONS, FOLLOWERS, Rows, locate
from ecgviewer.study.storage.store import Step
from ecgviewer.study.storage.stored_analysis import ModelLabels, Overlay, StoredAnalysis

#: Two marks this close are of one P wave.
SAME_P_WAVE_S = 0.08

_OF_ANALYSIS = {"analysis", "labelling", "stand_ins"}
_OF_MARKS = {"painted", "verdicts", "stretches", "answers"}
#: The cached properties that depend on the documents alone.
OF_DOCUMENTS = ("_layers", "named", "waves", "marked", "sinus", "overlay")


@dataclass(frozen=True, eq=False)
class State:
    folder: Path
    fs: float
    n_samples: int
    tables: Mapping[str, Rows]
    documents: Documents
    #: None before analysis, and when its labels are lost.
    analysis: StoredAnalysis | None
    _merged: Merged | None = field(default=None, repr=False)

    def after(
        self, step: Step, analysis: StoredAnalysis | None = None, merged: Merged | None = None
    ) -> "State":
        """`analysis` saves loading the one that the step puts in place, and `merged` its beats."""
        tables = {name: patch.applied_to(self.tables[name]) for name, patch in step.patches.items()}
        documents = replace(
            self.documents, **{key: new for key, (_, new) in step.documents.items()}
        )
        state = replace(self, tables={**self.tables, **tables}, documents=documents, _merged=None)
        if step.documents.keys() & _OF_ANALYSIS:
            analysis = analysis or StoredAnalysis.of(self.folder, self.fs, documents)
            return replace(state, analysis=analysis, _merged=merged)
        remarked = step.documents.keys() & _OF_MARKS
        if not (
            step.documents.keys() & {"imported", "learned"}
            or tables.keys() - {DECISIONS}
            or (remarked and (state.overlay, state.hidden) != (self.overlay, self.hidden))
        ):
            patched = self.merged.patched(step.patches[DECISIONS]) if tables else self.merged
            state = replace(state, _merged=patched)
        if step.documents:
            return state
        return with_cached(state, self, *OF_DOCUMENTS)

    @property
    def reach(self) -> int:
        """How many samples apart two marks can be and still mean one beat."""
        return round(SAME_BEAT_S * self.fs)

    @cached_property
    def merged(self) -> Merged:
        if self._merged:
            return self._merged
        model = followed(self.analysis, self.model_labels, self.tables[FOLLOWERS])
        return merge(model, self.tables, self.documents.learned, self.hidden, self.reach)

    @property
    def hidden(self) -> Ranges:
        """Where the model's beats are not shown."""
        complete = self.analysis and self.analysis.record.complete
        return (self.marked.left_out if complete else Ranges()) | self.imported_beats

    @property
    def beats(self) -> Beats:
        return self.merged.beats

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """False for each beat in unreadable time or VF, which is in no figure and no template."""
        return ~self.marked.left_out.contains(self.beats.sample)

    @property
    def model_labels(self) -> ModelLabels | None:
        return self.analysis.labels(self.overlay) if self.analysis else None

    @property
    def with_hidden_beats(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        """The samples for a network to label, and the rows of the beats on screen among them.

        They include what was detected in noise, as they did in the analysis: a network judges a
        beat by its neighbours.
        """
        shown = self.beats.sample
        detected = self.analysis.sample if self.analysis else shown[:0]
        hidden = detected[self.marked.left_out.contains(detected)]
        sample = np.union1d(shown, hidden[locate(shown, hidden, self.reach) < 0])
        return sample, sample.searchsorted(shown)

    def setting_at(self, sample: NDArray[np.int64]) -> Setting:
        """The rhythms in which another network's labels for these beats are to be decided."""
        overlay = replace(self.overlay, without_s=self.marked.without_s | self.sinus)
        return overlay.at(sample, self.analysis.reading if self.analysis else None)

    @property
    def decisions(self) -> Rows:
        return self.tables[DECISIONS]

    @property
    def imported_beats(self) -> Ranges:
        imported = self.documents.imported
        return Ranges.of_pairs(imported.beat_ranges if imported else ())

    @property
    def model(self) -> str:
        return self.analysis.record.model if self.analysis else ""

    @property
    def damaged(self) -> bool:
        """Whether there is an analysis that needs mending."""
        return bool(self.documents.analysis) and not (self.analysis and self.analysis.whole)

    @property
    def retrained(self) -> bool:
        relabelled = self.analysis is not None and self.analysis.labelling.learned is not None
        return relabelled or self.documents.learned != Learned()

    @property
    def learned_step(self) -> int:
        """The last step of the history that the network has learned."""
        return (self.analysis.labelling.learned or 0) if self.analysis else 0

    @property
    def withdrawn(self) -> NDArray[np.int64]:
        """The samples of the detections that followed an answer of "not a beat"."""
        followers = self.tables[FOLLOWERS]
        return followers["sample"][followers["symbol"] == ""]

    @cached_property
    def new_corrections(self) -> int:
        """How many decisions, marks and rejections Retrain has not seen, or saw and are gone."""
        tried = self.documents.tried or RetrainRecord(self.learned_step, 0, 0)
        by_reviewer = self.decisions["origin"] != int(Origin.IMPORTED)
        beats = int(np.count_nonzero(by_reviewer & (self.decisions["step"] > tried.step)))
        marks = {stroke.step for stroke in self.documents.painted if stroke.step > tried.step}
        rejections = {*self.rejections} ^ {*tried.rejections}
        return beats + len(marks) + len(rejections) + max(tried.edits - self.edits, 0)

    @property
    def edits(self) -> int:
        """How many decisions and marks there are."""
        return len(self.decisions) + len(self.documents.painted)

    @property
    def rejections(self) -> tuple[Judgement, ...]:
        """The verdicts against a rhythm."""
        verdicts = self.documents.verdicts
        return tuple(v for v in verdicts if v.verdict == "rejected" and v.kind.span_kinds)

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
        return format_2.sinus_time(self.documents, self.reach)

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
