"""A beat's label as five yes-or-no forks, so that an answer only bears on the forks it passed.

"This is V" says nothing about where N ends and S begins. Outcomes are the five groups and then
"not a beat", which is also where the index `NOT_A_BEAT` lands.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

#: A NumPy array in use, a torch tensor in training. `xp` is the module that goes with it.
Array = Any

#: For each fork and outcome: 1 for yes, -1 for no, 0 where the outcome does not pass the fork.
PATHS = np.array(
    [  # N   S   V   F   Q  none
        [-1, -1, -1, -1, -1, 1],  # not a beat?
        [-1, -1, -1, -1, 1, 0],  # paced or unclassifiable?
        [-1, -1, 1, 1, 0, 0],  # from the ventricles?
        [0, 0, -1, 1, 0, 0],  # fused?
        [-1, 1, 0, 0, 0, 0],  # supraventricular ectopic?
    ],
    np.float32,
)
FORKS = len(PATHS)

#: No opinion of a model is so sure that an answer cannot overturn it.
_LEAST_PROBABILITY = 1e-4


def sigmoid(xp: Any, log_odds: Array) -> Array:
    return 0.5 + 0.5 * xp.tanh(log_odds / 2)


def fork_log_odds(
    probabilities: NDArray[np.floating], not_a_beat: NDArray[np.floating]
) -> NDArray[np.float32]:
    """Shape (forks, beats), from group probabilities (beats, 5) and the first fork's log odds."""
    groups, paths = probabilities.T.astype(np.float32) + _LEAST_PROBABILITY, PATHS[1:, :-1]
    later = np.log(paths.clip(0) @ groups) - np.log((-paths).clip(0) @ groups)
    return np.vstack([not_a_beat, later], dtype=np.float32)


def outcome_probabilities(xp: Any, log_odds: Array) -> Array:
    """Shape (..., outcomes, beats) from (..., forks, beats)."""
    none, paced, wide, fused, ectopic = xp.moveaxis(sigmoid(xp, log_odds), -2, 0)
    own = (1 - none) * (1 - paced)
    narrow, wide = own * (1 - wide), own * wide
    groups = [narrow * (1 - ectopic), narrow * ectopic, wide * (1 - fused), wide * fused]
    return xp.stack([*groups, (1 - none) * paced, none], -2)


def group_probabilities(log_odds: NDArray[np.float32]) -> NDArray[np.float32]:
    """Shape (beats, groups) from (forks, beats), given that each is a beat."""
    certain = np.vstack([np.full_like(log_odds[:1], -np.inf), log_odds[1:]])
    return outcome_probabilities(np, certain)[:-1].T
