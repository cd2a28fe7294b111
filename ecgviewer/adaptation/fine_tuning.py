"""Fine-tunes a network on one patient: every weight that its `forward` uses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.networks.base import BeatInputs, BeatNetwork

#: How much a label counts, by `Origin`. One given to many beats at once was looked at less.
LABEL_WEIGHTS = np.array([0, 0, 0.5, 0.25, 1, 1], np.float32)

_STEPS = 24
_WARMING_STEPS = 4
_BEATS_A_STEP = 96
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


def optimiser_of(network: torch.nn.Module) -> torch.optim.Adam:
    return torch.optim.Adam(network.parameters(), betas=(0.7, 0.99), fused=True)


@dataclass(frozen=True, eq=False)
class TrainingBeats:
    """The beats of one fine-tuning, whose inputs are made once for the trial and the result."""

    #: Their indices in the recording, their inputs, and the probabilities to learn.
    indices: NDArray[np.intp]
    batch: tuple[Tensor, ...]
    wanted: NDArray[np.float32]
    #: Shape (steps, beats a step): rows of those.
    steps: Tensor

    @classmethod
    def drawn(cls, inputs: BeatInputs, targets: Targets) -> "TrainingBeats":
        random, count = np.random.default_rng(0), _STEPS * _BEATS_A_STEP
        running = np.cumsum(_shares(targets, random))
        # Evenly spaced draws, so that no kind of beat is missed or overdrawn by chance.
        marks = (np.arange(count) + 0.5) / count * running[-1]
        indices, rows = np.unique(np.searchsorted(running, marks), return_inverse=True)
        steps = torch.from_numpy(random.permutation(rows)).view(_STEPS, -1)
        return cls(indices, inputs.batch(indices), targets.after[indices], steps)

    def fine_tune(self, network: BeatNetwork, wanted: NDArray[np.float32] | None = None) -> None:
        """Train `network` on `wanted`, by default their own. A row of zeros teaches nothing."""
        # The network stays in evaluation mode: one patient must not reset its normalisation.
        optimiser = optimiser_of(network)
        targets = torch.from_numpy(self.wanted if wanted is None else wanted)
        for step, chosen in enumerate(self.steps):
            share = min((step + 1) / _WARMING_STEPS, 1 - step / _STEPS)
            optimiser.param_groups[0]["lr"] = network.fine_tuning_rate * share
            logits, _ = network(*(tensor[chosen] for tensor in self.batch))
            errors = -(targets[chosen] * group_log_probabilities(network, logits)).sum(1)
            optimiser.zero_grad()
            errors.mean().backward()
            optimiser.step()


def _shares(targets: Targets, random: np.random.Generator) -> NDArray[np.float64]:
    """How often each beat is drawn: most where its label is new, doubtful or rare."""
    target = targets.after.astype(np.float64)
    group, decided = target.argmax(axis=1), targets.origin >= int(Origin.IMPORTED)
    shares = 0.01 + np.sqrt(abs(1 - target.max(axis=1))) + 0.5 / np.sqrt(np.bincount(group)[group])
    shares = (shares + 1.5 * abs(target - targets.before).sum(axis=1)) * targets.taught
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
