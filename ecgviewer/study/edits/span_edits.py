"""Edits to rhythm spans, unreadable time and episodes."""

from dataclasses import asdict
from typing import Any

from ecgviewer.core.errors import EditError
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import Episode
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.study.edits.change import Change
from ecgviewer.study.state import PAINTED, THRESHOLDS, VERDICTS
from ecgviewer.study.storage.review import Review

_VERDICT_TITLES = {"confirmed": "Confirm", "rejected": "Reject", None: "Reopen"}


class RhythmEdits:
    def __init__(self, review: Review, n_samples: int) -> None:
        self._review = review
        self._n_samples = n_samples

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

    def judge(self, episode: Episode, verdict: str | None) -> Change:
        if verdict not in _VERDICT_TITLES:
            raise EditError(f"{verdict!r} is not a verdict; use 'confirmed', 'rejected' or None")
        verdicts = {**(self._review.latest().documents.get(VERDICTS) or {}), episode.key: verdict}
        return self._review.commit(
            f"{_VERDICT_TITLES[verdict]} an episode",
            documents={VERDICTS: {key: value for key, value in verdicts.items() if value} or None},
        )

    def set_thresholds(self, thresholds: Thresholds) -> Change:
        self._review.latest()
        return self._review.commit("Change thresholds", documents={THRESHOLDS: asdict(thresholds)})

    def _stroke(self, kind: SpanKind, start: int, stop: int, present: bool) -> list[Any]:
        first, last = max(int(start), 0), min(int(stop), self._n_samples)
        if first >= last:
            raise EditError(f"Samples {start} to {stop} hold no part of the recording")
        return [first, last, SpanKind(kind).value, present]

    def _paint(self, title: str, *strokes: list[Any]) -> Change:
        painted = self._review.latest().documents.get(PAINTED) or []
        return self._review.commit(title, documents={PAINTED: [*painted, *strokes]})


def _name(kind: SpanKind) -> str:
    return "unreadable time" if kind == SpanKind.UNREADABLE else "a rhythm"
