"""Lays a review's spans in order: the analysis's, followed answers, an import, and the marks."""

from collections.abc import Iterable
from dataclasses import dataclass

from ecgviewer.core.rhythms import rhythm_of
from ecgviewer.core.spans import OVER_THE_ATRIA, RHYTHMS, WITHOUT_S, Span, SpanKind, cut_out
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.storage import format_2
from ecgviewer.study.storage.records import Documents, Stroke

_PATTERNS = (SpanKind.BIGEMINY, SpanKind.TRIGEMINY)


@dataclass(frozen=True)
class Layers:
    #: What shows from above, in time order.
    spans: tuple[Span, ...]
    #: Where a mark, or a stretch that followed an answer, says what governs the ventricles.
    named: tuple[Span, ...]

    @classmethod
    def of(cls, found: Iterable[Span], documents: Documents) -> "Layers":
        spans, named = format_2.followed_spans(list(found), documents), list[Span]()
        for stroke in (each for answer in documents.answers for each in answer.followers):
            spans, named = _laid(spans, named, stroke, by_reviewer=False)
        if imported := documents.imported:
            # A file that states rhythms states them all, also those that were added later.
            kinds = (*imported.kinds, *(RHYTHMS if SpanKind.AF in imported.kinds else ()))
            spans = [*cut_out(spans, imported.start, imported.stop, *kinds), *imported.spans]
            named = cut_out(named, imported.start, imported.stop, *kinds)
        for stroke in documents.painted:
            spans, named = _laid(spans, named, stroke, by_reviewer=True)
        return cls(tuple(sorted(spans)), tuple(sorted(named)))


def names_a_rhythm(kind: SpanKind) -> bool:
    """False for a pattern within a rhythm, for loss of capture and for an ST shift."""
    return rhythm_of(kind) is not None or kind == SpanKind.AV_BLOCK_2


def _laid(
    spans: list[Span], named: list[Span], stroke: Stroke, *, by_reviewer: bool
) -> tuple[list[Span], list[Span]]:
    start, stop, kind = stroke.start, stroke.stop, stroke.kind
    if not stroke.present:
        return cut_out(spans, start, stop, kind), cut_out(named, start, stop, kind)
    own = (Ranges.merged([start], [stop]) - Ranges.of_pairs(stroke.spares)).pairs
    displaced = _displaced(stroke)
    for first, last in own:
        spans, named = (cut_out(each, first, last, *displaced) for each in (spans, named))
        if stroke.layered and names_a_rhythm(kind):
            named = cut_out(named, first, last, *SpanKind)
            named += [Span(first, last, kind, by_reviewer)] * (kind != SpanKind.UNREADABLE)
    if kind in WITHOUT_S:  # they go on beneath what is spared
        spans, own = cut_out(spans, start, stop, *WITHOUT_S), ((start, stop),)
    return spans + [Span(first, last, kind, by_reviewer) for first, last in own], named


def _displaced(stroke: Stroke) -> tuple[SpanKind, ...]:
    """The kinds of span that do not show through a mark."""
    kind = stroke.kind
    if not stroke.layered:
        return RHYTHMS if kind in RHYTHMS else (kind,)
    if not names_a_rhythm(kind):
        return _PATTERNS if kind in _PATTERNS else (kind,)
    beneath = WITHOUT_S if kind in OVER_THE_ATRIA else ()
    return tuple(each for each in (*RHYTHMS, SpanKind.UNREADABLE) if each not in beneath)
