"""A review at one moment. An edit makes a new state and leaves the old one as it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.errors import StorageError
from ecgviewer.core.notes import Notes, Patient, TimedNote
from ecgviewer.core.spans import Span, SpanKind, cut_out, spans_from_rows
from ecgviewer.study.merge import SAME_BEAT_S, Merged, merge
from ecgviewer.study.storage.rows import DECISIONS, FOLLOWERS, Rows
from ecgviewer.study.storage.store import Step
from ecgviewer.study.storage.stored_analysis import StoredAnalysis, stored_file

# The keys of the stored documents, with what each holds.
ANALYSIS = "analysis"  # file, model, leads, spans, aligned
LABELLING = "labelling"  # file; after Retrain also learned (the last step in it) and first
TRIED = "tried"  # count (of Retrains); step, seen (the steps and read beats that the last had)
IMPORT = "import"  # file, start, stop, spans (None if the file had no rhythm or noise marks)
PAINTED = "painted"  # the reviewer's spans in the order made: [start, stop, kind, present]
VERDICTS = "verdicts"  # episode key to "confirmed" or "rejected"
THRESHOLDS = "thresholds"
NOTES = "notes"
FINISHED = "finished"

RHYTHMS = tuple(kind for kind in SpanKind if kind != SpanKind.UNREADABLE)


@dataclass(frozen=True, eq=False)
class State:
    folder: Path
    fs: float
    tables: Mapping[str, Rows]
    documents: Mapping[str, Any]
    #: None before analysis, and when its files are damaged.
    analysis: StoredAnalysis | None
    _merged: Merged | None = field(default=None, repr=False)

    @classmethod
    def of(
        cls, folder: Path, fs: float, tables: Mapping[str, Rows], documents: Mapping[str, Any]
    ) -> "State":
        return cls(folder, fs, tables, documents, _load_analysis(folder, fs, documents))

    def after(self, step: Step, analysis: StoredAnalysis | None = None) -> "State":
        """`analysis` saves loading the one that the step puts in place."""
        tables = {name: patch.applied_to(self.tables[name]) for name, patch in step.patches.items()}
        documents = {**self.documents, **{key: new for key, (_, new) in step.documents.items()}}
        relabelled = LABELLING in step.documents
        if relabelled:
            analysis = analysis or _load_analysis(self.folder, self.fs, documents)
        merged = None
        if not (relabelled or IMPORT in step.documents or tables.keys() - {DECISIONS}):
            merged = self.merged.patched(step.patches[DECISIONS]) if tables else self.merged
        return replace(
            self,
            tables={**self.tables, **tables},
            documents=documents,
            analysis=analysis if relabelled else self.analysis,
            _merged=merged,
        )

    @property
    def reach(self) -> int:
        """How many samples apart two marks can be and still mean one beat."""
        return round(SAME_BEAT_S * self.fs)

    @cached_property
    def merged(self) -> Merged:
        return self._merged or merge(self.analysis, self.tables, self.imported_range, self.reach)

    @property
    def beats(self) -> Beats:
        return self.merged.beats

    @property
    def decisions(self) -> Rows:
        return self.tables[DECISIONS]

    @property
    def imported_range(self) -> range:
        imported = self.documents.get(IMPORT)
        return range(imported["start"], imported["stop"]) if imported else range(0)

    @property
    def model(self) -> str:
        return self.documents[ANALYSIS]["model"] if self.analysis else ""

    @property
    def retrained(self) -> bool:
        return bool(self.analysis) and self.documents[LABELLING]["learned"] is not None

    @property
    def learned_step(self) -> int:
        """The last step of the history that the network has learned."""
        return self.documents[LABELLING]["learned"] if self.retrained else 0

    @property
    def withdrawn(self) -> NDArray[np.int64]:
        """The samples of the detections that followed an answer of "not a beat"."""
        followers = self.tables[FOLLOWERS]
        return followers["sample"][followers["symbol"] == ""]

    @cached_property
    def new_corrections(self) -> int:
        tried = self.documents.get(TRIED)
        learned = tried["step"] if tried else self.learned_step
        by_reviewer = self.decisions["origin"] != int(Origin.IMPORTED)
        return int(np.count_nonzero(by_reviewer & (self.decisions["step"] > learned)))

    @cached_property
    def spans(self) -> tuple[Span, ...]:
        """The model's spans, under the imported ones, under the reviewer's."""
        spans = list(self.analysis.spans) if self.analysis else []
        imported = self.documents.get(IMPORT)
        if imported and imported["spans"] is not None:
            spans = cut_out(spans, imported["start"], imported["stop"], *SpanKind)
            spans += spans_from_rows(imported["spans"])
        for start, stop, name, present in self.documents.get(PAINTED) or ():
            kind = SpanKind(name)
            # The heart has one rhythm at a time, so a new one displaces the others.
            displaced = RHYTHMS if present and kind in RHYTHMS else (kind,)
            spans = cut_out(spans, start, stop, *displaced)
            if present:
                spans.append(Span(start, stop, kind, by_reviewer=True))
        return tuple(sorted(spans))

    @cached_property
    def notes(self) -> Notes:
        stored = self.documents.get(NOTES)
        if not stored:
            return Notes()
        return Notes(
            patient=Patient(**stored["patient"]),
            diary=tuple(TimedNote(**note) for note in stored["diary"]),
            bookmarks=tuple(TimedNote(**note) for note in stored["bookmarks"]),
            conclusion=stored["conclusion"],
        )


def _load_analysis(folder: Path, fs: float, documents: Mapping[str, Any]) -> StoredAnalysis | None:
    if not documents.get(ANALYSIS):
        return None
    try:
        found, labelled = (stored_file(folder, documents[key]) for key in (ANALYSIS, LABELLING))
        return StoredAnalysis(found, labelled, fs, documents[ANALYSIS])
    except StorageError:
        return None  # no one's work is in those files, and a new analysis makes them again
