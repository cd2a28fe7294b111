"""Turning a wavering score into ranges of time."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.spans import runs_of


def likeliest_ranges(log_odds: NDArray[np.floating], switch_cost: float) -> NDArray[np.bool_]:
    """Whether each step lies in a range, by the two-state Viterbi path.

    Each step in a range gains its `log_odds`, and each edge costs `switch_cost`. Unlike a moving
    average, this leaves the edges where the evidence changes.
    """
    if not len(log_odds):
        return np.zeros(0, bool)
    advantage = _advantage(np.asarray(log_odds, float), switch_cost)
    # Going back, a step takes the state of the next unless its own lead pays for a switch.
    settled = np.abs(advantage) > switch_cost
    settled[-1] = True
    steps = np.flatnonzero(settled)
    return np.repeat(advantage[steps] > 0, np.diff(steps, prepend=-1))


def _advantage(log_odds: NDArray[np.float64], most: float) -> NDArray[np.float64]:
    """The forward pass, which with two states only needs the lead of one over the other.

    The lead stays at its floor until a step speaks for a range, so the loop starts only there.
    """
    advantage = log_odds - most
    step_at, at = log_odds.item, -1
    lead = advantage[0] = step_at(0)
    for start in (1, *(np.flatnonzero(log_odds[1:] > 0) + 1).tolist()):
        if start > at:
            for at in range(start, len(log_odds)):
                lead = advantage[at] = step_at(at) + (most if lead > most else max(lead, -most))
                if lead <= -most:
                    break
    return advantage


def without_short_runs(mask: NDArray[np.bool_], shortest: int) -> NDArray[np.bool_]:
    """`mask` with every run of True of fewer than `shortest` steps cleared."""
    starts, stops = runs_of(mask)
    kept = mask.copy()
    kept[mask] = np.repeat(stops - starts >= shortest, stops - starts)
    return kept


def bridged(mask: NDArray[np.bool_], longest: int) -> NDArray[np.bool_]:
    """`mask` with each gap of at most `longest` steps between two runs filled."""
    gaps = without_short_runs(np.pad(~mask, longest + 1, constant_values=True), longest + 1)
    return ~gaps[longest + 1 : -longest - 1]
