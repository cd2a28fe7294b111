"""Retrain: fine-tunes all of a network's weights on one patient's corrections."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.networks.base import BeatInputs, BeatNetwork

#: How much a label counts, by `Origin`. One given to many beats at once was looked at less.
LABEL_WEIGHTS = np.array([0, 0, 0.5, 0.25, 1, 1], np.float32)

STEPS = 60
_DECIDED_A_STEP = 12
_ANCHORS_A_STEP = 72
_PLACES, _BEATS_A_PLACE = 48, 128


@dataclass(frozen=True, eq=False)
class Lesson:
    """The beats of one recording as they stand, as in `Beats`."""

    symbol: NDArray[np.str_]
    origin: NDArray[np.uint8]
    probabilities: NDArray[np.floating]


def group_log_probabilities(network: BeatNetwork, logits: Tensor) -> Tensor:
    """Shape (beats, 5): a network may have several outputs for one group, or none."""
    membership = torch.eye(len(Group))[groups_of(list(network.symbols)).astype(np.int64)]
    return torch.log(logits.float().softmax(1) @ membership.to(logits.device) + 1e-8)


def fine_tune(
    network: BeatNetwork, inputs: BeatInputs, lesson: Lesson, progress: Progress = no_progress
) -> None:
    """Learn the decided beats, while the others hold the network to what it believes of them."""
    random = np.random.default_rng(0)
    group = groups_of(lesson.symbol)
    decided = lesson.origin >= Origin.IMPORTED
    target = np.where(decided[:, None], np.eye(len(Group))[group], lesson.probabilities)
    weight = np.where(decided, LABEL_WEIGHTS[lesson.origin], 1)
    pools = (
        (_balanced(group, weight * decided), _DECIDED_A_STEP),
        (_in_few_places(_balanced(group, _interest(lesson) * ~decided), random), _ANCHORS_A_STEP),
    )
    draws = [
        random.choice(len(shares), (STEPS, size), p=shares / shares.sum())
        for shares, size in pools
        if shares.any()
    ]
    if not draws:
        return
    drawn = np.hstack(draws)
    indices, rows = np.unique(drawn, return_inverse=True)
    batch = inputs.batch(indices)
    targets = torch.from_numpy(target[indices].astype(np.float32))
    weights = torch.from_numpy(weight[indices].astype(np.float32))

    # The network stays in evaluation mode: a dozen beats must not reset its normalisation.
    optimiser = torch.optim.Adam(network.parameters(), network.fine_tuning_rate)
    for step, chosen in enumerate(torch.from_numpy(rows.reshape(drawn.shape))):
        optimiser.param_groups[0]["lr"] = network.fine_tuning_rate * min(
            (step + 1) / 5, 1 - step / STEPS
        )
        logits, _ = network(*(tensor[chosen] for tensor in batch))
        errors = -(targets[chosen] * group_log_probabilities(network, logits)).sum(1)
        optimiser.zero_grad()
        (errors * weights[chosen]).mean().backward()
        optimiser.step()
        progress((step + 1) / STEPS)


def _interest(lesson: Lesson) -> NDArray[np.float64]:
    """Beats that followed an answer or lie near a border show the network where the border is."""
    doubt = abs(1 - lesson.probabilities.max(axis=1).astype(np.float64))
    return 0.1 + np.sqrt(doubt) + 0.5 * (lesson.origin == int(Origin.FOLLOWED))


def _balanced(group: NDArray[np.int8], weight: NDArray[np.floating]) -> NDArray[np.float64]:
    """Rare classes are drawn more often than they occur, or they would hardly be seen."""
    return weight / np.sqrt(np.bincount(group, weight)[group] + 1e-9)


def _in_few_places(shares: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.float64]:
    """Beats strewn over a whole day would cost as much to prepare as all of its beats."""
    place = np.arange(len(shares)) // _BEATS_A_PLACE
    mass = np.bincount(place, shares)
    if np.count_nonzero(mass) <= _PLACES:
        return shares
    kept = random.choice(len(mass), _PLACES, replace=False, p=mass / mass.sum())
    return np.where(np.isin(place, kept), shares / np.maximum(mass[place], 1e-9), 0)
