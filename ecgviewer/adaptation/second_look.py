"""Holds back a large change of labels until an answer about a typical beat has borne it out.

Nothing is stored for this. The answers themselves are the record of what has been looked at.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.forks import outcome_probabilities
from ecgviewer.adaptation.likeness import Likeness, thinned
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import runs_of
from ecgviewer.findings.episodes.ectopy import RUN_BEATS

Groups = NDArray[np.int8]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

#: A change is large if it moves more than this share of the V or S beats.
_LARGE_SHARE = 0.1
#: So many beats may join a group unchecked, however small it is.
_FEW_JOINING = 10
#: The answers that a large change needs. One of them may be a slip.
ANSWERS_NEEDED = 2
#: The corrections with which Retrain may move most of a group.
_NEEDED_FOR_MOST = 3
#: A beat within this gap of the most typical one is its twin, as in `Likeness.gaps`.
_TWIN_GAP = 0.3
_BEATS_COMPARED = 200
#: By these log odds a call is plainly surer than another. Chosen on the validation patients.
_SURER = 1.0
_LEAST = 1e-4
#: Among so few V beats, none leaves its group unseen.
_FEW_V = 20
#: A run of this length in s is a finding by itself: urgent VT, or SVT that is called for.
_LASTING_RUN_S = {Group.V: 5.0, Group.S: 30.0}


@dataclass(frozen=True, eq=False)
class Moves:
    """Where the answers would take each detection. `NOT_A_BEAT` stands for a withdrawn one."""

    likeness: Likeness
    #: Its group by the model alone, as it is shown now, and if it followed the answers.
    model: Groups
    shown: Groups
    proposed: Groups
    #: Whether it counts in the figures. A decided beat does, and has its own group proposed.
    counted: Mask
    #: The rows that were answered, and the groups that they were given.
    answered: Rows
    answers: Groups
    #: For moves that have passed Retrain's trial: which of those rows were not asked about.
    unasked: Mask | None = None


@dataclass(frozen=True, eq=False)
class SecondLook:
    #: The beat to ask about, and all that wait with it.
    row: int
    waiting: Rows


def hold(moves: Moves) -> tuple[Mask, SecondLook | None]:
    """The detections that keep their group for now, and the first look that would free some."""
    moving = moves.counted & (moves.shown != moves.proposed)
    # An answer that only agrees with the model shows where a border is not, and moves nothing.
    corrected_to = moves.answers[moves.answers != moves.model[moves.answered]]
    held = (moves.proposed != moves.model) & ~np.isin(moves.proposed, corrected_to, kind="sort")
    held &= moves.shown != moves.proposed
    looks = _large_moves(moves, moving)
    for look in looks:
        held[look.waiting] = True
    looks += _broken_runs(moves, moving & ~held)
    for look in looks:
        held[look.waiting] = True
    return held, looks[0] if looks else None


def is_large(before: Groups, after: Groups, totals: Groups) -> bool:
    """Whether these beats' change of group is large in a recording whose groups are `totals`."""
    return bool(_in_large_moves(before, after, before != after, totals).any())


def _in_large_moves(before: Groups, after: Groups, moving: Mask, totals: Groups) -> Mask:
    large = np.zeros(len(before), bool)
    for group in (Group.V, Group.S):
        total = np.count_nonzero(totals == int(group))
        limit = 0 if group == Group.V and total <= _FEW_V else _LARGE_SHARE * total
        for side, most in ((before, limit), (after, max(limit, _FEW_JOINING))):
            own = moving & (side == int(group))
            large |= own & (np.count_nonzero(own) > most)
    return large


def _large_moves(moves: Moves, moving: Mask) -> list[SecondLook]:
    """One for each pair of groups that lacks its answers, the most beats first.

    Small steps that add up to a large change count as one.
    """
    model, shown, proposed, counted = moves.model, moves.shown, moves.proposed, moves.counted
    at_once = _in_large_moves(shown, proposed, moving, shown[counted])
    so_far = counted & (model != proposed)
    so_far[moves.answered] = False
    in_all = _in_large_moves(model, proposed, so_far, model[counted])
    large, looks = moving & (at_once | in_all), []
    for old, new in np.unique(np.column_stack([shown[large], proposed[large]]), axis=0):
        rows = np.flatnonzero(large & (shown == old) & (proposed == new))
        whole = np.flatnonzero(in_all & (model == old) & (proposed == new))
        so_far_borne_out = len(whole) and not at_once[rows].any() and _borne_out(moves, whole)
        if so_far_borne_out or _borne_out(moves, rows):
            rows = rows[_unvouched(moves, rows)] if old == Group.V else rows[:0]
        if len(rows):
            looks.append(SecondLook(typical_beat(moves.likeness, rows)[0], rows))
    return sorted(looks, key=lambda look: -len(look.waiting))


def _borne_out(moves: Moves, rows: Rows) -> bool:
    """Whether enough answers went the way of these beats, and most of the typical ones did."""
    centre, reach = typical_beat(moves.likeness, rows)
    alike = moves.model[moves.answered] == moves.model[centre]
    same_way = moves.answers[alike] == moves.proposed[centre]
    typical = moves.likeness.gaps(np.array([centre]), moves.answered[alike])[0][0] <= reach
    lead = np.count_nonzero(typical & same_way) - np.count_nonzero(typical & ~same_way)
    if moves.unasked is not None and (same_way & moves.unasked[alike]).any():
        return bool(lead >= 0 and same_way.sum() >= _corrections_needed(moves, rows))
    return bool(lead > 0 and same_way.sum() >= ANSWERS_NEEDED)


def _corrections_needed(moves: Moves, rows: Rows) -> int:
    """How many decisions, typical or not, let Retrain move these beats of one group.

    New ectopy needs few, since the queue asks about each large family of it.
    """
    group = moves.model[rows[0]]
    if 2 * len(rows) > np.count_nonzero(moves.counted & (moves.model == group)):
        return _NEEDED_FOR_MOST
    return 1 if group == Group.N else ANSWERS_NEEDED


def _unvouched(moves: Moves, rows: Rows) -> Mask:
    """Which of these V calls the answers do not speak against, if any one of them is a slip.

    Losing V beats is the greatest harm, so two denied calls must have been about as sure. Where
    there are few, each can be looked at, and each is a good part of the finding.
    """
    called_v = moves.model == Group.V
    denied = moves.answered[called_v[moves.answered] & (moves.answers != Group.V)]
    if len(denied) < ANSWERS_NEEDED or np.count_nonzero(called_v & moves.counted) <= _FEW_V:
        return called_v[rows]

    def log_odds(some: Rows) -> NDArray[np.float32]:
        sure = outcome_probabilities(np, moves.likeness.log_odds[:, some])[Group.V]
        return np.log(sure.clip(_LEAST)) - np.log((1 - sure).clip(_LEAST))

    surer = log_odds(rows) > np.sort(log_odds(denied))[-ANSWERS_NEEDED] + _SURER
    return surer & called_v[rows]


def typical_beat(likeness: Likeness, rows: Rows) -> tuple[int, float]:
    """The row that is nearest to the others, and the gap within which three quarters lie."""
    some = thinned(rows, _BEATS_COMPARED)
    gaps, _ = likeness.gaps(some, some)
    centre = np.argmin(np.sqrt(gaps.clip(0)).sum(axis=1))
    return int(some[centre]), max(float(np.quantile(gaps[centre], 0.75)), _TWIN_GAP)


def _broken_runs(moves: Moves, moving: Mask) -> list[SecondLook]:
    """The longest V run, and each lasting run, stays until one of its own beats is answered."""
    rows = np.flatnonzero(moves.counted & (moves.shown >= 0))
    time_s, looks = moves.likeness.time_s[rows], []
    for group, lasting_s in _LASTING_RUN_S.items():
        seen = np.zeros(len(moving), bool)
        seen[moves.answered] = (moves.model[moves.answered] == group) & (moves.answers != group)
        first, stop = runs_of((moves.shown[rows] == int(group)) | seen[rows])
        long_enough = stop - first >= RUN_BEATS
        first, stop = first[long_enough], stop[long_enough]
        length_s = time_s[stop - 1] - time_s[first]
        for number, run in enumerate(np.argsort(-length_s, kind="stable")):
            if length_s[run] < lasting_s and (number or group != Group.V):
                break
            own = rows[first[run] : stop[run]]
            if len(leaving := own[moving[own]]) and not seen[own].any():
                looks.append(SecondLook(typical_beat(moves.likeness, leaving)[0], leaving))
    return looks
