"""Lets corrections count as answers where they are typical of the group that they were taken from.

A correction is mostly of an odd beat, and says little of the rest. Several corrections of plain
members of an ectopic group say what answers about them would: that the whole kind is misnamed.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.adaptation.likeness import Likeness, pieces_of
from ecgviewer.adaptation.second_look import typical_beat
from ecgviewer.core.labels import Group

#: So many typical beats must have been corrected in one way, and most of those so corrected.
_FEWEST_TYPICAL = 3
#: The network was surer of a typical beat than of this share of its group.
_SURER_THAN = 0.25


def with_typical_as_answers(
    evidence: Evidence, likeness: Likeness, probabilities: NDArray[np.float32]
) -> Evidence:
    """`evidence` with such corrections as answers, unless as many typical beats were left standing.

    `probabilities` are the network's.
    """
    basis, called = evidence.basis.copy(), probabilities.argmax(axis=1)
    for group in set(called[basis == Basis.CORRECTED].tolist()) - {Group.N}:
        members = np.flatnonzero((called == group) & (basis != Basis.ABSENT))
        centre, reach = typical_beat(likeness, members)
        sure = probabilities[members, group]
        pieces = (members[part] for part in pieces_of(len(members)))
        typical = (
            np.hstack([likeness.gaps(np.array([centre]), some)[0][0] for some in pieces]) <= reach
        )
        typical &= sure >= np.quantile(sure, _SURER_THAN)
        given, corrected = evidence.group[members], basis[members] == Basis.CORRECTED
        standing = np.count_nonzero(typical & (basis[members] >= Basis.SEEN) & (given == group))
        # The border between S and N runs through typical beats, so those prove nothing there.
        for new in set(given[corrected].tolist()) - {group, Group.N if group == Group.S else group}:
            own = corrected & (given == new)
            count = np.count_nonzero(own & typical)
            if count >= _FEWEST_TYPICAL and count > max(standing, own.sum() / 2):
                basis[members[own & typical]] = Basis.ANSWERED
    return replace(evidence, basis=basis)
