"""Trains the reader, on what the shipped detector finds."""

from math import ceil

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from ecgviewer.analysis.detection import DETECTOR
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.reader.network import Reader
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.training.checkpoint import Checkpoint
from ecgviewer.training.corpus import RHYTHM_CREDIT
from ecgviewer.training.descent import descend
from ecgviewer.training.material import Material, Patients
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.rhythm_labels import disagreements, rhythm_losses
from ecgviewer.training.rhythms.fitting import data_folder
from ecgviewer.training.rhythms.sequences import batches

_STEPS = 14_000
_RATE = 3.5e-3
_WEIGHT_DECAY = 0.1
#: The weights in the loss, beside that of the rhythm.
_ATRIA_WEIGHT = 0.3
_GROUP_WEIGHT = 1.5
_BEAT_WEIGHT = 2.0
#: And that of naming another rhythm when the recording begins a moment later.
_SHIFT_WEIGHT = 3.0


def train(request: TrainingRequest) -> None:
    if request.unlabelled or request.options:
        raise EcgViewerError("The reader takes neither --unlabelled nor --option")
    patients = Patients.load(data_folder(request), share=max(10 * request.effort, 0.05))
    detector = load_network(DETECTOR, Detector)[0]
    torch.manual_seed(request.seed)
    reader, rng = Reader(), np.random.default_rng(request.seed)
    steps, checkpoint = ceil(_STEPS * request.effort), Checkpoint.of(request, "rhythms")
    fit(reader, patients.material(detector), detector, rng, steps, checkpoint)
    save_network(request.out, reader, card_of(request.name), half=True)


def card_of(name: str) -> ModelCard:
    return ModelCard(
        name,
        "reader",
        task="rhythm",
        description="Names the rhythm at every moment, from the beats of a whole recording.",
        training_data=RHYTHM_CREDIT,
    )


def fit(
    reader: Reader,
    material: Material,
    detector: Detector,
    rng: np.random.Generator,
    steps: int,
    checkpoint: Checkpoint | None = None,
) -> None:
    def loss_of(*batch: Tensor) -> Tensor:
        waves, lead_facts, facts, sequence, shifted, rhythm, atria, group, beat, weight = batch
        said = reader(waves, lead_facts, facts, sequence)
        with torch.no_grad():
            later = reader(waves, lead_facts, shifted.float(), sequence)
        losses = rhythm_losses(said.rhythm, rhythm)
        losses += _SHIFT_WEIGHT * disagreements(said.rhythm, later.rhythm)
        losses += _ATRIA_WEIGHT * _binary_losses(said.atria, atria)
        losses += _BEAT_WEIGHT * _binary_losses(said.beat, beat[:, None])
        losses += _GROUP_WEIGHT * cross_entropy(
            said.group.float(), group, ignore_index=-1, reduction="none", label_smoothing=0.002
        )
        return (losses * weight).sum() / weight.sum()

    examples = batches(material, detector, rng)
    descend(
        reader, loss_of, examples, steps, _RATE, _WEIGHT_DECAY, muon=True, checkpoint=checkpoint
    )


def _binary_losses(logits: Tensor, target: Tensor) -> Tensor:
    """Summed over the last axis, where the target is not NaN."""
    known, target = target.isfinite().float(), target.nan_to_num().float()
    return binary_cross_entropy_with_logits(logits.float(), target, known, reduction="none").sum(-1)
