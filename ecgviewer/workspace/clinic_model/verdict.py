"""How a model does on the patients set aside, and the outcome of a training in plain words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.workspace.clinic_model.patients import (
    FEWEST_DECISIONS,
    FEWEST_SET_ASIDE,
    FEWEST_TAUGHT,
)


@dataclass(frozen=True)
class Score:
    """The percentage of beats whose group differs from the review's, as a mean over patients.

    Decided beats are mostly the current model's mistakes, and the others mostly its own labels.
    Each measure therefore leans to one side, and a new model has to hold up on both.
    """

    of_decided: float
    of_all: float

    @classmethod
    def of(cls, patients: Sequence[tuple[NDArray[np.bool_], NDArray[np.bool_]]]) -> "Score":
        """From each patient's beats: which are labelled otherwise, and which were decided."""
        decided = [wrong[chosen].mean() for wrong, chosen in patients if chosen.any()]
        of_all = np.mean([wrong.mean() for wrong, _ in patients])
        return cls(100 * float(np.mean(decided or 0)), 100 * float(of_all))

    def no_worse_than(self, other: "Score") -> bool:
        return self.of_decided <= other.of_decided and self.of_all <= other.of_all

    @property
    def text(self) -> str:
        return f"{self.of_decided:.1f}% of the decided beats and {self.of_all:.2f}% of all beats"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def too_few(taught: int, set_aside: int) -> str:
    missing = max(FEWEST_TAUGHT - taught, 0) + max(FEWEST_SET_ASIDE - set_aside, 0)
    return (
        f"Too few reviewed patients to judge a clinic model: {taught + set_aside} so far. It needs "
        f"{FEWEST_TAUGHT} to learn from and {FEWEST_SET_ASIDE} others to be tested on, so review "
        f"{missing} more. A review counts once it is finished or has {FEWEST_DECISIONS} decided "
        "beats. Nothing was changed."
    )


def comparison(current: str, before: Score, after: Score, taught: int, set_aside: int) -> str:
    return (
        f"The new model learned from {counted(taught, 'patient')} and was tested on {set_aside} "
        "others. On those, it and the current model disagree with your reviews as follows.\n"
        f"New model: on {after.text}.\n"
        f"Current model, {current}: on {before.text}."
    )


def left_out_text(left_out: Counter[str]) -> str:
    reasons = [f"{counted(number, 'review')} {reason}" for reason, number in left_out.items()]
    return f"Left out: {'; '.join(reasons)}." if reasons else ""
