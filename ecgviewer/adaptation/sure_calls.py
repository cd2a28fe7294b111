"""Puts in doubt, and does not overturn, a call far surer than any that an answer has denied.

Otherwise two false S beats, with no true one answered yet, turn all of a day's S beats to N.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

#: In log odds: a call stands if it is this much surer than any that was denied.
_SURER = 3.0
#: In log odds: the least that such a call keeps on its side.
_IN_DOUBT = 0.1


class Denied(NamedTuple):
    """At each fork, the network's highest and lowest log odds that an answer went against."""

    highest: Floats
    lowest: Floats

    @classmethod
    def of(cls, log_odds: Floats, answers: Floats) -> "Denied":
        """Both are (forks, answered), with `answers` as in `PATHS`."""
        return cls(
            np.max(log_odds, axis=1, where=answers < 0, initial=0, keepdims=True),
            np.min(log_odds, axis=1, where=answers > 0, initial=0, keepdims=True),
        )

    def with_each(self, log_odds: Floats, answer: int) -> "Denied":
        """Shape (forks, beats, 1): if one of these beats also got `answer` at every fork."""
        highest = np.maximum(self.highest, log_odds * (answer < 0))
        lowest = np.minimum(self.lowest, log_odds * (answer > 0))
        return Denied(highest[..., None], lowest[..., None])

    def standing(self, log_odds: Floats) -> NDArray[np.bool_]:
        """Which of the network's calls are too sure to be overturned yet."""
        return (log_odds > self.highest + _SURER) | (log_odds < self.lowest - _SURER)

    def limit(self, before: Floats, after: Floats) -> Floats:
        """The log odds `after` the answers, kept on the side of those `before` that stand."""
        side = np.sign(before)
        return np.where(self.standing(before) & (side * after < _IN_DOUBT), side * _IN_DOUBT, after)
