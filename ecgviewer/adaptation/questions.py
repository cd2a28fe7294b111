"""Chooses the beat whose answer is expected to put the most labels right."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.forks import PATHS, outcome_probabilities, sigmoid
from ecgviewer.adaptation.gaussian_process import Posterior
from ecgviewer.adaptation.likeness import Likeness

#: Each candidate's possible answers are tried on a weighted sample of the beats.
_CANDIDATES = 150
_SAMPLED = 600
_SAMPLED_FOR_ESTIMATE = 3000
#: Sure beats are sampled too: when the network is wrong about them, it is wrong about many.
_LEAST_DOUBT = 0.003
#: A beat is drawn in proportion to this power of its doubt.
_DOUBT_POWER = 0.7
#: What it is worth to move beliefs without changing a label yet.
_WORTH_OF_A_NUDGE = 0.3


def best_question(
    posterior: Posterior,
    likeness: Likeness,
    rows: NDArray[np.intp],
    confidence: NDArray[np.float32],
) -> tuple[int, float]:
    """An index into `rows`, and how many labels its answer is expected to put right."""
    doubt = _doubt(confidence)
    sampled, stands_for = _draw(doubt, _SAMPLED)
    candidates, _ = _draw(doubt[sampled] * stands_for, _CANDIDATES)
    asked, others = likeness.points(rows[sampled[candidates]]), likeness.points(rows[sampled])
    itself = (slice(None), np.arange(len(candidates)), candidates)

    log_odds, covariance = posterior.log_odds(others), posterior.covariance(asked, others)
    variance = covariance[itself].clip(0) + posterior.prior.own_variance(asked)
    yes, outcomes = sigmoid(np, log_odds), outcome_probabilities(np, log_odds)
    denied = posterior.denied
    shown = denied.limit(others.log_odds, log_odds)
    passes_fork = abs(PATHS) @ outcomes
    # The asked beat is put right by the answer itself, whatever follows from it.
    gain, nudge = 1 - outcomes.max(axis=0)[candidates], np.zeros(len(candidates))
    for answer, chance in ((1, yes), (-1, 1 - yes)):
        lacking = posterior.prior.settings.margin - answer * log_odds[:, candidates]
        pull = answer * _pull(lacking, variance)
        then = sigmoid(np, log_odds[:, None] + covariance * pull[..., None])
        mended = ((2 * then - 1) * -np.sign(shown)[:, None]).clip(0)
        mended *= ~denied.with_each(asked.log_odds, answer).standing(others.log_odds[:, None])
        for total, by_beat in ((gain, mended), (nudge, (then - yes[:, None]) ** 2)):
            by_beat[itself] *= 1 - 1 / stands_for[candidates]
            by_fork = (by_beat @ (stands_for * passes_fork)[..., None])[..., 0]
            total += (by_fork * (chance * passes_fork)[:, candidates]).sum(axis=0)
    best = np.argmax(gain + _WORTH_OF_A_NUDGE * nudge)
    return int(sampled[candidates[best]]), float(gain[best])


def wrong_labels(
    posterior: Posterior,
    likeness: Likeness,
    rows: NDArray[np.intp],
    group: NDArray[np.int8],
    confidence: NDArray[np.float32],
) -> float:
    """How many of the beats at `rows` are expected not to be of their `group`."""
    sampled, stands_for = _draw(_doubt(confidence), _SAMPLED_FOR_ESTIMATE)
    points = likeness.points(rows[sampled])
    shown = posterior.denied.limit(points.log_odds, posterior.log_odds(points))
    outcomes = outcome_probabilities(np, shown)
    return float(stands_for @ (1 - outcomes[group[sampled], np.arange(len(sampled))]))


def _doubt(confidence: NDArray[np.float32]) -> NDArray[np.float32]:
    return (1 - confidence + _LEAST_DOUBT) ** _DOUBT_POWER


def _draw(
    weights: NDArray[np.floating], count: int
) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """At most `count` indices, evenly spaced by weight, and how many each stands for."""
    running = np.cumsum(weights, dtype=np.float64)
    spacing = running[-1] / count
    drawn = np.unique(np.searchsorted(running, (np.arange(count) + 0.5) * spacing))
    return drawn, np.maximum(spacing / weights[drawn], 1).astype(np.float32)


def _pull(lacking: NDArray[np.float32], variance: NDArray[np.float32]) -> NDArray[np.float32]:
    """Solves pull = sigmoid(lacking - variance x pull), by halving on a logarithmic scale."""
    log_pull, step = np.full_like(variance, -8), 4.0
    for _ in range(12):
        pull = np.exp(log_pull)
        log_pull += step * np.sign(sigmoid(np, lacking - variance * pull) - pull)
        step /= 2
    return np.exp(log_pull)
