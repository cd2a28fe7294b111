"""Trains holternet: pre-training without labels, then with labels, then calibration."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, mse_loss

from ecgviewer.analysis.detection import DETECTOR, detect
from ecgviewer.analysis.reading import read
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import NOT_A_BEAT, Group, groups_of
from ecgviewer.core.model_card import ModelCard
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.findings.ec57 import reference_symbols
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.context import CONTEXT_SIZE
from ecgviewer.networks.holternet.network import FEATURES, HolterNet
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.training.beats.beat_examples import ALLOWED, ARTEFACT, SUBTYPES, batches
from ecgviewer.training.beats.denoising import pretrain
from ecgviewer.training.beats.excerpts import ExcerptSource
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.corpus import RHYTHM_CREDIT
from ecgviewer.training.descent import descend
from ecgviewer.training.material import Patients
from ecgviewer.training.options import Options, one_of
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.splits import split_records

logger = logging.getLogger(__name__)

_BATCH = 1024
_PRETRAINING_STEPS = 800
_STEPS = 10_500
_RHYTHM_WIDTH = 48
_VALIDATION = ("validation", "ltstdb-validation")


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
    validation = [header for split in _VALIDATION for header in split_records(request.data, split)]
    detector, share = load_network(DETECTOR, Detector)[0], max(20 * settings.effort, 0.05)
    material = Patients.load(request.data, share, settings.half).material(detector)
    torch.manual_seed(request.seed)
    pretraining_rng, rng = np.random.default_rng(request.seed).spawn(2)
    network = HolterNet(rhythm=_RHYTHM_WIDTH, shares=(1, 0))

    provenance = RHYTHM_CREDIT
    if settings.pretraining == "yes":
        logger.info("Pre-training without labels")
        pretrain(
            [member.encoder for member in network],
            ExcerptSource(material, pretraining_rng),
            detector,
            request.unlabelled,
            settings.scaled(_PRETRAINING_STEPS),
            Checkpoint.of(request, "pretraining"),
        )
        if request.unlabelled:
            provenance += (
                f" Pre-trained also on {len(request.unlabelled)} recordings of the user's."
            )
    logger.info("Training with labels")
    examples = batches(ExcerptSource(material, rng), detector, _BATCH)
    fit(network, examples, settings.scaled(_STEPS), Checkpoint.of(request, "labels"))
    calibrate(network, [rows_as_analysed(network, header) for header in validation])
    card = ModelCard(
        request.name,
        "holternet",
        description="Judges each beat beside the usual one and in its rhythm, in 1 to 12 leads.",
        training_data=provenance,
    )
    save_network(request.out, network, card, half=True)


def fit(
    network: HolterNet,
    examples: Iterator[tuple[Tensor, ...]],
    steps: int,
    checkpoint: Checkpoint | None = None,
) -> None:
    """Train the rhythm reader on every beat, and with it the members on the beats that are drawn.

    Their joint features also learn subtypes and artefacts.
    """
    size, reader = network.config["size"], network.rhythm
    assert reader
    subtypes, recall = nn.Linear(FEATURES, len(SUBTYPES)), nn.Linear(FEATURES, CONTEXT_SIZE + size)
    by_rhythm = nn.Linear(network.config["rhythm"], len(Group))

    def loss_of(*batch: Tensor) -> Tensor:
        *columns, sequence, label, chance, drawn = batch
        read = reader(*(columns[number].float() for number in (1, 2, 4, 5)), sequence)
        # The weights make up for only a part of what is left out; calibration does the rest.
        of_rhythm = _group_losses(by_rhythm(read), label) @ chance.sqrt()

        *rows, context = (column.index_select(0, drawn).float() for column in columns)
        votes, features, codes = network.votes(*rows, torch.cat([context, read[drawn]], dim=1))
        label, losses = label[drawn], _group_losses(votes, label[drawn]).mean(0)
        known = label <= ARTEFACT
        losses += (
            0.3
            * known
            * binary_cross_entropy_with_logits(
                network.artefact(features)[:, 0].float(),
                (label == ARTEFACT).float(),
                reduction="none",
            )
        )
        subtype = label.clamp(max=ARTEFACT)
        losses += (
            0.15 * known * cross_entropy(subtypes(features).float(), subtype, reduction="none")
        )
        # The features must also recall shape and timing, or they would shrink to five points.
        shape = nn.functional.layer_norm(codes[0].detach()[:, 0].float(), (size,))
        wanted = torch.cat([context[:, :CONTEXT_SIZE], shape], dim=1)
        weight = chance[drawn].rsqrt()
        labelled = (losses @ weight + 0.5 * of_rhythm) / weight.sum()
        return labelled + 0.3 * mse_loss(recall(features).float(), wanted)

    trained = nn.ModuleList([network, subtypes, recall, by_rhythm])
    # A rate that falls to nothing would let it settle on its training patients' own quirks.
    descend(
        trained,
        loss_of,
        examples,
        steps,
        6e-3,
        0.2,
        muon=True,
        last_share=0.5,
        checkpoint=checkpoint,
    )


def _group_losses(logits: Tensor, label: Tensor) -> Tensor:
    """The log loss of each row, whose label may allow several groups."""
    log_probabilities = logits.float().log_softmax(-1)
    allowed = torch.from_numpy(ALLOWED).to(logits.device)[label]
    losses = -((log_probabilities.exp() * allowed).sum(-1) + 1e-6).log()
    losses = losses - 0.002 * log_probabilities.mean(-1)
    # A false detection leans to N: noise is not ectopy.
    return losses * torch.where(label >= ARTEFACT, 0.5, 1)


def rows_as_analysed(network: HolterNet, header: Path) -> tuple[Tensor, ...]:
    """The arguments of `network.forward` for a whole record, then each true group or -1."""
    recording = PreparedRecording.of(open_recording(header))
    found = detect(recording)
    reading, detection = read(recording, found)
    waves = found.detected.waves.of_beats(detection > 0.5).moved(0, recording.fs / ANALYSIS_FS)
    reference = read_annotations(header.with_suffix(".atr"), recording.fs).beats()
    group = groups_of(reference_symbols(reference, reading.sample, recording.fs)).astype(np.int64)
    group[group == Group.Q] = NOT_A_BEAT  # unclassifiable, which the network is never taught
    inputs = network.inputs(recording, reading.sample, found.detected.lead_usable, waves, reading)
    return *inputs.batch(np.arange(len(reading.sample))), torch.from_numpy(group)


def calibrate(network: HolterNet, records: Sequence[tuple[Tensor, ...]]) -> None:
    """Fit the shares of the members and of the reading, and the odds of N and S, to other patients.

    `records` are `rows_as_analysed`. They have too few fusion and paced beats to tell their odds.
    """
    with torch.no_grad():
        votes = torch.cat([network.votes(*rows)[0].mean(0)[group >= 0] for *rows, group in records])
    as_read = torch.cat([rows[-1][group >= 0, -len(Group) - 1 : -1] for *rows, group in records])
    groups = torch.cat([group[group >= 0] for *_, group in records])
    free = torch.eye(len(Group))[[Group.N, Group.S]]

    both = torch.stack([votes, as_read], dim=2)

    def loss_of(found: Tensor) -> Tensor:
        logits = both @ found[:2].exp() + found[2:] @ free
        return cross_entropy(logits, groups) + 1e-3 * found[2:].square().sum()

    found = _least(loss_of, 4)
    shares = found[:2].exp()
    network.config["shares"] = [round(share, 2) for share in shares.tolist()]
    with torch.no_grad():
        for member in network:
            member.out.bias.add_(found[2:] @ free / shares[0])
    logger.info("Calibrated: shares %s, odds %s", network.config["shares"], found[2:].tolist())


def _least(loss_of: Callable[[Tensor], Tensor], size: int) -> Tensor:
    """The vector of this size with the least loss, sought from zero."""
    found = torch.zeros(size, requires_grad=True)
    optimizer = torch.optim.LBFGS([found], max_iter=50, line_search_fn="strong_wolfe")

    def loss_now() -> Tensor:
        optimizer.zero_grad()
        (loss := loss_of(found)).backward()
        return loss

    optimizer.step(loss_now)
    return found.detach()
