"""Lets similar beats follow the reviewer's answers, without touching the network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import PLAIN_SYMBOLS, groups_of
from ecgviewer.learning.likeness import Likeness

MOST_ANSWERS = 96


@dataclass(frozen=True, eq=False)
class Belief:
    symbol: NDArray[np.str_]
    probabilities: NDArray[np.float32]
    confidence: NDArray[np.float32]


def confidence_in(
    symbol: NDArray[np.str_], probabilities: NDArray[np.float32], detection: NDArray[np.float32]
) -> NDArray[np.float32]:
    return probabilities[np.arange(len(symbol)), groups_of(symbol)]


def follow(
    likeness: Likeness,
    symbol: NDArray[np.str_],
    probabilities: NDArray[np.float32],
    detection: NDArray[np.float32],
    rows: NDArray[np.intp],
    answers: NDArray[np.str_],
) -> Belief:
    prior = np.log(np.vstack([probabilities.T, 0.05 * (1 - detection)]) + 1e-4)
    wanted = np.eye(6)[groups_of(answers)].T
    kernel = likeness.between(slice(None), rows)
    gram = 20 * kernel[:, rows]
    pull = np.zeros_like(wanted)
    for _ in range(200):
        pull += (wanted - _softmax(prior[:, rows] + pull @ gram) - pull) / (1 + gram.sum(0) / 3)
    belief = _softmax(prior + (20 * pull).astype(np.float32) @ kernel).T
    group = belief.argmax(1)
    labels = np.where(group == groups_of(symbol), symbol, np.append(PLAIN_SYMBOLS, "")[group])
    nearest = kernel.argmax(0)
    carried = (groups_of(answers)[nearest] == group) & (kernel.max(0) > 0.2)
    labels[carried] = answers[nearest[carried]]
    return Belief(labels, belief[:, :5] / belief[:, :5].sum(1, keepdims=True), belief.max(1))


def _softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(0))
    return odds / odds.sum(0)
