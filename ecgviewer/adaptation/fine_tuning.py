"""Fine-tunes a network on one patient: every weight that its `forward` uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.optim.adam import adam

from ecgviewer.adaptation.likeness import pieces_of
from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.networks.base import BeatNetwork

#: How much a label counts, by `Origin`. One given to many beats at once was looked at less.
LABEL_WEIGHTS = np.array([0, 0, 0.5, 0.25, 1, 1], np.float32)

_STEPS = 24
_WARMING_STEPS = 4
_BEATS_A_STEP = 96
_ADAM: dict[str, Any] = {
    "beta1": 0.7,
    "beta2": 0.99,
    "eps": 1e-8,
    "weight_decay": 0,
    "fused": True,
    "amsgrad": False,
    "maximize": False,
}
#: However long the recording, each decision gets this share of the training, up to a limit.
_SHARE_A_DECISION = 0.015
_SHARE_OF_DECISIONS = 0.1
#: Beats are drawn from at most so many places of the recording, of so many beats each.
_PLACES = 48
BEATS_A_PLACE = 128


@dataclass(frozen=True, eq=False)
class Targets:
    """One row for each beat of the recording."""

    #: The probabilities (beats, groups) to learn, and those that the network gives now.
    after: NDArray[np.float32]
    before: NDArray[np.float32]
    origin: NDArray[np.uint8]
    #: False for a beat that is kept out of the training.
    taught: NDArray[np.bool_]


def group_log_probabilities(network: BeatNetwork, logits: Tensor) -> Tensor:
    """Shape (beats, 5): a network may have several outputs for one group, or none."""
    membership = torch.eye(len(Group))[groups_of(list(network.symbols)).astype(np.int64)]
    return torch.log(logits.float().softmax(1) @ membership.to(logits.device) + 1e-8)


@torch.no_grad()
def probabilities_of(network: BeatNetwork, batch: Sequence[Tensor]) -> NDArray[np.float32]:
    """Shape (beats, groups)."""
    return group_log_probabilities(network, network(*batch)[0]).exp().numpy()


class _Adam:
    """`torch.optim.Adam` would import torch's compiler, which takes a second and 80 MB."""

    def __init__(self, network: BeatNetwork) -> None:
        weights = list(network.parameters())
        self._state = [
            (w, torch.zeros_like(w), torch.zeros_like(w), torch.zeros(())) for w in weights
        ]
        network.zero_grad()

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Follow the gradients, and clear them."""
        used = [(w, w.grad, *state) for w, *state in self._state if w.grad is not None]
        weights, gradients, means, squares, steps = map(list, zip(*used, strict=True))
        adam(weights, gradients, means, squares, [], steps, lr=rate, **_ADAM)
        for weight in weights:
            weight.grad = None


@dataclass(frozen=True, eq=False)
class TrainingBeats:
    """The beats of one fine-tuning, which serve both the trial and the result."""

    #: Their indices in the recording, and the probabilities to learn.
    indices: NDArray[np.intp]
    wanted: NDArray[np.float32]
    #: Shape (steps, beats a step): rows of those.
    steps: Tensor

    @classmethod
    def drawn(cls, targets: Targets) -> "TrainingBeats":
        random, count = np.random.default_rng(0), _STEPS * _BEATS_A_STEP
        running = np.cumsum(_shares(targets, random))
        # Evenly spaced draws, so that no kind of beat is missed or overdrawn by chance.
        marks = (np.arange(count) + 0.5) / count * running[-1]
        indices, rows = np.unique(np.searchsorted(running, marks), return_inverse=True)
        steps = torch.from_numpy(random.permutation(rows)).view(_STEPS, -1)
        return cls(indices, targets.after[indices], steps)

    def fine_tune(self, network: BeatNetwork, batch: Sequence[Tensor]) -> None:
        """Train `network` on their inputs `batch`. A row of zeros in `wanted` teaches nothing."""
        # The network stays in evaluation mode: one patient must not reset its normalisation.
        optimiser = _Adam(network)
        targets = torch.from_numpy(self.wanted)
        for step, chosen in enumerate(self.steps):
            share = min((step + 1) / _WARMING_STEPS, 1 - step / _STEPS)
            logits, _ = network(*(tensor[chosen] for tensor in batch))
            errors = -(targets[chosen] * group_log_probabilities(network, logits)).sum(1)
            errors.mean().backward()
            optimiser.step(network.fine_tuning_rate * share)


def _shares(targets: Targets, random: np.random.Generator) -> NDArray[np.float64]:
    """How often each beat is drawn: most where its label is new, doubtful or rare."""
    group, decided = targets.after.argmax(axis=1), targets.origin >= int(Origin.IMPORTED)
    shares, of_rarity = np.empty(len(group)), 0.5 / np.sqrt(np.bincount(group).clip(1))
    for part in pieces_of(len(group)):
        target = targets.after[part].astype(np.float64)
        doubt, news = abs(1 - target.max(axis=1)), abs(target - targets.before[part]).sum(axis=1)
        shares[part] = 0.01 + np.sqrt(doubt) + of_rarity[group[part]] + 1.5 * news
    shares *= targets.taught
    others, decisions = shares * ~decided, shares * LABEL_WEIGHTS[targets.origin]
    least = min(_SHARE_A_DECISION * np.count_nonzero(decisions), _SHARE_OF_DECISIONS)
    decisions *= max(least * others.sum() / (decisions.sum() + 1e-9), 1)
    return _in_few_places(others, random) + _in_few_places(decisions, random)


def _in_few_places(shares: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.float64]:
    """Gathers the shares in a few places. Beats strewn over a day cost as much as all of it."""
    place = np.arange(len(shares)) // BEATS_A_PLACE
    mass = np.bincount(place, shares)
    if np.count_nonzero(mass) <= _PLACES:
        return shares
    kept = random.choice(len(mass), _PLACES, replace=False, p=mass / mass.sum())
    evened = shares / np.maximum(mass[place], 1e-9) * mass.sum() / _PLACES
    return np.where(np.isin(place, kept), evened, 0)
