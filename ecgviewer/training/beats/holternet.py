"""Trains holternet: pre-training without labels, then with labels, then calibration."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, mse_loss

from ecgviewer.analysis.delineation import delineate
from ecgviewer.analysis.detection import DETECTOR
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import NOT_A_BEAT, Group, groups_of
from ecgviewer.core.model_card import ModelCard
from ecgviewer.core.waves import PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.findings.ec57 import reference_symbols
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet.context import CONTEXT_SIZE
from ecgviewer.networks.holternet.network import FEATURES, HolterNet
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.training.beats.beat_examples import ALLOWED, ARTEFACT, SUBTYPES, batches
from ecgviewer.training.beats.denoising import pretrain
from ecgviewer.training.beats.excerpts import ExcerptSource, Material
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.corpus import BEAT_CREDIT, Corpus, whole_signal
from ecgviewer.training.descent import descend
from ecgviewer.training.options import Options, one_of
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.splits import split_records

logger = logging.getLogger(__name__)

_BATCH = 1024
_PRETRAINING_STEPS, _STEPS = 800, 10_500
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
    material = Material.load(
        request.data, Corpus.load(request.data), detector, share, settings.half
    )
    torch.manual_seed(request.seed)
    pretraining_rng, rng = np.random.default_rng(request.seed).spawn(2)
    network = HolterNet(rhythm=_RHYTHM_WIDTH)

    provenance = BEAT_CREDIT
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
    calibrate(network, [rows_as_analysed(network, detector, header) for header in validation])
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


def rows_as_analysed(network: HolterNet, detector: Detector, header: Path) -> tuple[Tensor, ...]:
    """The arguments of `network.forward` for a whole record, then each true group or -1."""
    recording = PreparedRecording.of(open_recording(header))
    waves = delineate(detector, whole_signal(recording), 0.5).waves
    waves = waves.moved(0, recording.fs / ANALYSIS_FS)
    samples = np.rint(waves.qrs[:, PEAK]).astype(np.int64).clip(0, recording.n_samples - 1)
    reference = read_annotations(header.with_suffix(".atr"), recording.fs).beats()
    group = groups_of(reference_symbols(reference, samples, recording.fs)).astype(np.int64)
    group[group == Group.Q] = NOT_A_BEAT  # unclassifiable, which the network is never taught
    inputs = network.inputs(recording, samples, np.ones((len(recording.leads), 1), bool), waves)
    return *inputs.batch(np.arange(len(samples))), torch.from_numpy(group)


def calibrate(network: HolterNet, records: Sequence[tuple[Tensor, ...]]) -> None:
    """Fit a temperature and the odds of N and S to unseen patients, and fold them in.

    `records` are `rows_as_analysed`. They have too few fusion and paced beats to tell their odds.
    """
    with torch.no_grad():
        all_logits = torch.cat([network(*batch)[0][group >= 0] for *batch, group in records])
    all_groups = torch.cat([group[group >= 0] for *_, group in records])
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
