"""What the Retrain job is given, and what it returns beside its labelling."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.evidence import Evidence, Shown
from ecgviewer.adaptation.lessons import BeatLessons, RhythmLessons
from ecgviewer.core.deciding import Setting
from ecgviewer.core.spans import Span, SpanKind

RESULT_FILE = "result.npz"


@dataclass(frozen=True, eq=False)
class SpanColumns:
    """The model's spans, as arrays."""

    edges: NDArray[np.int64]
    kind: NDArray[np.str_]

    @classmethod
    def of(cls, spans: tuple[Span, ...]) -> "SpanColumns":
        edges = np.array([(each.start, each.stop) for each in spans], np.int64).reshape(-1, 2)
        return cls(edges, np.array([each.kind.value for each in spans], str))

    @property
    def spans(self) -> tuple[Span, ...]:
        rows = zip(self.edges.tolist(), self.kind.tolist(), strict=True)
        return tuple(Span(start, stop, SpanKind(kind)) for (start, stop), kind in rows)


@dataclass(frozen=True, eq=False)
class RetrainInput:
    """The review without the rhythms and detections that an earlier Retrain has learned."""

    evidence: Evidence
    #: True for each detection whose decision the network has learned already.
    learned: NDArray[np.bool_]
    shown: Shown
    #: The rhythms of the detections: without the reviewer's marks, and with them.
    unmarked_setting: Setting
    marked_setting: Setting
    rhythms: RhythmLessons
    beats: BeatLessons
    #: The analysis's spans, and the model's as they are on screen.
    found_spans: SpanColumns
    latest_spans: SpanColumns


@dataclass(frozen=True, eq=False)
class RetrainResult:
    spans: SpanColumns
    removed: NDArray[np.int64]
    added: NDArray[np.int64]
    added_symbol: NDArray[np.str_]
