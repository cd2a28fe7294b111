"""Holds AV block to the P waves, which show one dropped beat better than the reader."""

import numpy as np

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import PLAIN_SYMBOLS
from ecgviewer.core.rhythms import BLOCKS, Reading, Rhythm
from ecgviewer.core.spans import WITHOUT_BEATS, WITHOUT_S, Span, SpanKind
from ecgviewer.core.waves import Waves
from ecgviewer.findings.intervals import intervals_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.blocks import by_type
from ecgviewer.findings.waves.conduction import DROPPED_BEAT, ConductionFinder

#: Below this probability of a block the reader has ruled it out, as it does in atrial bigeminy,
#: where the detector tends to mark a P wave in each gap.
_RULED_OUT = 0.005
#: A complete block of more beats than this is known by its escape rhythm, even with no P wave.
_BEATS_OF_ONE_GAP = 6
#: A 2:1 block must show a blocked P wave after more than this share of its beats.
_FEWEST_LOST = 0.2


def with_dropped_beats(
    spans: list[Span], reading: Reading, waves: Waves, fs: float, n_samples: int
) -> list[Span]:
    """With a block where a P wave is dropped in sinus rhythm, and none on a gap without one.

    One blocked P wave alone makes a block of the second degree, and never a complete one.
    """
    beats = Beats.of(reading.sample, PLAIN_SYMBOLS[reading.groups.argmax(axis=1)])
    intervals = intervals_of(beats, spans, (), fs, n_samples, n_samples / fs, True)
    unjudged = Ranges.of(spans, *WITHOUT_BEATS, *WITHOUT_S)
    found = ConductionFinder(intervals, waves, unjudged, n_samples).conduction(intervals.group)
    blocks = [rhythm.span_kind for rhythm in BLOCKS]

    kept, single = [], []
    for span in spans:
        count, lost = (
            np.diff(each.searchsorted([span.start, span.stop])).item()
            for each in (reading.sample, found.unconducted)
        )
        complete = span.kind == SpanKind.AV_BLOCK_3
        too_few = _FEWEST_LOST * count if span.kind == Rhythm.TWO_TO_ONE.span_kind else 0
        if span.kind not in blocks or (complete and count > _BEATS_OF_ONE_GAP):
            kept.append(span)
        elif complete and lost == 1:
            single.append(span)
        elif lost > too_few:
            kept.append(span)

    possible = reading.rhythms[:, [rhythm.column for rhythm in BLOCKS]].sum(axis=1) > _RULED_OUT
    shown = found.blocked[possible[reading.steps_at(found.blocked)]]
    # Where no interval grows, a wave after each T wave is far more often a U wave than a P wave.
    row = intervals.sample.searchsorted(shown)
    before, own, after = (intervals.rr.take(row + step, mode="clip") for step in (-1, 0, 1))
    shown = shown[own > DROPPED_BEAT * np.minimum(before, after)]
    missed = found.second_degree - Ranges.of(kept, *SpanKind)
    missed = missed.take(missed.counts(shown) > 0) | Ranges.of(single, SpanKind.AV_BLOCK_3)
    return kept + [
        Span(start, stop, rhythm.mark_kind)
        for rhythm, ranges in by_type(missed, intervals, found).items()
        for start, stop in ranges.pairs
    ]
