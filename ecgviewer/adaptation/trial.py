"""How Retrain did on beats whose labels it was not told."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.costs import cheapest_groups

#: One decision, once hidden, leaves nothing to learn from.
FEWEST_DECISIONS = 2
#: A label that was only read may itself be a mistake that the reviewer overlooked.
_SEEN_WEIGHT = 0.5
#: Keeps one slip of the reviewer's from outweighing all the other beats.
_LEAST_PROBABILITY = 2e-3
#: Less than this is had by merely doubting every label a little more.
_CLEAR_GAIN = 1.0


@dataclass(frozen=True)
class Trial:
    #: How many decided and read beats it was tried on, and how many of them were decided.
    beats: int
    decisions: int
    #: How many of them the model had wrong, and how many Retrain's result has.
    wrong_before: int = 0
    wrong_after: int = 0
    #: How many fewer are wrong, where a read beat counts half.
    mended: float = 0.0
    #: By how much the log probability of the reviewer's labels rose. Unlike the counts, this
    #: tells something when there are only a few corrections.
    gain: float = 0.0

    @classmethod
    def of(
        cls,
        before: NDArray[np.float32],
        after: NDArray[np.float32],
        group: NDArray[np.int8],
        decided: NDArray[np.bool_],
        stands_for: NDArray[np.float32],
    ) -> "Trial":
        """Compare the probabilities (beats, groups) before and after with the reviewer's `group`.

        Labels are counted as they would be applied, with the costs of changing them.
        """
        held = before.argmax(axis=1)
        wrong = [each != group for each in (held, cheapest_groups(after, held))]
        weight = np.where(decided, 1, _SEEN_WEIGHT) * stands_for
        old, new = (each[np.arange(len(group)), group] for each in (before, after))
        rise = weight * np.log((new + _LEAST_PROBABILITY) / (old + _LEAST_PROBABILITY))
        # To be surer of labels that were only left standing is to have learned nothing.
        gain = rise[decided].sum() + min(rise[~decided].sum(), 0)
        decisions, wrong_before, wrong_after = (int(each.sum()) for each in (decided, *wrong))
        mended = weight @ wrong[0] - weight @ wrong[1]
        return cls(len(group), decisions, wrong_before, wrong_after, float(mended), float(gain))

    @property
    def nearer(self) -> bool:
        return self.gain > _CLEAR_GAIN

    @property
    def better(self) -> bool:
        return self.decisions >= FEWEST_DECISIONS and (self.mended >= 1 or self.nearer)
