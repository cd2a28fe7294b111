"""The rhythms that can govern the ventricles, and how likely each is through a recording."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.spans import SpanKind


class Rhythm(StrEnum):
    """The values are public, and their order is that of the columns of stored probabilities."""

    SINUS = "sinus"
    ECTOPIC_ATRIAL = "ectopic_atrial"
    JUNCTIONAL = "junctional"
    SVT = "svt"
    AF = "af"
    ATRIAL_FLUTTER = "atrial_flutter"
    WENCKEBACH = "wenckebach"
    MOBITZ_2 = "mobitz_2"
    TWO_TO_ONE = "two_to_one"
    COMPLETE_BLOCK = "complete_block"  # high-grade block and standstill too
    IDIOVENTRICULAR = "idioventricular"
    VT = "vt"
    VF = "vf"
    PACED = "paced"
    UNREADABLE = "unreadable"

    @property
    def column(self) -> int:
        return _COLUMNS[self]

    @property
    def span_kind(self) -> SpanKind | None:
        """The kind of span that marks it. None for sinus rhythm, which is the time with no span."""
        return _SPAN_KINDS.get(self)

    @property
    def mark_kind(self) -> SpanKind:
        """The span with which the reviewer marks it."""
        return self.span_kind or SpanKind.SINUS

    @property
    def label(self) -> str:
        return _NAMES[self][0]

    @property
    def short_label(self) -> str:
        """Its name as a clinic abbreviates it."""
        return _NAMES[self][1]


#: By their columns.
ALL_RHYTHMS = tuple(Rhythm)
ATRIAL_RHYTHMS = (Rhythm.AF, Rhythm.ATRIAL_FLUTTER)
VENTRICULAR_RHYTHMS = (Rhythm.VT, Rhythm.IDIOVENTRICULAR)
SECOND_DEGREE = (Rhythm.MOBITZ_2, Rhythm.TWO_TO_ONE, Rhythm.WENCKEBACH)
BLOCKS = (Rhythm.COMPLETE_BLOCK, *SECOND_DEGREE)
URGENT_BLOCKS = (Rhythm.COMPLETE_BLOCK, Rhythm.MOBITZ_2, Rhythm.TWO_TO_ONE)

_COLUMNS = {rhythm: column for column, rhythm in enumerate(Rhythm)}
_SPAN_KINDS = {
    Rhythm.ECTOPIC_ATRIAL: SpanKind.ECTOPIC_ATRIAL,
    Rhythm.JUNCTIONAL: SpanKind.JUNCTIONAL,
    Rhythm.SVT: SpanKind.SVT,
    Rhythm.AF: SpanKind.AF,
    Rhythm.ATRIAL_FLUTTER: SpanKind.ATRIAL_FLUTTER,
    Rhythm.WENCKEBACH: SpanKind.WENCKEBACH,
    Rhythm.MOBITZ_2: SpanKind.MOBITZ_2,
    Rhythm.TWO_TO_ONE: SpanKind.TWO_TO_ONE,
    Rhythm.COMPLETE_BLOCK: SpanKind.AV_BLOCK_3,
    Rhythm.IDIOVENTRICULAR: SpanKind.IDIOVENTRICULAR,
    Rhythm.VT: SpanKind.VT,
    Rhythm.VF: SpanKind.VF,
    Rhythm.PACED: SpanKind.PACED,
    Rhythm.UNREADABLE: SpanKind.UNREADABLE,
}
_RHYTHM_OF_KIND = {rhythm.mark_kind: rhythm for rhythm in Rhythm}
_NAMES = {
    Rhythm.SINUS: ("Sinus rhythm", "Sinus"),
    Rhythm.ECTOPIC_ATRIAL: ("Ectopic atrial rhythm", "Ectopic atrial"),
    Rhythm.JUNCTIONAL: ("Junctional rhythm", "Junctional"),
    Rhythm.SVT: ("Supraventricular tachycardia", "SVT"),
    Rhythm.AF: ("Atrial fibrillation", "AF"),
    Rhythm.ATRIAL_FLUTTER: ("Atrial flutter", "Flutter"),
    Rhythm.WENCKEBACH: ("Wenckebach AV block", "Wenckebach"),
    Rhythm.MOBITZ_2: ("Mobitz II AV block", "Mobitz II"),
    Rhythm.TWO_TO_ONE: ("2:1 AV block", "2:1 block"),
    Rhythm.COMPLETE_BLOCK: ("High-grade or complete AV block", "High-grade block"),
    Rhythm.IDIOVENTRICULAR: ("Idioventricular rhythm", "Idioventricular"),
    Rhythm.VT: ("Ventricular tachycardia", "VT"),
    Rhythm.VF: ("Ventricular flutter or fibrillation", "VF"),
    Rhythm.PACED: ("Paced rhythm", "Paced"),
    Rhythm.UNREADABLE: ("Unreadable", "Unreadable"),
}


def rhythm_of(kind: SpanKind) -> Rhythm | None:
    """The rhythm that a span names. None if it names none, as for bigeminy."""
    return _RHYTHM_OF_KIND.get(kind)


@dataclass(frozen=True, eq=False)
class Reading:
    """What the reader says of a whole recording, before anything is decided.

    It reads in steps: one for each beat, and one for about each second of a gap between beats.
    """

    #: The sample at which each step begins; the first is 0. It lasts until the next.
    start: NDArray[np.int64]
    #: Shape (steps, `Rhythm`): the probability that each governs the ventricles.
    rhythms: NDArray[np.float16]
    #: Shape (steps, 2): the probabilities of AF and of flutter, whatever governs the ventricles.
    atria: NDArray[np.float16]
    #: The sample of each beat, and its probabilities in `Group` order.
    sample: NDArray[np.int64]
    groups: NDArray[np.float16]
    #: Shape (ranges, 2): where a wide rhythm has no conducted beat to be compared with.
    uncompared: NDArray[np.int64]

    def steps_at(self, samples: NDArray[np.int64]) -> NDArray[np.intp]:
        """The step that holds each of `samples`."""
        return self.start.searchsorted(samples, "right") - 1
