"""Trains holternet: pre-training without labels, then with labels, then calibration."""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, mse_loss

from ecgviewer.analysis.detection import DETECTOR
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import Group
from ecgviewer.core.model_card import ModelCard
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.context import CONTEXT_SIZE
from ecgviewer.networks.holternet.network import FEATURES, HolterNet
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.training.beats.augmentation import ExcerptSource
from ecgviewer.training.beats.beat_examples import (
    ARTEFACT,
    GROUP_OF_SUBTYPE,
    SUBTYPES,
    Rows,
    labelled_rows,
    rows_as_analysed,
    shuffled,
)
from ecgviewer.training.beats.denoising import pretrain
from ecgviewer.training.corpus import CREDIT, Corpus, Excerpt, labelled_record
from ecgviewer.training.descent import descend
from ecgviewer.training.options import Options, one_of
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.splits import split_records

logger = logging.getLogger(__name__)

_BATCH = 1024
_PRETRAINING_STEPS, _STEPS = 160, 2200
_SYNTHETIC_SHARE = 0.33
#: Making a row costs about as much as learning from it, so each is shown in several rounds.
_EXCERPTS_A_ROUND, _ROUNDS_KEPT = 60, 4


@dataclass(frozen=True, kw_only=True)
class HolterSettings(Options):
    pretraining: str = one_of("yes", "yes", "no")
    #: Only every other training patient, from this one on, so that the rest show its errors.
    half: int | None = one_of(None, 0, 1)


def train(request: TrainingRequest) -> None:
    settings = HolterSettings(effort=request.effort).with_options(request.options)
    if request.data is None:
        raise RecordingError(
            "holternet learns its labels from the public databases, so it needs --data too; "
            "dbn, sparse-autoencoder, dbn-two-lead and cdae can do with --unlabelled alone"
        )
    validation = [labelled_record(header) for header in split_records(request.data, "validation")]
    corpus = Corpus.load(request.data)
    if settings.half is not None:
        corpus = replace(corpus, records=corpus.records[settings.half :: 2])
    torch.manual_seed(request.seed)
    pretraining_rng, rng = np.random.default_rng(request.seed).spawn(2)
    network, detector = HolterNet(), load_network(DETECTOR, Detector)[0]

    provenance = CREDIT
    if settings.pretraining == "yes":
        logger.info("Pre-training without labels")
        pretrain(
            [member.encoder for member in network],
            ExcerptSource(corpus, pretraining_rng, _SYNTHETIC_SHARE),
            detector,
            request.unlabelled,
            settings.scaled(_PRETRAINING_STEPS),
        )
        if request.unlabelled:
            provenance += (
                f" Pre-trained also on {len(request.unlabelled)} recordings of the user's."
            )
    logger.info("Training with labels")
    steps, source = settings.scaled(_STEPS), ExcerptSource(corpus, rng, _SYNTHETIC_SHARE)
    fit(network, _batches(source, detector, min(_EXCERPTS_A_ROUND, ceil(steps / 2) + 1)), steps)
    calibrate(network, detector, validation)
    card = ModelCard(
        request.name,
        "holternet",
        description="Compares each beat with the patient's usual one, in 1 to 12 leads.",
        training_data=provenance,
    )
    save_network(request.out, network, card, half=True)


def fit(network: HolterNet, batches: Iterator[Rows], steps: int) -> None:
    """Train each member on the groups, and their joint features on subtypes and artefacts."""
    size = network.config["size"]
    subtypes, recall = nn.Linear(FEATURES, len(SUBTYPES)), nn.Linear(FEATURES, CONTEXT_SIZE + size)
    group_of_subtype = torch.from_numpy(GROUP_OF_SUBTYPE).long()

    def loss_of(*rows: Tensor) -> Tensor:
        *batch, subtype, weight = rows
        subtype = subtype.long()
        votes, features, codes = network.votes(*batch)
        artefact = (subtype == ARTEFACT).float()
        group = group_of_subtype.to(subtype.device)[subtype].expand(len(votes), -1)
        losses = cross_entropy(votes.mT, group, reduction="none", label_smoothing=0.002).mean(0)
        # A false detection leans to N: noise is not ectopy.
        losses = losses * (1 - 0.7 * artefact)
        losses += 0.3 * binary_cross_entropy_with_logits(
            network.artefact(features)[:, 0].float(), artefact, reduction="none"
        )
        losses += 0.15 * cross_entropy(subtypes(features).float(), subtype, reduction="none")
        # The features must also recall shape and timing, or they would shrink to five points.
        shape = nn.functional.layer_norm(codes[0].detach()[:, 0].float(), (size,))
        forgotten = mse_loss(recall(features).float(), torch.cat([batch[-1], shape], dim=1))
        return (losses * weight).mean() / 1.3 + 0.3 * forgotten

    trained = nn.ModuleList([network, subtypes, recall])
    descend(trained, loss_of, batches, steps, rate=6e-3, weight_decay=0.2, muon=True)


def calibrate(network: HolterNet, detector: Detector, records: list[Excerpt]) -> None:
    """Fit a temperature and the odds of N and S to unseen patients, and fold them in.

    These patients have too few fusion and paced beats to say anything of their odds.
    """
    logits, groups = [], []
    for record in records:
        *batch, group = rows_as_analysed(record, detector)
        with torch.no_grad():
            logits.append(network(*batch)[0][group >= 0])
        groups.append(group[group >= 0])
    all_logits, all_groups = torch.cat(logits), torch.cat(groups)
    free = torch.eye(len(Group))[[Group.N, Group.S]]
    log_scale, shift = torch.zeros((), requires_grad=True), torch.zeros(2, requires_grad=True)
    optimizer = torch.optim.LBFGS([log_scale, shift], max_iter=50, line_search_fn="strong_wolfe")

    def loss_now() -> Tensor:
        optimizer.zero_grad()
        loss = cross_entropy(all_logits * log_scale.exp() + shift @ free, all_groups)
        loss = loss + 1e-3 * shift.square().sum()
        loss.backward()
        return loss

    optimizer.step(loss_now)
    with torch.no_grad():
        for member in network:
            member.out.weight.mul_(log_scale.exp())
            member.out.bias.mul_(log_scale.exp()).add_(shift @ free)
        logger.info("Calibrated: scale %.2f, N %+.2f, S %+.2f", log_scale.exp(), *shift)


def _batches(source: ExcerptSource, detector: Detector, excerpts: int) -> Iterator[Rows]:
    rounds: deque[list[Rows]] = deque(maxlen=_ROUNDS_KEPT)
    while True:
        rounds.append(labelled_rows(source, detector, excerpts))
        yield from shuffled([rows for sets in rounds for rows in sets], _BATCH, source.rng)
