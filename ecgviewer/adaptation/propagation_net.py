"""The network that judges how far a reviewer's corrections carry to a patient's other beats.

It compares each beat in question with *exemplars*: a weighted sample of the patient's decided,
read and unread beats. Every tensor has a leading batch axis, one row a review.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid, one_hot

from ecgviewer.adaptation.forks import PATHS
from ecgviewer.adaptation.likeness import TIMING_COLUMNS, TRAITS
from ecgviewer.core.labels import Group
from ecgviewer.networks.base import Network

#: What an exemplar can be: corrected, confirmed, answered, labelled in bulk (these are the decided
#: roles); seen; unread but beside a correction, unread but between corrections, and unread.
ROLES = 8
_DECIDED_ROLES = 4
#: The first exemplars of a review are its decisions.
DECISIONS = 40

#: Retrain takes every detection for a beat, so that fork is left out.
_PATHS = torch.from_numpy(PATHS[1:, : len(Group)].copy())
_FORKS, _GROUPS = _PATHS.shape
_TIMINGS = TIMING_COLUMNS.stop - TIMING_COLUMNS.start
#: Smaller exponents give numbers that processors are slow with.
_FARTHEST = -15
#: Newton's steps in all, and how many of them bound the curvature.
_NEWTON_STEPS = 7
_CAUTIOUS_STEPS = 3
#: The most that one step may move any log odds.
_LONGEST_STEP = 6


class Batch(NamedTuple):
    #: The beats in question, then the exemplars, each as in `Points`.
    traits: Tensor
    log_odds: Tensor
    time_s: Tensor
    exemplar_traits: Tensor
    exemplar_log_odds: Tensor
    exemplar_time_s: Tensor
    #: (exemplars,): the group that each was decided or read to be, or else is believed to be.
    exemplar_group: Tensor
    #: (exemplars, roles): how many beats it stands for in each role.
    exemplar_weights: Tensor
    #: (beats,): the group that a beat in question was read as, or -1.
    seen_group: Tensor
    #: As in `Likeness`.
    scales: Tensor
    #: (1,): how unsure the network is of the recording as a whole.
    doubt: Tensor


def _positive(start: Tensor) -> nn.Parameter:
    """A setting that is stored as its logarithm."""
    return nn.Parameter(start.log())


def _group_log_probabilities(log_odds: Tensor) -> Tensor:
    """Shape (beats, groups) from (forks, beats)."""
    yes, no = _PATHS.clamp(min=0), (-_PATHS).clamp(min=0)
    return logsigmoid(log_odds).mT @ yes + logsigmoid(-log_odds).mT @ no


def _log_closeness(some: Tensor, others: Tensor, metric: Tensor) -> Tensor:
    """Minus the squared distances (kernels, some, others), for `metric` (kernels, dimensions)."""
    scaled = some[:, None] * metric[:, :, None]
    own = (scaled * some[:, None]).sum(-1, keepdim=True)
    return (
        (2 * scaled @ others[:, None].mT).sub_(own).sub_((metric @ others.square().mT)[:, :, None])
    )


class BorderFit(nn.Module):
    """At each fork, a logistic regression that moves the network's border to suit the exemplars.

    Its inputs are the traits and the closeness to each decision. How much each role counts, and
    how freely the border moves, are learned.
    """

    def __init__(self) -> None:
        super().__init__()
        self.metric = _positive(torch.full((1, TRAITS), 0.1))
        self.sloped = _positive(torch.full((_FORKS, TRAITS), 0.1))
        self.shared = _positive(torch.full((_FORKS, 1), 3.0))
        self.overall = _positive(torch.full((_FORKS, 1), 0.2))
        self.growth = _positive(torch.full((_FORKS, 1), 0.05))
        self.trust = _positive(torch.full((_FORKS, 1), 0.8))
        roles = torch.tensor([0.7, 0.5, 0.3, 0.2, 0.4, 0.1, 0.02, 0.01])
        self.role_weights = _positive(roles.repeat(_FORKS, 1))

    def fit(self, batch: Batch) -> Tensor:
        """Coefficients (forks, inputs) of the traits, the closeness to each decision, and 1.

        They depend on the exemplars alone. Closeness enters by Nyström's approximation.
        """
        inputs, reviews = self._inputs(batch, batch.exemplar_traits), len(batch.scales)
        near = slice(-DECISIONS - 1, -1)
        present = batch.exemplar_weights[:, :DECISIONS].sum(-1, keepdim=True) > 0
        gram = inputs[:, :DECISIONS, near] * present + 0.05 * torch.eye(DECISIONS)
        whitening = torch.eye(inputs.shape[-1]).repeat(reviews, 1, 1)
        whitening[:, near, near] = torch.linalg.inv(torch.linalg.cholesky_ex(gram)[0])
        deviation = torch.cat(
            [
                self.sloped.exp() @ batch.scales,
                self.shared.exp().expand(reviews, _FORKS, DECISIONS),
                self.overall.exp().expand(reviews, _FORKS, 1),
            ],
            dim=-1,
        ).sqrt()
        return (self._solve(batch, inputs @ whitening.mT, deviation) * deviation) @ whitening

    def forward(self, batch: Batch, coefficients: Tensor) -> tuple[Tensor, Tensor]:
        """The new log odds (forks, beats), and the part of them that the exemplars added."""
        log_odds = batch.log_odds[:, 1:]
        shift = self._size(log_odds) * (coefficients @ self._inputs(batch, batch.traits).mT)
        return log_odds * self.trust.exp() + shift, shift

    def _size(self, log_odds: Tensor) -> Tensor:
        """The scale of a correction. It grows with the log odds: a sure error is far off."""
        return (1 + self.growth.exp() * log_odds.square()).sqrt()

    def _inputs(self, batch: Batch, traits: Tensor) -> Tensor:
        metric, decisions = self.metric.exp() @ batch.scales, batch.exemplar_traits[:, :DECISIONS]
        present = batch.exemplar_weights[:, None, :DECISIONS].sum(-1) > 0
        closeness = _log_closeness(traits, decisions, metric)[:, 0].clamp(_FARTHEST, 0).exp()
        return torch.cat([traits, closeness * present, torch.ones_like(traits[..., :1])], dim=-1)

    def _solve(self, batch: Batch, inputs: Tensor, deviation: Tensor) -> Tensor:
        """The likeliest coefficients (forks, inputs), in units of their prior `deviation`."""
        side = _PATHS.T[batch.exemplar_group].mT
        weight = (self.role_weights.exp() @ batch.exemplar_weights.mT) * side.abs()
        start = batch.exemplar_log_odds[:, 1:]
        size, start = self._size(start), start * self.trust.exp()

        def shift_by(units: Tensor) -> Tensor:
            return size * ((units * deviation) @ inputs.mT)

        def ascent(units: Tensor) -> tuple[Tensor, Tensor]:
            agreement = side * (start + shift_by(units))
            pulls = weight * side * size * torch.sigmoid(-agreement)
            return ((pulls @ inputs) * deviation - units)[..., None], agreement

        units = torch.zeros_like(deviation)
        with torch.no_grad():
            for number in range(_NEWTON_STEPS):
                gradient, agreement = ascent(units)
                unmet = torch.sigmoid(-agreement)
                curvature = unmet * (1 - unmet)
                if number < _CAUTIOUS_STEPS:  # the loss of a far-off exemplar is all but straight
                    bound = unmet * torch.tanh(agreement / 2) / agreement.clamp(max=-1e-6)
                    curvature = torch.maximum(curvature, bound * (agreement < 0))
                rows = inputs[:, None] * (size * (weight * curvature).sqrt())[..., None]
                hessian = rows.mT @ rows * deviation[..., None] * deviation[..., None, :]
                factor = torch.linalg.cholesky_ex(hessian + torch.eye(units.shape[-1]))[0]
                step = torch.cholesky_solve(gradient, factor)[..., 0]
                longest = (shift_by(step) * (weight > 0)).abs().amax(-1, keepdim=True)
                units = units + step * _LONGEST_STEP / longest.clamp(min=_LONGEST_STEP)
        if not torch.is_grad_enabled():
            return units
        # Adds nothing, but has the gradient of the optimum, by the implicit function theorem.
        gradient = ascent(units)[0]
        return units + torch.cholesky_solve(gradient - gradient.detach(), factor)[..., 0]


class PropagationNet(Network):
    """For each beat and each other group, a few small judges weigh the case for a change."""

    def __init__(self, kernels: int = 4, width: int = 48, judges: int = 4) -> None:
        super().__init__()
        self.config = {"kernels": kernels, "width": width, "judges": judges}
        self.border = BorderFit()
        self.metric = _positive(0.15 * torch.randn(kernels, TRAITS).exp())
        self.fading_s = _positive(torch.tensor([30.0] + [5000.0] * (kernels - 1)))
        facts = 2 * ((kernels + 1) * ROLES + _GROUPS + _TIMINGS + 1) + _TIMINGS + 7
        self.judges = nn.ModuleList(
            nn.Sequential(
                nn.Linear(facts, width),
                nn.SiLU(),
                nn.Linear(width, width),
                nn.SiLU(),
                nn.Linear(width, 1),
            )
            for _ in range(judges)
        )

    def forward(self, batch: Batch, coefficients: Tensor) -> tuple[Tensor, Tensor]:
        """Log probabilities by each judge (judges, beats, groups), and by the border alone.

        `coefficients` are from `border.fit`.
        """
        before = _group_log_probabilities(batch.log_odds[:, 1:])
        held = one_hot(before.argmax(-1), _GROUPS).float()
        fitted_odds, shift = self.border(batch, coefficients)
        fitted = _group_log_probabilities(fitted_odds)
        moved = _group_log_probabilities(batch.log_odds[:, 1:] + shift) - before

        def lead(scores: Tensor) -> Tensor:
            """Over the group that the beat has."""
            return scores - (scores * held).sum(-1, keepdim=True)

        metric = self.metric.exp() @ batch.scales
        apart_s = (batch.time_s[:, :, None] - batch.exemplar_time_s[:, None]).abs()
        closeness = _log_closeness(batch.traits, batch.exemplar_traits, metric)
        closeness.addcdiv_(apart_s[:, None], self.fading_s.exp()[:, None, None], value=-1)
        closeness.clamp_(_FARTHEST, 0).exp_()
        taught, timing_gap, taught_lead = _beside_decisions(batch, closeness[:, 1], held)

        shape = (*held.shape, -1)
        seen = one_hot(batch.seen_group + 1, _GROUPS + 1)[..., 1:, None].float()
        of_group = torch.cat(
            [_counts(batch, closeness), torch.eye(_GROUPS).expand(shape), timing_gap, seen], dim=-1
        )
        of_change = [
            lead(before) / 4,
            2 * torch.tanh(lead(fitted) / 4),
            2 * torch.tanh(lead(moved) / 4),
            taught,
            taught_lead / 4,
            taught * torch.tanh((lead(before) - taught_lead) / 3),
            batch.doubt[..., None].expand_as(held),
        ]
        facts = [
            of_group,
            (of_group * held[..., None]).sum(2, keepdim=True).expand(shape),
            torch.tanh(batch.traits[:, :, None, TIMING_COLUMNS] / 2).expand(shape),
            torch.stack(of_change, dim=-1),
        ]
        joined = torch.cat(facts, dim=-1)
        changes = torch.stack([judge(joined)[..., 0] for judge in self.judges], dim=1)
        return (lead(before)[:, None] + 4 * changes * (1 - held[:, None])).log_softmax(-1), fitted


def _counts(batch: Batch, closeness: Tensor) -> Tensor:
    """Shape (beats, groups, facts): exemplars in each role, near the beat and in the recording."""
    group = one_hot(batch.exemplar_group, _GROUPS).float()
    weights = (group[..., None] * batch.exemplar_weights[:, :, None]).flatten(2)
    near = 10 * (closeness @ weights[:, None])
    in_all = weights.sum(1)[:, None, None].expand_as(near[:, :1])
    counts = torch.cat([near, in_all], dim=1).unflatten(-1, (_GROUPS, ROLES))
    return torch.log1p(counts.permute(0, 2, 3, 1, 4).flatten(3)) / 3


def _beside_decisions(
    batch: Batch, closeness: Tensor, held: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """How a beat compares with the decisions for each group, the nearest counting most.

    Whether there are any; how its timing differs from theirs; and how far the network had that
    group ahead, for them, of the group that this beat has.
    """
    first = slice(DECISIONS)
    group = one_hot(batch.exemplar_group[:, first], _GROUPS).float()
    weights = group * batch.exemplar_weights[:, first, :_DECIDED_ROLES].sum(-1, keepdim=True)
    taught = (weights.sum(1, keepdim=True) > 0).float().expand_as(held)
    nearness = closeness[..., first] + 0.02

    def mean_by_group(values: Tensor) -> Tensor:
        sums = nearness @ (weights[..., None] * values[:, :, None]).flatten(2)
        return sums.unflatten(-1, (_GROUPS, -1)) / (nearness @ weights + 1e-3)[..., None]

    timing = mean_by_group(batch.exemplar_traits[:, first, TIMING_COLUMNS])
    timing_gap = torch.tanh(batch.traits[:, :, None, TIMING_COLUMNS] - timing)
    said = mean_by_group(_group_log_probabilities(batch.exemplar_log_odds[:, 1:, first]))
    lead = said.diagonal(dim1=2, dim2=3) - (said * held[:, :, None]).sum(-1)
    return taught, timing_gap * taught[..., None], lead * taught
