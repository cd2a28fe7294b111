"""Holds AV block to the P waves, which show one dropped beat better than the reader."""

import numpy as np

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import PLAIN_SYMBOLS
from ecgviewer.core.rhythms import BLOCKS, Reading
from ecgviewer.core.spans import WITHOUT_BEATS, WITHOUT_S, Span, SpanKind
from ecgviewer.core.waves import Waves
from ecgviewer.findings.intervals import intervals_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.blocks import by_type
from ecgviewer.findings.waves.conduction import ConductionFinder

#: Below this probability of a block the reader has ruled it out, as it does in atrial bigeminy,
#: where the detector tends to mark a P wave in each gap.
_RULED_OUT = 0.005
#: A complete block of more beats than this is known by its escape rhythm, even with no P wave.
_BEATS_OF_ONE_GAP = 6


def with_dropped_beats(
    spans: list[Span], reading: Reading, waves: Waves, fs: float, n_samples: int
) -> list[Span]:
    """With a block where a P wave is dropped in sinus rhythm, and none on a gap without one."""
    beats = Beats.of(reading.sample, PLAIN_SYMBOLS[reading.groups.argmax(axis=1)])
    intervals = intervals_of(beats, spans, (), fs, n_samples, n_samples / fs, True)
    unjudged = Ranges.of(spans, *WITHOUT_BEATS, *WITHOUT_S)
    found = ConductionFinder(intervals, waves, unjudged, n_samples).conduction(intervals.group)
    blocks = [rhythm.span_kind for rhythm in BLOCKS]

    def is_mere_gap(span: Span) -> bool:
        count, lost = (
            np.diff(each.searchsorted([span.start, span.stop])).item()
            for each in (reading.sample, found.unconducted)
        )
        escapes = span.kind == SpanKind.AV_BLOCK_3 and count > _BEATS_OF_ONE_GAP
        return span.kind in blocks and not (lost or escapes)

    spans = [span for span in spans if not is_mere_gap(span)]
    possible = reading.rhythms[:, [rhythm.column for rhythm in BLOCKS]].sum(axis=1) > _RULED_OUT
    shown = found.blocked[possible[reading.steps_at(found.blocked)]]
    missed = found.second_degree - Ranges.of(spans, *SpanKind)
    missed = missed.take(missed.counts(shown) > 0)
    return spans + [
        Span(start, stop, rhythm.mark_kind)
        for rhythm, ranges in by_type(missed, intervals, found).items()
        for start, stop in ranges.pairs
    ]
