"""Decides each beat's label from a network's raw probabilities and the rhythm that it lies in.

The labels on screen, the second opinion, the clinic model's test and Retrain all come from here.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, code_points, group_of, groups_of
from ecgviewer.core.rhythms import (
    ATRIAL_RHYTHMS,
    BLOCKS,
    SECOND_DEGREE,
    VENTRICULAR_RHYTHMS,
    Reading,
    Rhythm,
    rhythm_of,
)
from ecgviewer.core.spans import WITHOUT_S, Span, covered

Mask = NDArray[np.bool_]

NO_RHYTHM = -1
#: A beat is plainly premature if its interval is below this share of the mean of those around it.
_PREMATURE_SHARE = 0.8
_INTERVALS_AROUND = 7
#: A rhythm that was found moves at least this share of a probability, so that the label is likely.
_LEAST_SHARE = 0.7


class _Which(Enum):
    """The beats, among those of a rule's groups, that it is about."""

    ALL = auto()
    WITH_A_NEIGHBOUR = auto()
    IN_A_RUN = auto()
    ON_TIME = auto()
    ON_TIME_WITH_A_NEIGHBOUR = auto()


class _Rule(NamedTuple):
    rhythms: tuple[Rhythm, ...]
    groups: tuple[Group, ...]
    which: _Which
    symbol: str
    #: If given, it holds only where the reviewer has named the rhythm, or only where not.
    if_named: bool | None = None


_ECTOPIC = (Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL)
_CONDUCTED = (Rhythm.SINUS, Rhythm.JUNCTIONAL, *ATRIAL_RHYTHMS, *SECOND_DEGREE)
#: In the order in which they are applied.
_RULES = (
    _Rule((*_CONDUCTED, *_ECTOPIC), (Group.V,), _Which.IN_A_RUN, "N", if_named=True),
    _Rule((*_CONDUCTED, *_ECTOPIC), (Group.Q,), _Which.IN_A_RUN, "N", if_named=True),
    _Rule((Rhythm.SINUS,), (Group.S,), _Which.ON_TIME_WITH_A_NEIGHBOUR, "N"),
    _Rule((Rhythm.SINUS,), (Group.S,), _Which.IN_A_RUN, "N"),
    _Rule(VENTRICULAR_RHYTHMS, (Group.N, Group.S, Group.Q), _Which.ALL, "V"),
    _Rule(_ECTOPIC, (Group.V,), _Which.WITH_A_NEIGHBOUR, "S"),
    _Rule(_ECTOPIC, (Group.N,), _Which.ALL, "S"),
    _Rule((Rhythm.JUNCTIONAL,), (Group.S,), _Which.ON_TIME, "j"),
    _Rule((Rhythm.JUNCTIONAL,), (Group.N,), _Which.ALL, "j"),
    _Rule(BLOCKS, (Group.S,), _Which.ALL, "N"),
    _Rule((Rhythm.PACED,), (Group.V,), _Which.WITH_A_NEIGHBOUR, "/"),
    # The reader finds only paced ventricles, whereas a reviewer may mean paced atria.
    _Rule((Rhythm.PACED,), (Group.N,), _Which.IN_A_RUN, "/", if_named=False),
)


@dataclass(frozen=True, eq=False)
class Setting:
    """The rhythm that each beat lies in, one row a beat."""

    #: The `Rhythm.column` of the span over it, or `NO_RHYTHM`.
    rhythm: NDArray[np.int8]
    #: How sure that rhythm is, which is how much of a probability its rules move.
    share: NDArray[np.float32]
    #: True where the reviewer has named the rhythm.
    named: Mask
    #: True where no beat is S, whatever governs the ventricles: in AF and flutter.
    without_s: Mask
    premature: Mask

    @classmethod
    def of(
        cls,
        sample: NDArray[np.int64],
        spans: Iterable[Span],
        reading: Reading | None = None,
        without_s: Mask | None = None,
    ) -> "Setting":
        """The setting of the beats at `sample`.

        By default, `without_s` is the AF and flutter of `spans`.
        """
        # AF and flutter go on beneath the others, unless the reviewer says that they govern.
        spans = sorted(spans, key=lambda span: (span.by_reviewer, span.kind not in WITHOUT_S))
        rhythm, named = np.full(len(sample), NO_RHYTHM, np.int8), np.zeros(len(sample), bool)
        edges = sample.searchsorted([(span.start, span.stop) for span in spans]).tolist()
        for span, (first, stop) in zip(spans, edges, strict=True):
            if own := rhythm_of(span.kind):
                rhythm[first:stop], named[first:stop] = own.column, span.by_reviewer
        share = np.ones(len(sample), np.float32)
        if reading is not None:
            rows = np.flatnonzero((rhythm != NO_RHYTHM) & ~named)
            likely = reading.rhythms[reading.steps_at(sample[rows]), rhythm[rows]]
            share[rows] = likely.clip(_LEAST_SHARE, 1)
        if without_s is None:
            without_s = covered(spans, sample, *WITHOUT_S)
        return cls(rhythm, share, named, without_s, plainly_premature(sample))

    def sparing(self, learned: Mask) -> "Setting":
        """A copy without the model's own rhythm at the beats `learned` from the reviewer."""
        return replace(self, rhythm=np.where(learned & ~self.named, NO_RHYTHM, self.rhythm))


class Decided(NamedTuple):
    symbol: NDArray[np.str_]
    probabilities: NDArray[np.float32]
    #: The `Rhythm.column` of the rhythm for whose sake the label differs, or `NO_RHYTHM`.
    reason: NDArray[np.int8]


def decide(symbol: NDArray[np.str_], raw: NDArray[np.float32], setting: Setting) -> Decided:
    """The labels of consecutive beats, for which a network gives `symbol` and the odds `raw`.

    A rule adds the probability of some groups to that of another, and the likeliest group stands.
    So a plain fusion beat stays one in VT, and so does a single V beat in SVT.
    """
    label, odds = symbol.copy(), raw.copy()
    for rule in _RULES:
        within = reduce(np.logical_or, (setting.rhythm == each.column for each in rule.rhythms))
        if rule.if_named is not None:
            within &= setting.named == rule.if_named
        if within.any():
            rows = np.flatnonzero(_chosen(rule, label, within, setting.premature))
            _move(label, odds, rows, rule.groups, rule.symbol)
    unsure = np.flatnonzero(setting.share < 1)
    odds[unsure] += (1 - setting.share[unsure, None]) * (raw[unsure] - odds[unsure])
    reason = np.where(_differ(label, symbol), setting.rhythm, NO_RHYTHM)
    _move(label, odds, np.flatnonzero(setting.without_s), (Group.S,), "N")
    atria = np.where(setting.rhythm == Rhythm.ATRIAL_FLUTTER.column, setting.rhythm, reason)
    reason = np.where(atria == NO_RHYTHM, Rhythm.AF.column, atria)
    return Decided(label, odds, np.where(_differ(label, symbol), reason, NO_RHYTHM).astype(np.int8))


def plainly_premature(sample: NDArray[np.int64]) -> Mask:
    rows = np.arange(len(sample))
    first = np.maximum(rows - _INTERVALS_AROUND - 1, 0)
    last = np.minimum(rows + _INTERVALS_AROUND, len(sample) - 1)
    usual = (sample[last] - sample[first]) / np.maximum(last - first, 1)
    return (np.diff(sample, prepend=sample[:1]) < _PREMATURE_SHARE * usual) & (rows > 0)


def _differ(symbol: NDArray[np.str_], other: NDArray[np.str_]) -> Mask:
    return code_points(symbol) != code_points(other)


def _chosen(rule: _Rule, symbol: NDArray[np.str_], within: Mask, premature: Mask) -> Mask:
    if rule.which == _Which.ALL:
        return within
    member = within & (groups_of(symbol) == rule.groups[0])
    if rule.which == _Which.ON_TIME:
        return member & ~premature
    before, after = np.append(False, member[:-1]), np.append(member[1:], False)
    if rule.which == _Which.WITH_A_NEIGHBOUR:
        return member & (before | after)
    if rule.which == _Which.ON_TIME_WITH_A_NEIGHBOUR:
        return member & (before | after) & ~premature
    middle = member & before & after
    return middle | np.append(False, middle[:-1]) | np.append(middle[1:], False)


def _move(
    symbol: NDArray[np.str_],
    odds: NDArray[np.float32],
    rows: NDArray[np.intp],
    groups: tuple[Group, ...],
    new: str,
) -> None:
    """At `rows`, give the probability of `groups` to that of the symbol `new`, in place."""
    target, own, was = group_of(new), odds[rows], groups_of(symbol[rows])
    for group in groups:
        if group != target:
            own[:, target] += own[:, group]
            own[:, group] = 0
    odds[rows], likeliest = own, own.argmax(axis=1)
    changed = (likeliest != was) | (target in groups)
    symbol[rows[changed]] = np.where(likeliest == target, new, PLAIN_SYMBOLS[likeliest])[changed]
