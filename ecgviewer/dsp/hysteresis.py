"""Turning a wavering score into ranges of time."""

from itertools import accumulate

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
    # With two states the forward pass only needs the lead of one over the other.
    high, low = switch_cost, -switch_cost
    leads = accumulate(
        log_odds.tolist(),
        lambda lead, step: step + (high if lead > high else low if lead < low else lead),
    )
    advantage = np.fromiter(leads, float, len(log_odds))
    # Going back, a step takes the state of the next unless its own lead pays for a switch.
    settled = np.abs(advantage) > switch_cost
    settled[-1] = True
    steps = np.flatnonzero(settled)
    return np.repeat(advantage[steps] > 0, np.diff(steps, prepend=-1))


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
