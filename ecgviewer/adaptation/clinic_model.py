"""The clinic model: one network fine-tuned on the reviews of many patients."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.adaptation.fine_tuning import LABEL_WEIGHTS, group_log_probabilities
from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.networks.base import BeatInputs, BeatNetwork

#: The most beats that one review gives, and that all reviews give together.
_MOST_A_REVIEW = 1500
_MOST_IN_ALL = 60_000
#: How much a label counts that the reviewer only let stand. A decision counts `LABEL_WEIGHTS`.
_STANDING_WEIGHT = 0.1
#: Training takes so many steps for each review, within these limits.
_STEPS_A_REVIEW = 15
_FEWEST_STEPS = 60
_MOST_STEPS = 1500
_BATCH = 128
#: The share of the loss that holds the network to what it said before.
_MEMORY = 0.1


@dataclass(frozen=True, eq=False)
class ReviewedBeats:
    """Beats drawn from reviews, one row a beat."""

    #: The arguments of the network's `forward`.
    batch: tuple[Tensor, ...]
    #: The review's label and the network's log odds before training, each (beats, groups).
    target: Tensor
    before: Tensor
    #: How often each beat is to be drawn. Those of one review sum to 1.
    share: NDArray[np.float64]


def beats_a_review(reviews: int) -> int:
    return max(min(_MOST_A_REVIEW, _MOST_IN_ALL // reviews), 1)


def examples_of(
    network: BeatNetwork,
    inputs: BeatInputs,
    symbol: NDArray[np.str_],
    origin: NDArray[np.uint8],
    counts: NDArray[np.bool_],
    most: int,
) -> ReviewedBeats:
    """At most `most` of the beats whose label `counts`. The arrays are as in `Beats`."""
    group = groups_of(symbol)
    weight = np.where(origin >= Origin.IMPORTED, LABEL_WEIGHTS[origin], _STANDING_WEIGHT) * counts
    # A group that is rare, or a kind of label that is, would otherwise hardly be seen.
    kind = group.astype(np.intp) * len(Origin) + origin
    share = weight / np.sqrt(np.bincount(kind, counts)[kind].clip(1))
    chance = np.minimum(share * (most / share.sum()), 1)
    chosen = np.flatnonzero(np.random.default_rng(0).random(len(chance)) < chance)
    share = share[chosen] / chance[chosen]
    batch = inputs.batch(chosen)
    with torch.no_grad():
        before = group_log_probabilities(network, network(*batch)[0]).exp()
    target = torch.eye(len(Group))[group[chosen].astype(np.int64)]
    return ReviewedBeats(batch, target, before, share / share.sum())


def train_on_examples(
    network: BeatNetwork, reviews: Sequence[ReviewedBeats], progress: Progress = no_progress
) -> None:
    """Fine-tune `network`. Every review has the same say, however long it is."""
    random = np.random.default_rng(0)
    pools = _pooled(reviews)
    steps = int(np.clip(_STEPS_A_REVIEW * len(reviews), _FEWEST_STEPS, _MOST_STEPS))
    sizes = [max(round(_BATCH * pool.share.sum() / len(reviews)), 1) for pool in pools]
    draws = [
        random.choice(len(pool.share), (steps, size), p=pool.share / pool.share.sum())
        for pool, size in zip(pools, sizes, strict=True)
    ]
    # The network stays in evaluation mode: a few patients must not reset its normalisation.
    optimiser = torch.optim.Adam(network.parameters())
    for step in range(steps):
        rate = network.fine_tuning_rate * min((step + 1) / 10, 1 - step / steps)
        optimiser.param_groups[0]["lr"] = rate
        optimiser.zero_grad()
        for pool, drawn in zip(pools, draws, strict=True):
            rows = torch.from_numpy(drawn[step])
            logits, _ = network(*(tensor[rows] for tensor in pool.batch))
            target = torch.lerp(pool.target[rows], pool.before[rows], _MEMORY)
            (-(target * group_log_probabilities(network, logits)).sum() / _BATCH).backward()
        optimiser.step()
        progress((step + 1) / steps)


def _pooled(reviews: Sequence[ReviewedBeats]) -> list[ReviewedBeats]:
    """One pool for each shape of input: recordings differ in their number of leads."""
    by_shape = defaultdict(list)
    for review in reviews:
        by_shape[tuple(tensor.shape[1:] for tensor in review.batch)].append(review)
    return [
        ReviewedBeats(
            tuple(map(torch.cat, zip(*(review.batch for review in alike), strict=True))),
            torch.cat([review.target for review in alike]),
            torch.cat([review.before for review in alike]),
            np.concatenate([review.share for review in alike]),
        )
        for alike in by_shape.values()
    ]
