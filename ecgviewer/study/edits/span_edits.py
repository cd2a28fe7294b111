"""Edits to rhythm spans, unreadable time and episodes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ecgviewer.core.errors import EditError
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import Episode, Verdict
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.decisions import whole_numbers
from ecgviewer.study.edits.followers import commit_marks
from ecgviewer.study.edits.marking import cleared, judged, marked, spared_by, unmarked
from ecgviewer.study.edits.model_change import MarkChange
from ecgviewer.study.edits.three_way import fields_joined
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Documents, Stroke
from ecgviewer.study.storage.review import Review

_VERDICT_TITLES = {"confirmed": "Confirm", "rejected": "Reject", None: "Reopen"}


class RhythmEdits:
    def __init__(self, review: Review, snapshot: Callable[[], Snapshot]) -> None:
        """`snapshot` gives the review as it stands."""
        self._review, self.snapshot = review, snapshot

    def set(self, start: int, stop: int, rhythm: Rhythm | None) -> MarkChange:
        """Name the rhythm of all these samples, or take off the topmost mark."""
        documents, (start, stop) = self._review.latest().documents, self.checked(start, stop)
        if rhythm is None:
            return self.commit("Take off a mark", unmarked(documents, _time(start, stop)), (0, 0))
        stroke = self.stroke(rhythm.mark_kind, start, stop, sparing=False)
        return self.commit(
            f"Mark {_name(stroke.kind)}", marked(documents, stroke), (start, stop), stroke
        )

    def mark(self, kind: SpanKind, start: int, stop: int) -> MarkChange:
        """Dangerous rhythms and noise that are a small part of the range show through the mark."""
        documents, stroke = self._review.latest().documents, self.stroke(kind, start, stop)
        return self.commit(f"Mark {_name(kind)}", marked(documents, stroke), (start, stop), stroke)

    def clear(self, kind: SpanKind, start: int, stop: int) -> MarkChange:
        state, time = self._review.latest(), _time(*self.checked(start, stop))
        documents = cleared(state, SpanKind(kind), time, self._review.position + 1)
        return self.commit(
            f"Clear {_name(kind)}", documents, (start, stop), Stroke(start, stop, kind, False)
        )

    def resize(self, span: Span, start: int, stop: int) -> MarkChange:
        state, stroke = self._review.latest(), self.stroke(span.kind, start, stop)
        documents = cleared(state, span.kind, _time(span.start, span.stop), stroke.step)
        subject = (min(start, span.start), max(stop, span.stop))
        return self.commit(f"Resize {_name(span.kind)}", marked(documents, stroke), subject, stroke)

    def judge(self, episodes: Episode | Sequence[Episode], verdict: Verdict | None) -> Change:
        if verdict not in _VERDICT_TITLES:
            raise EditError(f"{verdict!r} is not a verdict; use 'confirmed', 'rejected' or None")
        state, some = (
            self._review.latest(),
            [episodes] if isinstance(episodes, Episode) else episodes,
        )
        what = "an episode" if len(some) == 1 else f"{len(some):,} episodes"
        documents = judged(state.documents, some, verdict, state.fs)
        return commit_marks(self._review, f"{_VERDICT_TITLES[verdict]} {what}", documents)

    def set_thresholds(self, thresholds: Thresholds, shown: Thresholds | None = None) -> Change:
        """Store those that differ from the ones `shown`, which by default are the review's."""
        shown = shown or self._review.state.documents.thresholds
        documents = self._review.latest().documents
        thresholds = fields_joined(shown, thresholds, documents.thresholds)
        documents = replace(documents, thresholds=thresholds)
        return self._review.commit("Change thresholds", documents=documents)

    def checked(self, start: int, stop: int) -> tuple[int, int]:
        """The part of this range that lies in the recording."""
        (first,), (last,) = whole_numbers([start]).tolist(), whole_numbers([stop]).tolist()
        first, last = max(first, 0), min(last, self._review.state.n_samples)
        if first >= last:
            raise EditError(f"Samples {start} to {stop} hold no part of the recording")
        return first, last

    def stroke(self, kind: SpanKind, start: int, stop: int, *, sparing: bool = True) -> Stroke:
        """A mark for the next step."""
        kind, (start, stop) = SpanKind(kind), self.checked(start, stop)
        spares = spared_by(self.snapshot(), kind, start, stop).pairs if sparing else ()
        return Stroke(start, stop, kind, True, self._review.position + 1, True, spares)

    def commit(
        self,
        title: str,
        documents: Documents,
        subject: tuple[int, int],
        drawn: Stroke | None = None,
        seen: tuple[tuple[int, int], ...] = (),
    ) -> MarkChange:
        """Make `documents` one step. The other arguments are as in `MarkChange`."""
        state, step, before = self._review.state, self._review.position + 1, self.snapshot()
        lost = _over_lost_beats(state, replace(state, documents=documents))
        painted = (*documents.painted, *(replace(stroke, step=step) for stroke in lost))
        change = commit_marks(self._review, title, replace(documents, painted=painted))
        return MarkChange(
            title, change.before, change.after, (before, self.snapshot()), subject, drawn, seen=seen
        )


def checked_rhythm(rhythm: str) -> Rhythm:
    if not isinstance(rhythm, str) or rhythm not in set(Rhythm):
        raise EditError(f"{rhythm!r} is not a rhythm; use one of {', '.join(Rhythm)}")
    return Rhythm(rhythm)


def _time(start: int, stop: int) -> Ranges:
    return Ranges.merged([start], [stop])


def _over_lost_beats(before: State, after: State) -> list[Stroke]:
    """Marks as unreadable the time freed of a format 1 mark, which would read as a pause."""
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
