"""The spans to draw over a trace: the timeline's rhythms, and the marks that are no rhythm."""

from typing import NamedTuple

from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, SECOND_DEGREE, Rhythm
from ecgviewer.core.spans import OVER_THE_ATRIA, Span, SpanKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

_NO_RHYTHM = (SpanKind.BIGEMINY, SpanKind.TRIGEMINY, SpanKind.NO_CAPTURE, SpanKind.ST_SHIFT)


class Band(NamedTuple):
    span: Span
    #: False if it follows from labels or waves alone, and so has no edges to move.
    marked: bool
    #: The AF or flutter that goes on beneath it.
    beneath: Rhythm | None = None
    #: True for wide complexes that pass for sinus rhythm until the reviewer has named them.
    uncompared: bool = False


def bands_between(snapshot: Snapshot, start: int, stop: int) -> list[Band]:
    """Those that reach into these samples. Sinus rhythm has one only where it is marked."""
    marked, bands = snapshot.marked, []

    # AF and flutter come first and whole, since they go on beneath the others.
    atria = [
        (rhythm, *pair)
        for rhythm in ATRIAL_RHYTHMS
        for pair in _reaching(snapshot.episodes.accepted.of_rhythm(rhythm).ranges, start, stop)
    ]
    above = (
        each for each in snapshot.rhythms.between(start, stop) if each[0] not in ATRIAL_RHYTHMS
    )
    for rhythm, first, last in (*atria, *above):
        own, kind = Ranges.merged([first], [last]), rhythm.mark_kind
        if rhythm == Rhythm.SINUS:
            named = _reaching(own & marked.by_reviewer[kind], start, stop)
            wide = _reaching(own & snapshot.uncompared, start, stop)
            bands += [Band(Span(*pair, kind, True), True) for pair in named]
            bands += [Band(Span(*pair, kind), False, uncompared=True) for pair in wide]
            continue
        if rhythm in SECOND_DEGREE and _shares(snapshot.episodes.of_block_type(None).ranges, own):
            kind = SpanKind.AV_BLOCK_2
        span = Span(first, last, kind, _shares(marked.by_reviewer[kind], own))
        bands.append(Band(span, _shares(marked.spans[kind], own), _beneath(snapshot, kind, own)))
    others = (s for s in snapshot.spans if s.start < stop and s.stop > start)
    return bands + [Band(span, True) for span in others if span.kind in _NO_RHYTHM]


def _reaching(ranges: Ranges, start: int, stop: int) -> tuple[tuple[int, int], ...]:
    return ranges.take((ranges.start < stop) & (ranges.stop > start)).pairs


def _beneath(snapshot: Snapshot, kind: SpanKind, own: Ranges) -> Rhythm | None:
    if kind not in OVER_THE_ATRIA or kind == SpanKind.UNREADABLE:
        return None
    for rhythm in ATRIAL_RHYTHMS:
        if _shares(snapshot.episodes.accepted.of_rhythm(rhythm).ranges, own):
            return rhythm
    return None


def _shares(ranges: Ranges, own: Ranges) -> bool:
    """Whether `ranges` hold most of the one range `own`."""
    return bool(2 * ranges.overlap(own.start, own.stop)[0] > own.total)
