"""Trains the detector: on the waves that people have marked, then also on its own best marks."""

import logging
from math import ceil

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from scipy.special import logit
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from ecgviewer.analysis.delineation import delineate
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.weights import save_network
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.corpus import CREDIT, WAVE_CREDIT, Corpus, Excerpt, labelled_record
from ecgviewer.training.descent import descend
from ecgviewer.training.noise import Noise
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.splits import split_records
from ecgviewer.training.waves.patients import Records
from ecgviewer.training.waves.self_labelling import labelled_holter, labelled_short
from ecgviewer.training.waves.windows import Material, WindowSource

logger = logging.getLogger(__name__)

#: Steps and step size. Before each stage but the first, the detector marks the other recordings.
_STAGES = ((3_000, 6e-3), (6_000, 5e-3), (16_000, 4e-3), (4_000, 1.5e-3))
_CANDIDATE = 0.15
#: The weights of the rows of each track in the loss.
_PEAK_WEIGHTS, _SEGMENT_WEIGHTS, _RHYTHM_WEIGHTS = (3, 1.5, 0.7), (0.7, 1.2, 0.7, 0.2), (0.2, 0.15)


def train(request: TrainingRequest) -> None:
    if request.unlabelled or request.options:
        raise EcgViewerError("The detector takes neither --unlabelled nor --option")
    corpus = Corpus.load(request.data)
    assert request.data
    records = Records.load(request.data, corpus, share=max(10 * request.effort, 0.05))
    torch.manual_seed(request.seed)
    detector, rng = Detector(), np.random.default_rng(request.seed)
    card = ModelCard(
        request.name,
        "detector",
        task="detection",
        description="Finds P waves, QRS complexes, T waves and pacing spikes in 1 to 12 leads.",
        training_data=f"{CREDIT} {WAVE_CREDIT}",
    )
    for number, (steps, rate) in enumerate(_STAGES):
        logger.info("Stage %d of %d", number + 1, len(_STAGES))
        material = material_of(records, detector if number else None)
        windows, checkpoint = (
            WindowSource(material, corpus, rng),
            Checkpoint.of(request, f"stage-{number + 1}"),
        )
        fit(detector, windows, ceil(steps * request.effort), rate, checkpoint)
        save_network(request.out, detector, card)
    validation = [labelled_record(header) for header in split_records(request.data, "validation")]
    calibrate(detector, validation, Noise(corpus.noise, rng))
    save_network(request.out, detector, card)


def material_of(records: Records, so_far: Detector | None) -> Material:
    holters, short = records.holters, [record.excerpt for record in records.diagnosed]
    if so_far:
        holters = [labelled_holter(so_far, record) for record in records.holters]
        short = [labelled_short(so_far, record) for record in records.diagnosed]
    return Material(records.delineated, records.single_leads, holters, short)


def fit(
    detector: Detector,
    examples: WindowSource,
    steps: int,
    rate: float,
    checkpoint: Checkpoint | None,
) -> None:
    def loss_of(signal: Tensor, *targets: Tensor) -> Tensor:
        weights = (_PEAK_WEIGHTS, _SEGMENT_WEIGHTS, _RHYTHM_WEIGHTS)
        losses = [
            binary_cross_entropy_with_logits(
                logits.float(),
                target.nan_to_num(),
                target.isfinite() * target.new_tensor(by_row)[:, None],
            )
            * len(by_row)
            for logits, target, by_row in zip(detector(signal), targets, weights, strict=True)
        ]
        return torch.stack(losses).sum()

    descend(
        detector,
        loss_of,
        examples.batches(),
        steps,
        rate,
        weight_decay=0.03,
        muon=True,
        checkpoint=checkpoint,
    )


def calibrate(detector: Detector, records: list[Excerpt], noise: Noise) -> None:
    """Scale the QRS logits so that a peak's height is the probability that it is a beat.

    They were trained to say where a beat is too, which leaves even a plain one short of certain.
    """
    logits, truths = [], []
    for record in records:
        for excerpt in (record, noise.noisy(record, loudest=0.15)):
            found = delineate(detector, excerpt.signal_mv, _CANDIDATE)
            ours, theirs = (
                np.rint(at).astype(np.int64) for at in (found.position, record.position)
            )
            truths.append(np.isin(np.arange(len(ours)), pair_beats(theirs, ours, ANALYSIS_FS)[1]))
            logits.append(logit(found.probability.clip(max=1 - 1e-6)))
    said, sign = np.concatenate(logits), 1 - 2.0 * np.concatenate(truths)
    # No shift: what was even stays even, so the same complexes are found.
    best = minimize_scalar(lambda x: np.logaddexp(0, sign * x * said).sum(), bounds=(0.5, 3))
    detector.scale_qrs_logits(float(best.x))
    logger.info("Calibrated: scale %.2f", best.x)
