"""Lets similar beats follow the reviewer's answers, without touching the network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.learning.class_tree import PATHS, fork_log_odds, outcome_probabilities
from ecgviewer.learning.correction import Posterior, Prior, Settings
from ecgviewer.learning.likeness import Likeness

#: The time that an answer takes grows with the answers learned from.
MOST_ANSWERS = 64

#: This many pairs of an answer and a beat stay in the processor's cache.
_PAIRS_AT_ONCE = 40_000
#: A finer symbol carries over to waveforms whose gap in shape is within this.
_SAME_SHAPE = 0.15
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
    settings: Settings, probabilities: NDArray[np.float32], detection: NDArray[np.float32]
) -> NDArray[np.float32]:
    slope, offset = settings.detector
    return fork_log_odds(probabilities, -(slope * detector_log_odds(detection) + offset))


def confidence_in(symbol: NDArray[np.str_], log_odds: NDArray[np.float32]) -> NDArray[np.float32]:
    """The probability that each detection is a beat, and of the group of its `symbol`."""
    return outcome_probabilities(np, log_odds)[groups_of(symbol), np.arange(len(symbol))]


def learn(
    settings: Settings, likeness: Likeness, rows: NDArray[np.intp], answers: NDArray[np.str_]
) -> Posterior:
    """`answers` are the symbols of the beats at `rows`; "" for one that is no beat."""
    prior = Prior(np, settings, likeness.scales)
    return Posterior(prior, likeness.points(rows), PATHS[:, groups_of(answers)])


def follow(
    settings: Settings,
    likeness: Likeness,
    symbol: NDArray[np.str_],
    rows: NDArray[np.intp],
    answers: NDArray[np.str_],
) -> Belief:
    """Every beat's label after the answers. `symbol` is the model's."""
    posterior, piece = learn(settings, likeness, rows, answers), _PAIRS_AT_ONCE // (len(rows) + 4)
    pieces = (slice(start, start + piece) for start in range(0, len(likeness), piece))
    log_odds = np.hstack([posterior.log_odds(likeness.points(beats)) for beats in pieces])
    outcomes = outcome_probabilities(np, log_odds.clip(-12, 12))
    group = outcomes.argmax(axis=0)
    moved = group != groups_of(symbol)
    followed = np.where(moved, np.append(PLAIN_SYMBOLS, "")[group], symbol)
    for kind in Group:
        taught, members = groups_of(answers) == kind, np.flatnonzero(group == kind)
        if all((followed[members] == answer).all() for answer in set(answers[taught])):
            continue
        for part in np.array_split(members, 1 + len(members) // piece):
            gaps, in_shape = likeness.gaps(rows[taught], part)
            gaps[(in_shape > _SAME_SHAPE) & ~moved[part]] = np.inf
            carried = np.isfinite(gaps.min(axis=0))
            followed[part[carried]] = answers[taught][gaps.argmin(axis=0)[carried]]
    beats = outcomes[:-1]
    return Belief(followed, (beats / beats.sum(axis=0)).T, outcomes.max(axis=0))
