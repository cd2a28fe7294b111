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
        """None for sinus rhythm, which is the time that no span covers."""
        return _SPAN_KINDS.get(self)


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
