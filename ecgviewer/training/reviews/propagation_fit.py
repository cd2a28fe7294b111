"""Fits the propagation network, on simulated reviews of patients whom a network gets wrong."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import torch
from torch import Tensor

from ecgviewer.adaptation.gaussian_process import shipped_settings
from ecgviewer.adaptation.propagation import batch_of, padded_draw
from ecgviewer.adaptation.propagation_net import PropagationNet
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.model_card import ModelCard
from ecgviewer.formats.readers import open_recording
from ecgviewer.networks.weights import save_network
from ecgviewer.training.corpus import CREDIT
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.reviews.habits import HABITS
from ecgviewer.training.reviews.rehearsal import Rehearsal
from ecgviewer.training.reviews.unseen_patients import (
    PUBLISHED,
    Labelled,
    UnseenPatient,
    with_unseen_models,
)

logger = logging.getLogger(__name__)

#: How many reviews are made of each recording: as holternet labels it, as a published network
#: does, and retold with a whole kind of beat as another.
_REVIEWS = 60
_REVIEWS_OF_PUBLISHED = 16
_REVIEWS_OF_RETOLD = 12
#: A recording with no more errors than this gets a quarter of the reviews.
_FEW_ERRORS = 6
#: A kind of beat is retold only if it has so many members.
_FEWEST_RETOLD = 15
#: Steps, step size, and the share of reviews that are made anew, in each stage. After the first,
#: a review has rounds, with Retrain by the network so far between them.
_STAGES = ((500, 1.0, 1.0), (900, 0.7, 0.3))
#: AdamW's step sizes, for the judges and for the other settings.
_JUDGE_RATE = 3e-3
_SETTING_RATE = 0.04
_REVIEWS_A_STEP = 24
_BEATS_A_REVIEW = 96
_EXEMPLARS = 128
#: At 1, each patient has the same say however many labels are wrong; at 0, each label has.
_EVENNESS = 0.9
_HABITS = [*HABITS, *["start", "scattered", "only-v", "only-s"] * 2, "start"]
_COUNTS = (1, 2, 3, 5, 5, 5, 5, 5, 8, 10, 15, 15, 30)


@dataclass(frozen=True, eq=False)
class Case:
    """One patient's recording, as one network labels it."""

    labelled: Labelled
    patient_number: int
    reviews: int


@dataclass(frozen=True, eq=False)
class SimulatedReview:
    #: As `Exemplars.against` gives them.
    fields: list[np.ndarray]
    truth: np.ndarray
    weight: np.ndarray
    patient_number: int


def train(request: TrainingRequest) -> None:
    cases = []
    for number, (header, model) in enumerate(with_unseen_models(request)):
        leads = open_recording(header).leads
        for chosen in (leads, *((lead,) for lead in leads)):
            cases.append(Case(Labelled.of(header, model, chosen), number, _REVIEWS))
        for model in PUBLISHED:
            cases.append(Case(Labelled.of(header, model, leads), number, _REVIEWS_OF_PUBLISHED))
    card = ModelCard(
        request.name,
        "propagation",
        task="Retrain",
        description="How far corrections carry to a patient's other beats",
        training_data=CREDIT,
    )
    save_network(request.out, fit(cases, request.seed, request.effort), card)


def fit(cases: Sequence[Case], seed: int, effort: float) -> PropagationNet:
    torch.manual_seed(seed)
    network, random = PropagationNet(), np.random.default_rng(seed)
    _start_from_the_guide(network)
    retold = (_retold(case, random) for case in cases if case.reviews == _REVIEWS)
    cases, examples = [*cases, *filter(None, retold)], []
    for number, (steps, rate, share) in enumerate(_STAGES):
        for case in cases:
            examples += _examples(case, share * effort, network if number else None, random)
        _descend(network, examples, ceil(steps * effort), rate, random)
    return network


def _start_from_the_guide(network: PropagationNet) -> None:
    guide = shipped_settings()
    metric = torch.from_numpy(guide.metric).clamp(0.005, 5)
    network.metric.data = metric.log()
    network.border.metric.data = metric.mean(dim=0, keepdim=True).log()
    network.border.sloped.data = torch.from_numpy(guide.sloped[1:]).clamp(0.01, 3).log()
    for name, values in network.judges.named_parameters():
        if name.split(".")[1] == "4":  # the last layer: at first, no judge changes anything
            values.data *= 0.05


def _retold(case: Case, random: np.random.Generator) -> Case | None:
    """As if the S beats were normal, or the V beats of one shape or of all were another group."""
    beats = case.labelled
    source = random.choice([Group.S, Group.V, Group.V])
    kind = groups_of(beats.truth) == source
    if source == Group.V and kind.any() and random.random() < 0.5:
        kind &= beats.cluster == random.choice(beats.cluster[kind])
    if kind.sum() < _FEWEST_RETOLD:
        return None
    symbol = random.choice(list("N" if source == Group.S else "NSSFQ"))
    retold = replace(beats, truth=np.where(kind, symbol, beats.truth))
    return Case(retold, case.patient_number, _REVIEWS_OF_RETOLD)


def _examples(
    case: Case, share: float, so_far: PropagationNet | None, random: np.random.Generator
) -> list[SimulatedReview]:
    settings, examples = shipped_settings(), []
    patient = UnseenPatient(case.labelled, settings)
    for _ in range(ceil(case.reviews * share / (1 if patient.errors > _FEW_ERRORS else 4))):
        review = Rehearsal(case.labelled, patient, settings, random)
        _rehearse(review, so_far, random)
        if not review.decided.any():
            continue
        exemplars = review.exemplars(_EXEMPLARS)
        scored = ~review.decided & (review.truth >= 0)
        wrong = scored & (exemplars.believed.argmax(axis=1) != review.truth)
        wanted = scored * exemplars.interest + 0.7 * wrong
        rows, stands_for = padded_draw(wanted, _BEATS_A_REVIEW, random)
        # Ten new errors matter more in a recording that had none than in one that had a thousand.
        weight = stands_for / np.float32((wrong.sum() + 20) ** _EVENNESS / 3)
        truth = review.truth[rows].clip(0).astype(np.int64)
        examples.append(
            SimulatedReview(exemplars.against(rows), truth, weight, case.patient_number)
        )
    return examples


def _rehearse(
    review: Rehearsal, so_far: PropagationNet | None, random: np.random.Generator
) -> None:
    def at_times(share: float) -> bool:
        return random.random() < share

    habit, count = random.choice(_HABITS), int(random.choice(_COUNTS))
    mark_seen, in_bulk = at_times(0.25 if habit == "scattered" else 0.45), at_times(0.5)
    if at_times(0.15):
        review.answer(random.choice([2, 4, 6, 12, 12]), slip=at_times(0.25))
        if at_times(0.3):
            return
    if at_times(0.05):
        review.label_first(min(count, 10), in_bulk=in_bulk)
        return
    for number in range(random.integers(2, 4) if so_far else 1 + at_times(0.12)):
        if number and so_far:
            review.retrain(so_far, _EXEMPLARS, take_back=at_times(0.2))
        review.correct(HABITS[habit], count, mark_seen=mark_seen, in_bulk=in_bulk)
        if at_times(0.2 if so_far else 1):
            habit = random.choice(_HABITS)
    if at_times(0.08):
        review.slip()


def _descend(
    network: PropagationNet,
    examples: Sequence[SimulatedReview],
    steps: int,
    rate: float,
    random: np.random.Generator,
) -> None:
    settings = [values for name, values in network.named_parameters() if "judges" not in name]
    optimiser = torch.optim.AdamW(
        [
            {"params": network.judges.parameters(), "lr": rate * _JUDGE_RATE, "weight_decay": 0.05},
            {"params": settings, "lr": rate * _SETTING_RATE, "weight_decay": 0},
        ],
        betas=(0.9, 0.98),
    )
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / min(20, steps / 4), 1, 2 * (1 - step / steps))
    )
    losses = []
    for _ in range(steps):
        drawn = random.integers(len(examples), size=_REVIEWS_A_STEP)
        loss = loss_of(network, [examples[index] for index in drawn])
        optimiser.zero_grad()
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0).isfinite():
            optimiser.step()
            losses.append(loss.item())
        schedule.step()
    logger.info("%d steps on %d reviews: loss %.2f", steps, len(examples), np.mean(losses))


def loss_of(network: PropagationNet, examples: Sequence[SimulatedReview]) -> Tensor:
    """The judges' loss. Each is kept from some patients, so that they do not err alike."""
    batch = batch_of([example.fields for example in examples])
    by_judge, by_border = network(batch, network.border.fit(batch))
    truth = torch.from_numpy(np.stack([example.truth for example in examples]))
    weight = torch.from_numpy(np.stack([example.weight for example in examples]))
    said = torch.cat([by_judge, by_border[:, None]], dim=1)
    right = said.take_along_dim(truth[:, None, :, None], dim=-1)[..., 0].exp()
    losses = -((right + 2e-3).log() * weight[:, None]).sum(-1)
    judges = by_judge.shape[1]
    kept_from = torch.tensor([example.patient_number // 2 % judges for example in examples])
    return losses[:, :-1][kept_from[:, None] != torch.arange(judges)].mean() + (
        0.3 * losses[:, -1].mean()
    )
