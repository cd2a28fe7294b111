"""Lets similar beats follow the reviewer's answers, without touching the network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.costs import cheapest_groups
from ecgviewer.adaptation.forks import (
    PATHS,
    fork_log_odds,
    group_probabilities,
    outcome_probabilities,
)
from ecgviewer.adaptation.gaussian_process import GuideSettings, Posterior, Prior
from ecgviewer.adaptation.likeness import Likeness, pieces_of
from ecgviewer.core.labels import NOT_A_BEAT, PLAIN_SYMBOLS, Group, groups_of

#: The time that an answer takes grows with the answers learned from.
_MOST_ANSWERS = 256

#: This many pairs of an answer and a beat stay in the processor's cache.
_PAIRS_AT_ONCE = 40_000
#: A finer symbol carries over to waveforms whose gap in shape is within this.
_SAME_SHAPE = 0.15
#: An escape beat is not premature: the log of its interval's share of the usual is above this.
_ESCAPES = ("e", "j", "n", "E")
_ON_TIME = -0.05
#: In log odds.
_LEAST_PUSH = 0.5
_SUREST_DETECTION = 1 - 1e-4


@dataclass(frozen=True, eq=False)
class Belief:
    #: "" where the detection is believed to be no beat.
    symbol: NDArray[np.str_]
    #: Shape (beats, 5), given that it is a beat.
    probabilities: NDArray[np.float32]
    confidence: NDArray[np.float32]


def detector_log_odds(detection: NDArray[np.float32]) -> NDArray[np.float32]:
    sure = np.clip(detection, 0.5, _SUREST_DETECTION)
    return np.log(sure / (1 - sure))


def unaided_log_odds(
    settings: GuideSettings, probabilities: NDArray[np.float32], detection: NDArray[np.float32]
) -> NDArray[np.float32]:
    slope, offset = settings.detector
    return fork_log_odds(probabilities, -(slope * detector_log_odds(detection) + offset))


def confidence_in(symbol: NDArray[np.str_], log_odds: NDArray[np.float32]) -> NDArray[np.float32]:
    """The probability that each detection is a beat, and of the group of its `symbol`."""
    return outcome_probabilities(np, log_odds)[groups_of(symbol), np.arange(len(symbol))]


def telling_answers(
    rows: NDArray[np.intp], symbols: NDArray[np.str_], model: NDArray[np.int8]
) -> tuple[NDArray[np.intp], NDArray[np.str_]]:
    """All the answers. Of too many, those that go against the `model`'s group come first."""
    agrees, turn = groups_of(symbols) == model, np.random.default_rng(0).random(len(rows))
    chosen = np.sort(np.lexsort([turn, agrees])[:_MOST_ANSWERS])
    return rows[chosen], symbols[chosen]


def learn(
    settings: GuideSettings, likeness: Likeness, rows: NDArray[np.intp], answers: NDArray[np.str_]
) -> Posterior:
    """`answers` are the symbols of the beats at `rows`; "" for one that is no beat."""
    prior = Prior(np, settings, likeness.scales)
    return Posterior(prior, likeness.points(rows), PATHS[:, groups_of(answers)])


def followed_log_odds(
    settings: GuideSettings,
    likeness: Likeness,
    rows: NDArray[np.intp],
    answers: NDArray[np.str_],
    beats: NDArray[np.intp] | None = None,
) -> NDArray[np.float32]:
    """Shape (forks, beats): the network's log odds of these `beats`, or all, after the answers."""
    before = likeness.log_odds if beats is None else likeness.log_odds[:, beats]
    if not (len(rows) and before.size):
        return before
    posterior, after = learn(settings, likeness, rows, answers), np.empty_like(before)
    for part in pieces_of(before.shape[1], _PAIRS_AT_ONCE // (len(rows) + 4)):
        after[:, part] = posterior.log_odds(likeness.points(part if beats is None else beats[part]))
    return posterior.denied.limit(before, after.clip(-12, 12, out=after))


def follow(
    settings: GuideSettings,
    likeness: Likeness,
    symbol: NDArray[np.str_],
    rows: NDArray[np.intp],
    answers: NDArray[np.str_],
    removable: NDArray[np.bool_] | bool = True,
) -> Belief:
    """Every beat's label after the answers. `symbol` is the model's.

    Only a `removable` beat is withdrawn, and only one that an answer of "not a beat" tells
    against: the detector's own doubt is no reason.
    """
    log_odds = followed_log_odds(settings, likeness, rows, answers)
    outcomes, probabilities = outcome_probabilities(np, log_odds), group_probabilities(log_odds)
    told_against = log_odds[0] > likeness.log_odds[0] + _LEAST_PUSH
    withdrawn = (outcomes.argmax(axis=0) == len(Group)) & told_against & removable
    likeliest = cheapest_groups(probabilities, groups_of(symbol))
    group = np.where(withdrawn & (answers == "").any(), NOT_A_BEAT, likeliest)
    moved = group != groups_of(symbol)
    followed = np.where(moved, np.append(PLAIN_SYMBOLS, "")[group], symbol)
    followed = with_finer_symbols(likeness, followed, moved, rows, answers)
    return Belief(followed, probabilities, outcomes[group, np.arange(len(group))])


def with_finer_symbols(
    likeness: Likeness,
    symbol: NDArray[np.str_],
    moved: NDArray[np.bool_],
    rows: NDArray[np.intp],
    taught: NDArray[np.str_],
    agreeing: int = 1,
) -> NDArray[np.str_]:
    """Each beat with the symbol of the nearest of `rows` in its group, whose symbols are `taught`.

    A beat that has not `moved` into its group needs that many `agreeing` ones of its own shape.
    """
    finer, groups, taught_groups = symbol.copy(), groups_of(symbol), groups_of(taught)
    for group in Group:
        ours, members = taught_groups == group, np.flatnonzero(groups == group)
        symbols = taught[ours]
        if all((symbol[members] == each).all() for each in set(symbols)):
            continue
        for part in np.array_split(members, 1 + len(members) * len(symbols) // _PAIRS_AT_ONCE):
            gaps, in_shape = likeness.gaps(rows[ours], part)
            alike = (in_shape <= _SAME_SHAPE) | moved[part]
            alike[np.isin(symbols, _ESCAPES)] &= likeness.lateness(part) > _ON_TIME
            nearest = symbols[np.where(alike, gaps, np.inf).argmin(axis=0)]
            votes = (alike & (symbols[:, None] == nearest)).sum(axis=0)
            carried = (moved[part] & (votes > 0)) | (votes >= agreeing)
            finer[part[carried]] = nearest[carried]
    return finer
