"""Beats that keep one another's time are one rhythm, so N or S is decided for them together."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.analysis import Labelling
from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.dsp.hysteresis import likeliest_ranges

#: Two intervals are of one rhythm if their logarithms differ by less than this.
_STEADY = 0.06
#: In log odds: what the network must show for a change of label with no change of rate.
_SWITCH_COST = 2.0
#: Of N and S together, for the label that a beat gets from its neighbours.
_OUTVOTED_SHARE = 0.6


def decided_by_runs(said: Labelling, sample: NDArray[np.int64]) -> Labelling:
    if len(sample) < 3:
        return said
    group = groups_of(said.symbol)
    conducted, is_s = np.isin(group, (Group.N, Group.S)), group == Group.S
    steady = np.r_[False, False, abs(np.diff(np.log(np.diff(sample)))) < _STEADY]
    linked = steady & conducted & np.roll(conducted, 1)
    edges = np.append(np.flatnonzero(~linked), len(sample))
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
