"""The spans to draw over a trace: the timeline's rhythms, and the marks that are no rhythm."""

from typing import NamedTuple

from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, SECOND_DEGREE, Rhythm
from ecgviewer.core.spans import OVER_THE_ATRIA, Span, SpanKind
from ecgviewer.findings.episodes.episode import KIND_OF_RHYTHM
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

_NO_RHYTHM = (SpanKind.BIGEMINY, SpanKind.TRIGEMINY, SpanKind.NO_CAPTURE, SpanKind.ST_SHIFT)


class Band(NamedTuple):
    span: Span
    #: False if it follows from labels or waves alone, and so has no edges to move.
    marked: bool
    #: The AF or flutter that goes on beneath it.
    beneath: Rhythm | None = None


def bands_between(snapshot: Snapshot, start: int, stop: int) -> list[Band]:
    """Those that reach into these samples. Sinus rhythm has one only where it is marked."""
    marked, bands = snapshot.marked, []
    for rhythm, first, last in snapshot.rhythms.between(start, stop):
        own, kind = Ranges.merged([first], [last]), rhythm.mark_kind
        if rhythm == Rhythm.SINUS:
            pairs = (own & marked.by_reviewer[kind]).pairs
            bands += [
                Band(Span(a, b, kind, True), True) for a, b in pairs if a < stop and b > start
            ]
            continue
        if rhythm in SECOND_DEGREE and _shares(snapshot.episodes.of_block_type(None).ranges, own):
            kind = SpanKind.AV_BLOCK_2
        span = Span(first, last, kind, _shares(marked.by_reviewer[kind], own))
        bands.append(Band(span, _shares(marked.spans[kind], own), _beneath(snapshot, kind, own)))
    others = (s for s in snapshot.spans if s.start < stop and s.stop > start)
    return bands + [Band(span, True) for span in others if span.kind in _NO_RHYTHM]


def _beneath(snapshot: Snapshot, kind: SpanKind, own: Ranges) -> Rhythm | None:
    if kind not in OVER_THE_ATRIA or kind == SpanKind.UNREADABLE:
        return None
    for rhythm in ATRIAL_RHYTHMS:
        if _shares(snapshot.episodes.accepted.of_kind(KIND_OF_RHYTHM[rhythm]).ranges, own):
            return rhythm
    return None


def _shares(ranges: Ranges, own: Ranges) -> bool:
    """Whether `ranges` hold most of the one range `own`."""
    return bool(2 * ranges.overlap(own.start, own.stop)[0] > own.total)
