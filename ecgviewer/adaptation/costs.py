"""What a wrong change of label costs, and the labels that are worth changing for all that."""

import numpy as np
from numpy.typing import NDArray

#: The log of how much worse it is to change a right label than to leave a wrong one. A row is the
#: group that a beat has, and a column the one that it would get. False ectopy is soon seen, so a
#: beat leaves N freely. A lost V beat costs the most, above all as fusion: the two shade into each
#: other, so a few answers of "fusion" would take true V beats along. Chosen on validation patients.
LOG_COSTS = np.array(
    [  # N    S    V    F    Q
        [0.0, 0.0, 0.0, 0.0, 0.0],  # N
        [1.0, 0.0, 1.0, 1.0, 1.0],  # S
        [2.2, 2.2, 0.0, 5.5, 2.2],  # V
        [0.7, 0.7, 0.7, 0.0, 0.7],  # F
        [0.7, 0.7, 0.7, 0.7, 0.0],  # Q
    ],
    np.float32,
)


def with_costs(log_odds: NDArray[np.float32], held: NDArray[np.integer]) -> NDArray[np.float32]:
    """Probabilities (beats, groups) whose likeliest group is the cheapest, for beats of `held`."""
    scores = log_odds - LOG_COSTS[held]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def cheapest_groups(
    probabilities: NDArray[np.float32], held: NDArray[np.integer]
) -> NDArray[np.intp]:
    """The likeliest groups of `with_costs`, found faster."""
    return (probabilities * np.exp(-LOG_COSTS)[held]).argmax(axis=1)
