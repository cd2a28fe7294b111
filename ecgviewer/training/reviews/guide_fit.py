"""Fits the settings of guided review, by gradient descent through simulated reviews.

A network makes few errors on the patients that it was trained on. So each half of the training
split is labelled by a holternet that was trained on the other half. The published networks label
them too, since they more often miss a whole kind of beat.
"""

import logging
from collections.abc import Sequence
from functools import partial
from math import ceil, log

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor

from ecgviewer.adaptation.following import detector_log_odds
from ecgviewer.adaptation.forks import FORKS, PATHS, outcome_probabilities
from ecgviewer.adaptation.gaussian_process import GuideSettings, Points, Posterior, Prior
from ecgviewer.adaptation.likeness import TRAITS
from ecgviewer.core.labels import groups_of
from ecgviewer.core.model_card import ModelCard
from ecgviewer.formats.readers import open_recording
from ecgviewer.networks.guide_settings import GuideNet
from ecgviewer.networks.weights import save_network
from ecgviewer.training.corpus import CREDIT
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.reviews.unseen_patients import (
    ANSWERS,
    PUBLISHED,
    Answered,
    Labelled,
    UnseenPatient,
    with_unseen_models,
)

logger = logging.getLogger(__name__)

#: Steps and step size of each round. After the first, the questions are the guide's own.
_ROUNDS = ((100, 0.12), (200, 0.07), (300, 0.04))
_RARE_FORKS = 2
_RARE_STEPS = 300
_RARE_RATE = 0.12
#: A patient is retold only with so many ventricular beats.
_FEWEST_RETOLD = 30
_REVIEWS_A_STEP = 24
_BEATS_A_REVIEW = 192
_ANSWER_COUNTS = (1, 3, 6, 9, 12, 12, 16, ANSWERS)
#: With more, two odd answers overturn a day's thousands of sure labels. The training records are
#: too short to show that.
_MOST_GROWTH = 0.08


def train(request: TrainingRequest) -> None:
    labelled, by_published = [], []
    for number, (header, model) in enumerate(with_unseen_models(request)):
        leads = open_recording(header).leads
        alone = leads[number // 2 % len(leads)]
        labelled += [Labelled.of(header, model, chosen) for chosen in (leads, (alone,))]
        by_published.append(Labelled.of(header, PUBLISHED[number % len(PUBLISHED)], leads))
    card = ModelCard(
        request.name,
        "guide",
        task="guided review",
        description="How far an answer carries to a patient's other beats",
        training_data=CREDIT,
    )
    network = fit(labelled + by_published, request.seed, request.effort)
    fit_rare_forks(network, labelled[::2], request.seed, request.effort)
    save_network(request.out, network, card)


def fit(labelled: Sequence[Labelled], seed: int, effort: float) -> GuideNet:
    torch.manual_seed(seed)
    network, random = GuideNet(FORKS, TRAITS), np.random.default_rng(seed)
    network.get_parameter("detector").data = _detector_calibration(labelled)
    patients = [UnseenPatient(one, settings_of(network)) for one in labelled]
    reviews = [(patient, patient.corrected(random)) for patient in 4 * patients]
    guided: list[tuple[UnseenPatient, Answered]] = []
    for number, (steps, rate) in enumerate(_ROUNDS):
        if number:
            settings = settings_of(network)
            guided += [(patient, patient.guided(settings, random)) for patient in patients]
        _descend(network, reviews + 6 * guided, ceil(steps * effort), rate, random)
    return network


def fit_rare_forks(
    network: GuideNet, labelled: Sequence[Labelled], seed: int, effort: float
) -> None:
    """Fit "not a beat" and "paced" again, with patients in whom a whole kind of beat is that.

    The databases have next to none, so they teach that such an answer stands for itself alone.
    """
    random, settings = np.random.default_rng(seed), settings_of(network)
    patients = [UnseenPatient(one, settings) for one in labelled]
    reviews = 3 * [(patient, patient.guided(settings, random)) for patient in patients]
    retold = [
        UnseenPatient(one.retold(symbol, random), settings)
        for one in labelled
        for symbol in ("", "/")
        if np.sum(one.truth == "V") >= _FEWEST_RETOLD
    ]
    reviews += [(patient, patient.corrected(random)) for patient in 2 * patients + 2 * retold]
    reviews += [(patient, patient.deleted_by_mistake(random)) for patient in patients]
    for logs in network.parameters():
        free = (torch.arange(len(logs)) < _RARE_FORKS)[:, None] if len(logs) == FORKS else 0
        logs.register_hook(partial(torch.mul, other=free))
    _descend(network, reviews, ceil(_RARE_STEPS * effort), _RARE_RATE, random)


def _descend(
    network: GuideNet,
    reviews: Sequence[tuple[UnseenPatient, Answered]],
    steps: int,
    rate: float,
    random: np.random.Generator,
) -> None:
    optimiser, losses = torch.optim.Adam(network.parameters(), rate, betas=(0.9, 0.95)), []
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = rate * min(1, 2 * (1 - step / steps))
        drawn = [reviews[index] for index in random.integers(len(reviews), size=_REVIEWS_A_STEP)]
        loss = _loss(network, drawn, random)
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        network.get_parameter("growth").data.clamp_(max=log(_MOST_GROWTH))
        losses.append(loss.item())
    logger.info("%d steps: loss %.2f", steps, np.mean(losses))


def settings_of(network: GuideNet) -> GuideSettings:
    return GuideSettings(
        **{name: logs.exp().numpy() for name, logs in network.state_dict().items()}
    )


def _detector_calibration(labelled: Sequence[Labelled]) -> Tensor:
    log_odds = np.concatenate([detector_log_odds(one.detection) for one in labelled])
    against = np.where(np.concatenate([one.truth for one in labelled]) == "", 1.0, -1.0)

    def loss(logs: np.ndarray) -> float:
        slope, offset = np.exp(logs)
        return np.logaddexp(0, against * (slope * log_odds + offset)).sum()

    return torch.tensor(minimize(loss, np.zeros(2), bounds=[(-3, 2)] * 2).x, dtype=torch.float32)


def _loss(
    network: GuideNet,
    reviews: Sequence[tuple[UnseenPatient, Answered]],
    random: np.random.Generator,
) -> Tensor:
    """The log loss on the beats that were not asked about, after the first few answers."""
    count, rows_of_batch = random.choice(_ANSWER_COUNTS), []
    for patient, (rows, answers) in reviews:
        likeness, rows = patient.likeness, rows[:count]
        beats = random.choice(len(likeness), _BEATS_A_REVIEW, p=patient.shares)
        # Ten new errors matter more in a recording that had none than in one that had a thousand.
        weights = ~np.isin(beats, rows) / patient.shares[beats] / np.sqrt(patient.errors + 30)
        given = (likeness.scales, PATHS[:, groups_of(answers[:count])], *likeness.points(rows))
        rows_of_batch.append((*given, *likeness.points(beats), patient.outcome[beats], weights))
    scales, paths, *points, outcome, weight = (
        torch.from_numpy(np.stack(column)) for column in zip(*rows_of_batch, strict=True)
    )
    settings = GuideSettings(**{name: logs.exp() for name, logs in network.named_parameters()})
    posterior = Posterior(Prior(torch, settings, scales), Points(*points[:3]), paths)
    outcomes = outcome_probabilities(torch, posterior.log_odds(Points(*points[3:])))
    return -((outcomes.gather(1, outcome[:, None])[:, 0] + 1e-3).log() * weight).mean()
