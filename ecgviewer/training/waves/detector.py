"""Trains the detector: on the waves that people have marked, then also on its own best marks."""

import logging
from math import ceil

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from scipy.special import logit
from torch import Tensor
from torch.nn.functional import avg_pool1d, binary_cross_entropy_with_logits, pad

from ecgviewer.analysis.delineation import delineate
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.networks.detector import ATRIA, GOVERNING, RHYTHM_STEP, Detector
from ecgviewer.networks.weights import save_network
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.corpus import RHYTHM_CREDIT, Excerpt, labelled_record
from ecgviewer.training.descent import descend, training_device
from ecgviewer.training.material import Material, Patients
from ecgviewer.training.noise import Noise
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.rhythm_labels import disagreements, rhythm_losses
from ecgviewer.training.rhythms.fitting import data_folder
from ecgviewer.training.splits import split_records
from ecgviewer.training.waves.windows import batches

logger = logging.getLogger(__name__)

#: Steps and step size. Before each stage but the first, the detector marks the other recordings.
_STAGES = ((1_000, 6e-3), (2_000, 5e-3), (4_000, 4e-3), (30_000, 2.5e-3))
_CANDIDATE = 0.15
#: The weights in the loss: of the rows of each track, and of the rhythm.
_PEAK_WEIGHTS = (3, 2, 0.7, 0.6)
_SEGMENT_WEIGHTS = (0.7, 1.2, 0.7, 0.2)
_ATRIA_WEIGHTS = (0.1, 0.08)
_RHYTHM_WEIGHT = 0.25
#: And that of naming another rhythm when the signal is shifted.
_SHIFT_WEIGHT = 0.8


def train(request: TrainingRequest) -> None:
    if request.unlabelled or request.options:
        raise EcgViewerError("The detector takes neither --unlabelled nor --option")
    data = data_folder(request)
    patients = Patients.load(data, share=max(10 * request.effort, 0.05))
    torch.manual_seed(request.seed)
    detector, (noise_rng, *rngs) = (
        Detector(),
        np.random.default_rng(request.seed).spawn(len(_STAGES) + 1),
    )
    for number, (steps, rate) in enumerate(_STAGES):
        logger.info("Stage %d of %d", number + 1, len(_STAGES))
        material = patients.material(detector if number else None)
        checkpoint = Checkpoint.of(request, f"stage-{number + 1}")
        fit(detector, material, rngs[number], ceil(steps * request.effort), rate, checkpoint)
    validation = [labelled_record(header) for header in split_records(data, "validation")]
    calibrate(detector, validation, Noise(patients.corpus.noise, noise_rng))
    save_network(request.out, detector, card_of(request.name))


def card_of(name: str) -> ModelCard:
    return ModelCard(
        name,
        "detector",
        task="detection",
        description="Finds P waves, QRS complexes, T waves and pacing spikes in 1 to 12 leads.",
        training_data=RHYTHM_CREDIT,
    )


def fit(
    detector: Detector,
    material: Material,
    rng: np.random.Generator,
    steps: int,
    rate: float,
    checkpoint: Checkpoint | None = None,
) -> None:
    weights = [
        torch.tensor(by_row, device=training_device())[:, None] * len(by_row)
        for by_row in (_PEAK_WEIGHTS, _SEGMENT_WEIGHTS, _ATRIA_WEIGHTS)
    ]

    def loss_of(signal: Tensor, *targets: Tensor) -> Tensor:
        peaks, segments, rhythms = detector(signal)
        loss = _RHYTHM_WEIGHT * rhythm_losses(rhythms[:, GOVERNING].mT, targets[-1]).mean()
        loss += _SHIFT_WEIGHT * _change_on_shift(detector, signal, rhythms)
        tracks = (peaks, segments, rhythms[:, ATRIA])
        for logits, target, by_row in zip(tracks, targets, weights, strict=False):
            known = target.isfinite() * by_row
            loss += binary_cross_entropy_with_logits(
                logits.float(), target.nan_to_num().float(), known
            )
        return loss

    examples = batches(material, rng)
    descend(detector, loss_of, examples, steps, rate, 0.03, muon=True, checkpoint=checkpoint)


def _change_on_shift(detector: Detector, signal: Tensor, rhythms: Tensor) -> Tensor:
    """How much its `rhythms` differ for the signal shifted by up to half of `RHYTHM_STEP`.

    Flutter waves come at nearly the rate of those steps, and would otherwise beat against them.
    """
    shift = int(torch.randint(-RHYTHM_STEP // 2, RHYTHM_STEP // 2, ()))
    with torch.no_grad():
        shifted = detector(signal.roll(shift + (shift >= 0), 2)).rhythms
    own, others = (avg_pool1d(each.float(), 4).mT for each in (rhythms, shifted))
    atria = (pad(each[..., ATRIA, None], (0, 1)) for each in (own, others))
    governing = disagreements(own[..., GOVERNING], others[..., GOVERNING])
    return (governing + 0.5 * disagreements(*atria).sum(-1)).mean()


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
