"""The ways in which people correct labels. Retrain is fitted on these, and scored on them.

A habit looks at the beats and their true groups, and says what the reviewer does in one round.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgviewer.core.beats import DOUBT_THRESHOLD
from ecgviewer.core.labels import Group

Indices = NDArray[np.intp]

#: Whoever spots a mistake has also read this much to each side of it.
_GLANCE_S = 5
_OVERLOOKED = 1 / 3


@dataclass(frozen=True, eq=False)
class Screen:
    """The beats as they stand, in time order."""

    time_s: NDArray[np.floating]
    group: NDArray[np.int8]
    confidence: NDArray[np.floating]
    cluster: NDArray[np.int32]
    decided: NDArray[np.bool_]
    #: Negative where the reference has no beat.
    true_group: NDArray[np.int8]
    #: Earlier rounds have read up to this beat.
    bookmark: int = 0

    @property
    def mistaken(self) -> NDArray[np.bool_]:
        return (self.group != self.true_group) & (self.true_group >= 0) & ~self.decided


@dataclass(frozen=True, eq=False)
class Round:
    #: The beats that are given their true label, one by one.
    labelled: Indices
    read: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    #: Whole templates, each with the group of most of its beats.
    templates: tuple[tuple[Indices, Group], ...] = ()
    bookmark: int = 0


#: Takes the number of mistakes, or of templates, after which the reviewer stops.
Habit = Callable[[Screen, int, Generator], Round]


def from_the_start(screen: Screen, count: int, random: Generator) -> Round:
    return _reading(screen, np.ones_like(screen.decided), screen.mistaken, count)


def overlooking(screen: Screen, count: int, random: Generator) -> Round:
    """Reads from the start, and misses a third of the mistakes."""
    noticed = screen.mistaken & (random.random(len(screen.group)) > _OVERLOOKED)
    return _reading(screen, np.ones_like(noticed), noticed, count)


def one_group(group: Group, screen: Screen, count: int, random: Generator) -> Round:
    """Steps through the beats that are labelled `group`, so never meets one that was missed."""
    return _reading(screen, screen.group == group, screen.mistaken, count)


def doubtful(screen: Screen, count: int, random: Generator) -> Round:
    return _reading(screen, screen.confidence < DOUBT_THRESHOLD, screen.mistaken, count)


def scattered(screen: Screen, count: int, random: Generator) -> Round:
    spotted = random.permutation(np.flatnonzero(screen.mistaken))[:count]
    near = abs(screen.time_s[:, None] - screen.time_s[spotted]) < _GLANCE_S
    return Round(spotted, np.flatnonzero(near.any(axis=1)))


def lopsided(group: Group, screen: Screen, count: int, random: Generator) -> Round:
    """Labels beats that truly are of `group`, the wrongly labelled first, and nothing else."""
    members = random.permutation(np.flatnonzero((screen.true_group == group) & ~screen.decided))
    return Round(members[np.argsort(screen.group[members] == group, kind="stable")][:count])


def by_template(screen: Screen, count: int, random: Generator) -> Round:
    """Relabels the largest templates in which most beats are wrong."""
    key, wrong = screen.cluster * len(Group) + screen.group, []
    for template in np.unique(key[screen.mistaken]):
        members = np.flatnonzero((key == template) & ~screen.decided)
        truth = screen.true_group[members]
        votes = np.bincount(truth[truth >= 0], minlength=len(Group))
        if votes.max() > votes[template % len(Group)]:
            wrong.append((members, Group(int(votes.argmax()))))
    wrong.sort(key=lambda template: -len(template[0]))
    return Round(np.empty(0, np.intp), templates=tuple(wrong[:count]))


def _reading(
    screen: Screen, looked_at: NDArray[np.bool_], noticed: NDArray[np.bool_], count: int
) -> Round:
    """Goes on from the bookmark, and stops at the last of `count` mistakes or at the end."""
    ahead = np.flatnonzero(looked_at)
    ahead = ahead[ahead >= screen.bookmark]
    found = ahead[noticed[ahead]][:count]
    stop = int(found[-1]) + 1 if len(found) == count else len(looked_at)
    return Round(found, ahead[ahead < stop], bookmark=stop)


HABITS: dict[str, Habit] = {
    "start": from_the_start,
    "scattered": scattered,
    "overlooking": overlooking,
    "only-v": partial(one_group, Group.V),
    "only-s": partial(one_group, Group.S),
    "doubtful": doubtful,
    "templates": by_template,
    "lopsided-v": partial(lopsided, Group.V),
    "lopsided-s": partial(lopsided, Group.S),
}
