"""How likely each rhythm is in this patient, once the reviewer has vouched for some stretches.

A Gaussian process corrects the reader's log probabilities. The reader itself is left as it is:
fine-tuned on a few stretches, it memorises them. The questions and Retrain share this belief.
The settings were chosen on training and validation patients, in noise and on changing days.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.lessons import TaughtRhythms, step_middles
from ecgviewer.adaptation.likeness import pieces_of, projection, squared_distances, thinned
from ecgviewer.core.caching import once_for_each
from ecgviewer.core.rhythms import Reading, Rhythm

Floats = NDArray[np.float32]
Rows = NDArray[np.intp]

#: How many main components of the beat network's features are compared.
VIEW = 12
#: The prior variance of a correction, in squared log odds.
_VARIANCE = 25.0
#: No rhythm is so unlikely to the reader that the reviewer cannot teach it.
_LEAST_PROBABILITY = 1e-3
#: A lesson is represented by so many of its steps, and all lessons by about so many.
_STEPS_A_LESSON = 12
_MOST_STEPS = 400
#: So many other steps hold the rest of the recording to its rhythm. Without them one lesson spreads
#: over everything. Each has this weight, times this power of the reader's probability.
_ANCHORS = 150
_ANCHOR_WEIGHT = 0.05
_ANCHOR_POWER = 3
_FITTING_ROUNDS = 30
#: How many components of the reader's log probabilities are compared, and how much they count.
_OPINIONS = 8
_OPINION_SCALE = 0.19
_OPINIONS_FITTED = 20_000
#: How much the log interval and the log irregularity count.
RATE_SCALE = 2.6
_IRREGULARITY_SCALE = 0.43
#: Irregularity is the median over so many beats to either side.
_AROUND = 4


class RhythmBelief:
    def __init__(
        self, taught: TaughtRhythms, reading: Reading, view: Callable[[Rows], Floats], fs: float
    ) -> None:
        """`view` gives the `VIEW` main components of some beats' features, at unit length."""
        self._reading, self._view, self._fs = reading, view, fs
        self._opinion = _opinion_of(reading)
        steps, weight = _examples(taught, reading)
        self._examples, log_odds = self._traits(steps), _log_of(reading.rhythms[steps])
        gram = _covariance(self._examples, self._examples)
        self._pulls = _fitted(gram, log_odds, taught.rhythm[steps], weight)

    def at(self, steps: Rows) -> NDArray[np.float16]:
        """As `Reading.rhythms`, for these steps."""
        rhythms = self._reading.rhythms[steps]
        for part in pieces_of(len(steps)):
            shift = _covariance(self._traits(steps[part]), self._examples) @ self._pulls
            rhythms[part] = _softmax(_log_of(rhythms[part]) + shift)
        return rhythms

    def _traits(self, steps: Rows) -> Floats:
        """Shape (steps, traits): the reader's opinion, and the nearest beats' look and timing."""
        reading, last = self._reading, len(self._reading.sample) - 1
        beat = reading.sample.searchsorted(reading.start[steps]).clip(max=last)[:, None]
        look = self._view((beat + np.arange(-1, 2)).clip(0, last).ravel())
        log_rr = log_intervals(reading, beat + np.arange(-_AROUND - 3, _AROUND + 1), self._fs)
        # In bigeminy and trigeminy one of the last three intervals matches, and in AF none does.
        gaps = (abs(log_rr[:, back : back - 3] - log_rr[:, 3:]) for back in range(3))
        unmatched = reduce(np.minimum, gaps)
        return np.column_stack(
            [
                self._opinion(_log_of(reading.rhythms[steps])),
                (look[::3] + look[1::3] + look[2::3]) / 3,
                RATE_SCALE * np.sort(log_rr[:, _AROUND + 2 : _AROUND + 5])[:, 1],
                _IRREGULARITY_SCALE * np.log(np.sort(unmatched)[:, _AROUND] + 0.01),
            ]
        )


def log_intervals(reading: Reading, beats: Rows, fs: float) -> Floats:
    """The log of the seconds before each of these beats, or before the nearest that there is."""
    beats = beats.clip(1, len(reading.sample) - 1)
    seconds = (reading.sample[beats] - reading.sample[beats - 1]) / fs
    return np.log(seconds.clip(0.2, 3), dtype=np.float32)


@once_for_each
def _opinion_of(reading: Reading) -> Callable[[Floats], Floats]:
    """What gives the main components of this reading's log probabilities."""
    some = _log_of(thinned(reading.rhythms, _OPINIONS_FITTED))
    return projection(some, _OPINIONS, _OPINION_SCALE)


def _examples(taught: TaughtRhythms, reading: Reading) -> tuple[Rows, Floats]:
    """The steps to learn from, and their weights. Of too many lessons, the surprises come first."""
    edges, rhythm = step_middles(reading).searchsorted(taught.ranges), taught.rhythm
    each = int(np.clip(_MOST_STEPS // len(edges), 1, _STEPS_A_LESSON))
    middle = (edges.sum(axis=1) // 2).clip(max=len(rhythm) - 1)
    rows, weights, free = [], [], np.ones(len(rhythm), bool)
    for first, stop in edges:
        free[first:stop] = False
    for lesson in np.argsort(reading.rhythms[middle, rhythm[middle]], kind="stable")[:_MOST_STEPS]:
        first, stop = edges[lesson]
        if count := min(stop - first, each):
            rows.append(np.linspace(first, stop - 1, count).round().astype(np.intp))
            weights.append(np.full(count, min(taught.weight[lesson] / count, 1)))
    # A rare rhythm gets more than its share of anchors, or nothing would hold it.
    running = np.cumsum(free * (np.bincount(rhythm).clip(1) ** -0.25)[rhythm])
    anchors = np.unique(running.searchsorted((np.arange(_ANCHORS) + 0.5) * running[-1] / _ANCHORS))
    anchors = anchors[free[anchors]]
    sure = reading.rhythms[anchors, rhythm[anchors]].astype(np.float32).clip(0.01)
    held = _ANCHOR_WEIGHT * sure**_ANCHOR_POWER
    return np.concatenate([*rows, anchors]), np.concatenate([*weights, held])


def _log_of(probabilities: NDArray[np.float16]) -> Floats:
    return np.log(probabilities.astype(np.float32) + _LEAST_PROBABILITY)


def _softmax(log_odds: NDArray[np.floating]) -> NDArray[np.floating]:
    """Not SciPy's: importing it would hold up the window's first trace."""
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _covariance(some: Floats, others: Floats) -> Floats:
    values = squared_distances(some, others)  # in place, which spares three arrays of its size
    np.exp(np.negative(values.clip(0, 30, out=values), out=values), out=values)
    values *= _VARIANCE
    return values


def _fitted(gram: Floats, log_odds: Floats, target: NDArray[np.int8], weight: Floats) -> Floats:
    """Each example's pull on each rhythm, by Newton's method with Böhning's bound of 1/2."""
    slack = 2 / weight.astype(float)
    solver, wanted = np.linalg.inv(gram + np.diag(slack)), np.eye(len(Rhythm))[target]
    pulls = shift = np.zeros_like(wanted)
    for _ in range(_FITTING_ROUNDS):
        aim = shift + 2 * (wanted - _softmax(log_odds + shift))
        pulls = solver @ aim
        shift = aim - slack[:, None] * pulls  # which equals gram @ pulls
    return pulls.astype(np.float32)
