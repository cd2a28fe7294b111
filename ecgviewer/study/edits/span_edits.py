"""Edits to rhythm spans, unreadable time and episodes."""

from dataclasses import replace

from ecgviewer.core.errors import EditError
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import Episode, Verdict
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.guided_review import commit_marks
from ecgviewer.study.edits.three_way import fields_joined
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Stroke
from ecgviewer.study.storage.review import Review

_VERDICT_TITLES = {"confirmed": "Confirm", "rejected": "Reject", None: "Reopen"}


class RhythmEdits:
    def __init__(self, review: Review) -> None:
        self._review = review

    def mark(self, kind: SpanKind, start: int, stop: int) -> Change:
        return self._paint(f"Mark {_name(kind)}", self._stroke(kind, start, stop, True))

    def clear(self, kind: SpanKind, start: int, stop: int) -> Change:
        return self._paint(f"Clear {_name(kind)}", self._stroke(kind, start, stop, False))

    def resize(self, span: Span, start: int, stop: int) -> Change:
        return self._paint(
            f"Resize {_name(span.kind)}",
            self._stroke(span.kind, span.start, span.stop, False),
            self._stroke(span.kind, start, stop, True),
        )

    def judge(self, episode: Episode, verdict: Verdict | None) -> Change:
        if verdict not in _VERDICT_TITLES:
            raise EditError(f"{verdict!r} is not a verdict; use 'confirmed', 'rejected' or None")
        state = self._review.latest()
        verdicts = [each for each in state.documents.verdicts if not each.is_on(episode)]
        verdicts += [Judgement.of(episode, verdict, state.fs)] if verdict else []
        documents = replace(state.documents, verdicts=tuple(verdicts))
        return commit_marks(self._review, f"{_VERDICT_TITLES[verdict]} an episode", documents)

    def set_thresholds(self, thresholds: Thresholds, shown: Thresholds | None = None) -> Change:
        """Store those that differ from the ones `shown`, which by default are the review's."""
        shown = shown or self._review.state.documents.thresholds
        documents = self._review.latest().documents
        thresholds = fields_joined(shown, thresholds, documents.thresholds)
        documents = replace(documents, thresholds=thresholds)
        return self._review.commit("Change thresholds", documents=documents)

    def _stroke(self, kind: SpanKind, start: int, stop: int, present: bool) -> Stroke:
        first, last = max(int(start), 0), min(int(stop), self._review.state.n_samples)
        if first >= last:
            raise EditError(f"Samples {start} to {stop} hold no part of the recording")
        return Stroke(first, last, SpanKind(kind), present)

    def _paint(self, title: str, *strokes: Stroke) -> Change:
        state, step = self._review.latest(), self._review.position + 1
        strokes += tuple(_over_lost_beats(state, _painted(state, strokes)))
        strokes = tuple(replace(stroke, step=step) for stroke in strokes)
        return commit_marks(self._review, title, _painted(state, strokes).documents)


def _painted(state: State, strokes: tuple[Stroke, ...]) -> State:
    documents = replace(state.documents, painted=(*state.documents.painted, *strokes))
    return replace(state, documents=documents)


def _over_lost_beats(before: State, after: State) -> list[Stroke]:
    """Format 1 kept no beats under its marks, so time freed of one would read as a pause."""
    if not before.analysis or before.analysis.record.complete:
        return []
    spans = before.analysis.record.spans
    freed = before.marked.left_out - after.marked.left_out - after.marked.vt - before.imported_beats
    if freed & Ranges.of(spans, SpanKind.UNREADABLE):
        raise EditError(
            "An earlier version analysed this recording, and kept no beats in unreadable time. "
            "Update the analysis first; all decisions are kept"
        )
    lost = freed & Ranges.of(spans, SpanKind.VF)
    return [Stroke(start, stop, SpanKind.UNREADABLE, True) for start, stop in lost.pairs]


def _name(kind: SpanKind) -> str:
    return "unreadable time" if kind == SpanKind.UNREADABLE else "a rhythm"
