"""What a reviewer's work says about a recording's rhythms, and about what is a beat in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import Reading
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.ranges import Ranges

Samples = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class TaughtRhythms:
    #: For each step of the `Reading`, the `Rhythm.column` that the review gives it.
    rhythm: NDArray[np.int8]
    #: Shape (lessons, 2), in samples: where the reviewer has vouched for that rhythm.
    ranges: Samples
    #: Each lesson counts as so many steps.
    weight: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class RhythmLessons(TaughtRhythms):
    """Those of the review without Retrain, and what Retrain must leave as it is."""

    #: The time that is marked, judged or answered; and all whose rhythm must stay as it is.
    settled: Ranges
    fixed: Ranges
    #: The judged episodes, which would lose their verdict if they grew.
    judged: Ranges


@dataclass(frozen=True, eq=False)
class BeatLessons:
    #: The rows of the detections that were deleted, and of those that were decided or read.
    deleted: NDArray[np.intp]
    vouched: NDArray[np.intp]
    #: The beats as they are without Retrain: their samples, and their detections' rows or -1.
    sample: Samples
    row: NDArray[np.intp]
    #: The samples and symbols of the beats that were inserted.
    inserted: Samples
    inserted_symbol: NDArray[np.str_]
    #: The time in which Retrain must neither add a beat nor remove one.
    fixed: Ranges


def step_middles(reading: Reading) -> Samples:
    """The sample by which each step is given to a span."""
    return reading.start + np.diff(reading.start, append=reading.start[-1:]) // 2


def differing_time(before: Sequence[Span], after: Sequence[Span]) -> Ranges:
    """Where two sets of spans differ."""
    old, new, changed = Ranges.by_kind(before), Ranges.by_kind(after), Ranges()
    for kind in SpanKind:
        changed |= (old[kind] - new[kind]) | (new[kind] - old[kind])
    return changed


def spliced(outside: Sequence[Span], inside: Sequence[Span], time: Ranges) -> tuple[Span, ...]:
    """The spans `inside` within `time`, and the spans `outside` elsewhere."""
    old, new = Ranges.by_kind(outside), Ranges.by_kind(inside)
    joined = {kind: (old[kind] - time) | (new[kind] & time) for kind in SpanKind}
    return tuple(sorted(Span(*pair, kind) for kind, own in joined.items() for pair in own.pairs))
