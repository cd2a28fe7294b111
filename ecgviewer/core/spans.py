"""Marked time: ranges with a rhythm, or with no readable signal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray


class SpanKind(StrEnum):
    """The values are stored in reviews; a rhythm's is its MIT-BIH spelling."""

    AF = "AFIB"
    ATRIAL_FLUTTER = "AFL"
    VF = "VFL"  # ventricular flutter or fibrillation
    VT = "VT"
    SVT = "SVTA"
    BIGEMINY = "B"
    TRIGEMINY = "T"
    UNREADABLE = "unreadable"
    AV_BLOCK_2 = "BII"
    AV_BLOCK_3 = "B3"
    NO_CAPTURE = "no capture"
    ST_SHIFT = "ST shift"
    ECTOPIC_ATRIAL = "EAR"
    JUNCTIONAL = "NOD"
    WENCKEBACH = "WENCK"
    MOBITZ_2 = "MOBITZ2"
    TWO_TO_ONE = "B2:1"
    IDIOVENTRICULAR = "IVR"
    PACED = "P"
    SINUS = "N"  # only where the reviewer says so: elsewhere it is the time with no span


#: In these spans the model's beats are hidden, and in these its S beats count as N.
WITHOUT_BEATS = (SpanKind.UNREADABLE, SpanKind.VF)
WITHOUT_S = (SpanKind.AF, SpanKind.ATRIAL_FLUTTER)
#: AF and flutter go on beneath these.
OVER_THE_ATRIA = (
    SpanKind.VT,
    SpanKind.IDIOVENTRICULAR,
    SpanKind.PACED,
    SpanKind.WENCKEBACH,
    SpanKind.MOBITZ_2,
    SpanKind.TWO_TO_ONE,
    SpanKind.AV_BLOCK_2,
    SpanKind.AV_BLOCK_3,
    SpanKind.UNREADABLE,
)
#: The heart is in one of these at a time. The other kinds may go with any of them.
RHYTHMS = tuple(
    kind
    for kind in SpanKind
    if kind not in (SpanKind.UNREADABLE, SpanKind.NO_CAPTURE, SpanKind.ST_SHIFT)
)


@dataclass(frozen=True, order=True)
class Span:
    """The samples start <= n < stop."""

    start: int
    stop: int
    kind: SpanKind
    by_reviewer: bool = False


def covered(
    spans: Iterable[Span], samples: NDArray[np.int64], *kinds: SpanKind
) -> NDArray[np.bool_]:
    """True for each sample that lies in a span of one of `kinds`."""
    chosen = [span for span in spans if span.kind in kinds]
    if not chosen:
        return np.zeros(len(samples), bool)
    begun = np.searchsorted(sorted(span.start for span in chosen), samples, side="right")
    ended = np.searchsorted(sorted(span.stop for span in chosen), samples, side="right")
    return begun > ended


def cut_out(spans: Iterable[Span], start: int, stop: int, *kinds: SpanKind) -> list[Span]:
    """`spans` with the range from start to stop taken out of those of `kinds`."""
    kept = []
    for span in spans:
        if span.kind not in kinds or span.stop <= start or span.start >= stop:
            kept.append(span)
            continue
        if span.start < start:
            kept.append(replace(span, stop=start))
        if span.stop > stop:
            kept.append(replace(span, start=stop))
    return kept


def runs_of(mask: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The start and stop indices of each run of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def spans_from_rows(rows: Iterable[Sequence[Any]]) -> tuple[Span, ...]:
    """Spans back from `dataclasses.astuple` and JSON."""
    return tuple(Span(start, stop, SpanKind(kind), by) for start, stop, kind, by in rows)
