"""Stretches whose rhythm can be asked about, and which of them are alike."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.likeness import pieces_of
from ecgviewer.core.rhythms import (
    ALL_RHYTHMS,
    Rhythm,
)

Floats = NDArray[np.float64]

#: By how much the traits of like stretches may differ, in the order of `Timing._traits`.
_TOLERANCES = np.array([0.25, 0.03, 0.4, 2.5, 3.0, 0.25])
#: A stretch speaks for none that is more than so many times as long.
_LONGER = 4
#: Two weeks can have too many stretches to compare all with all at once.
_STRETCHES_AT_ONCE = 128
_NEVER_UNSEEN = (Rhythm.VF, Rhythm.COMPLETE_BLOCK, Rhythm.UNREADABLE)


class Doubt(NamedTuple):
    #: For each `Rhythm` but the one on show, the probability that a moment is truly of it.
    rivals: NDArray[np.floating]
    #: The share of the time that is expected to be wrong, with serious mistakes counting for more.
    weight: float

    @property
    def rival(self) -> Rhythm:
        """The likeliest one."""
        return ALL_RHYTHMS[self.rivals.argmax()]

    @classmethod
    def even(cls, rival: Rhythm) -> "Doubt":
        return cls((np.arange(len(Rhythm)) == rival.column) / 2, 0.5)


class Suspicion(NamedTuple):
    """What a `Stretch` is made from. Without a `doubt`, it is as likely to be wrong as right."""

    start: int
    stop: int
    suspected: Rhythm
    reported: bool
    uncompared: bool = False
    doubt: Doubt | None = None


@dataclass(frozen=True, eq=False)
class Stretch:
    """The samples start <= n < stop."""

    start: int
    stop: int
    suspected: Rhythm
    #: Whether the findings hold that rhythm already, and whether they call it urgent.
    reported: bool
    urgent: bool
    #: A wide rhythm that had no conducted beat to be compared with.
    uncompared: bool
    #: In a wide rhythm, the commonest shape of its beats; otherwise -1.
    shape: int
    traits: Floats
    doubt: Doubt

    @property
    def at_stake(self) -> float:
        """How many of its samples are expected to be wrong, weighed as in `Doubt`."""
        return self.doubt.weight * (self.stop - self.start)

    @property
    def unnamed(self) -> bool:
        """Whether it passes for sinus rhythm only because there is nothing to compare it with."""
        return self.uncompared and self.suspected == Rhythm.SINUS

    def is_shown_as(self, rhythm: Rhythm | None) -> bool:
        """Whether this answer leaves it as it is. No answer leaves an uncompared one so."""
        same = (self.suspected,) if self.reported else (None, Rhythm.SINUS)
        return rhythm in same and not self.uncompared

    def follows(self, rhythm: Rhythm | None) -> bool:
        """Whether it takes the answer about a like stretch.

        Nothing urgent is talked down unseen, and no VF, high-grade block or noise is raised unseen.
        """
        if rhythm == self.suspected and self.reported:
            return True
        return not self.urgent and rhythm not in _NEVER_UNSEEN


def speaks_for(asked: Stretch, others: list[Stretch]) -> NDArray[np.bool_]:
    """True for each of `others` that is like it, and not much longer."""
    reach = np.inf if asked.uncompared else _LONGER * (asked.stop - asked.start)
    return _alike(_columns([asked]), _columns(others))[0] & (_lengths(others) <= reach)


def sums_over_likes(stretches: list[Stretch], values: Floats, *, following: bool = False) -> Floats:
    """For each stretch, the sum of the rows of `values` for the others that are like it.

    With `following`, only those count that are not much longer.
    """
    columns, lengths, sums = _columns(stretches), _lengths(stretches), np.zeros(values.shape)
    for part in pieces_of(len(stretches), _STRETCHES_AT_ONCE):
        alike = _alike(columns[:, part], columns)
        np.fill_diagonal(alike[:, part], False)
        if following:
            alike &= lengths <= _LONGER * lengths[part, None]
        sums[part] = alike @ values
    return sums


def _columns(stretches: list[Stretch]) -> NDArray[np.float32]:
    """Shape (traits, stretches), in tolerances. Any difference in kind is beyond one."""
    kinds = [(s.suspected.column, s.reported, s.uncompared, s.shape) for s in stretches]
    traits = np.reshape([each.traits for each in stretches], (-1, len(_TOLERANCES)))
    both = np.hstack([2 * np.reshape(kinds, (-1, 4)), traits / _TOLERANCES])
    return np.ascontiguousarray(both.T, np.float32)


def _alike(some: NDArray[np.float32], others: NDArray[np.float32]) -> NDArray[np.bool_]:
    alike = np.ones((some.shape[1], others.shape[1]), bool)
    for ours, theirs in zip(some, others, strict=True):
        alike &= abs(ours[:, None] - theirs) <= 1
    return alike


def _lengths(stretches: list[Stretch]) -> NDArray[np.int64]:
    return np.array([each.stop - each.start for each in stretches], np.int64)


def most_typical(stretches: list[Stretch]) -> Stretch:
    """The one whose traits are nearest to the median."""
    traits = np.nan_to_num([each.traits / _TOLERANCES for each in stretches])
    return stretches[int(abs(traits - np.median(traits, axis=0)).sum(axis=1).argmin())]
