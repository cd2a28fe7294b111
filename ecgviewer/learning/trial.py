"""How Retrain did on beats whose labels it was not told."""

from dataclasses import dataclass

#: Labels that are put right in full, or several that come nearer to right, must add up to this.
_LEAST_GAIN = 0.1
#: A label that was only read may itself be a mistake that the reviewer overlooked.
SEEN_WEIGHT = 0.5


@dataclass(frozen=True)
class Trial:
    #: How many decided and read beats it was tried on.
    beats: int
    #: How many of them the model had wrong, and how many Retrain's result has.
    wrong_before: int
    wrong_after: int
    #: By how much the expected number of wrong labels among them fell.
    gain: float

    @property
    def better(self) -> bool:
        return self.wrong_after <= self.wrong_before and self.gain >= _LEAST_GAIN
