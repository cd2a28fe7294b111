"""The kinds of beat that the window tells apart: the groups, with paced beats taken out of Q."""

from enum import IntEnum
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import GROUP_NAMES, PACED_SYMBOLS, Group, group_of, is_one_of


class BeatKind(IntEnum):
    """All but `PACED` have the value of their `Group`."""

    N = 0
    S = 1
    V = 2
    F = 3
    Q = 4
    PACED = 5

    @property
    def short_name(self) -> str:
        return "Paced" if self == BeatKind.PACED else self.name

    @property
    def long_name(self) -> str:
        if self < BeatKind.Q:
            return GROUP_NAMES[Group(self)]
        return "Paced" if self == BeatKind.PACED else "Unknown"

    @property
    def sign(self) -> str:
        """Each kind has a shape as well as a colour."""
        return "●▲▼◆✚■"[self]

    @property
    def caption(self) -> str:
        return f"{self.sign} {self.short_name}"


@cache
def kind_of(symbol: str) -> BeatKind:
    return BeatKind.PACED if symbol in PACED_SYMBOLS else BeatKind(group_of(symbol))


def kinds_of(symbol: NDArray[np.str_], group: NDArray[np.int8]) -> NDArray[np.int8]:
    """The `BeatKind` of each beat, given its symbol and its group."""
    return np.where(is_one_of(symbol, PACED_SYMBOLS), np.int8(BeatKind.PACED), group)
