"""Beats that keep one another's time are one rhythm, so their labels are decided together."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.analysis import Labelling
from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.dsp.hysteresis import likeliest_ranges, without_short_runs

#: Two intervals are of one rhythm if their logarithms differ by less than this.
_STEADY = 0.06
#: A VT of two shapes that take turns is less steady. Fewer turns than these are mostly noise.
_STEADY_IN_VT, _FEWEST_TURNS = 0.4, 4
#: In log odds: what the network must show for a change of label with no change of rate.
_SWITCH_COST = 2.0
#: The share of the label that a beat gets from its neighbours.
_OUTVOTED_SHARE = 0.6


def decided_by_runs(said: Labelling, sample: NDArray[np.int64]) -> Labelling:
    if len(sample) < 3:
        return said
    change = np.r_[np.inf, np.inf, abs(np.diff(np.log(np.diff(sample))))]
    return _supraventricular_runs(_unbroken_v_runs(said, change), change < _STEADY)


def _unbroken_v_runs(said: Labelling, change: NDArray[np.float64]) -> Labelling:
    """Doubtful beats that take turns with V beats are V, or a VT would pass for bigeminy.

    `change` is how far the interval before each beat is from the one before that.
    """
    group = groups_of(said.symbol)
    is_v, conducted = group == Group.V, np.isin(group, (Group.N, Group.S))
    doubtful = said.probabilities.max(1) < np.exp(2 * _SWITCH_COST) * said.probabilities[:, Group.V]
    between = is_v[:-2] & (conducted & doubtful)[1:-1] & is_v[2:] & (change[2:] < _STEADY_IN_VT)
    for every_other in (between[::2], between[1::2]):
        every_other[:] = without_short_runs(every_other, _FEWEST_TURNS)
    return said.moved(1 + np.flatnonzero(between), Group.V, "V", _OUTVOTED_SHARE)


def _supraventricular_runs(said: Labelling, steady: NDArray[np.bool_]) -> Labelling:
    group = groups_of(said.symbol)
    conducted, is_s = np.isin(group, (Group.N, Group.S)), group == Group.S
    linked = steady & conducted & np.roll(conducted, 1)
    edges = np.append(np.flatnonzero(~linked), len(group))
    normal, ectopic = said.probabilities[:, Group.N], said.probabilities[:, Group.S]
    log_odds = np.log((ectopic + 1e-6) / (normal + 1e-6))

    decided = is_s.copy()
    changes = np.flatnonzero(linked & (is_s != np.roll(is_s, 1)))
    for number in np.unique(edges.searchsorted(changes)):
        run = slice(edges[number - 1], edges[number])
        decided[run] = likeliest_ranges(log_odds[run], _SWITCH_COST)

    rows = np.flatnonzero(decided != is_s)
    symbol, probabilities = said.symbol.copy(), said.probabilities.copy()
    new, both = np.where(decided[rows], Group.S, Group.N), (normal + ectopic)[rows]
    symbol[rows] = PLAIN_SYMBOLS[new]
    probabilities[rows, new] = _OUTVOTED_SHARE * both
    probabilities[rows, group[rows]] = (1 - _OUTVOTED_SHARE) * both
    return Labelling(symbol, probabilities, said.features)
