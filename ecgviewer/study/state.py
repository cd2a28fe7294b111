"""A review at one moment. An edit makes a new state and leaves the old one as it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import SAME_BEAT_S, Beats, Origin
from ecgviewer.core.deciding import Setting
from ecgviewer.core.spans import Span
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.marks import Marks
from ecgviewer.study.merge import Merged, followed, merge
from ecgviewer.study.storage.records import Documents, Learned, RetrainRecord
from ecgviewer.study.storage.rows import DECISIONS, FOLLOWERS, Rows, locate
from ecgviewer.study.storage.store import Step
from ecgviewer.study.storage.stored_analysis import ModelLabels, Overlay, StoredAnalysis

_OF_ANALYSIS = {"analysis", "labelling", "stand_ins"}
_OF_MARKS = {"painted", "verdicts", "stretches", "answers"}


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
    #: An earlier state's, which serve for as long as the documents and the analysis are the same.
    _marks: Marks | None = field(default=None, repr=False)

    def after(
        self, step: Step, analysis: StoredAnalysis | None = None, merged: Merged | None = None
    ) -> "State":
        """`analysis` saves loading the one that the step puts in place, and `merged` its beats."""
        tables = {name: patch.applied_to(self.tables[name]) for name, patch in step.patches.items()}
        state = self.with_tables(tables)
        if changed := {key: new for key, (_, new) in step.documents.items()}:
            state = replace(state, documents=replace(self.documents, **changed), _marks=None)
        if step.documents.keys() & _OF_ANALYSIS:
            analysis = analysis or StoredAnalysis.of(self.folder, self.fs, state.documents)
            return replace(state, analysis=analysis, _merged=merged)
        remarked = step.documents.keys() & _OF_MARKS
        if not (
            step.documents.keys() & {"imported", "learned"}
            or tables.keys() - {DECISIONS}
            or (remarked and (state.overlay, state.hidden) != (self.overlay, self.hidden))
        ):
            patched = self.merged.patched(step.patches[DECISIONS]) if tables else self.merged
            state = replace(state, _merged=patched, _marks=state.marks)
        return state

    def with_tables(self, tables: Mapping[str, Rows]) -> "State":
        """With these tables in place of those of their names."""
        return replace(self, tables={**self.tables, **tables}, _merged=None, _marks=self.marks)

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
        overlay = replace(self.overlay, without_s=self.marked.without_s | self.marks.sinus)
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

    @cached_property
    def marks(self) -> Marks:
        known = self._marks
        if known and known.documents is self.documents and known.analysis is self.analysis:
            return known
        return Marks(self.fs, self.n_samples, self.documents, self.analysis)

    @property
    def marked(self) -> MarkedTime:
        return self.marks.marked

    @property
    def overlay(self) -> Overlay:
        return self.marks.overlay

    @property
    def spans(self) -> tuple[Span, ...]:
        return self.marks.spans
