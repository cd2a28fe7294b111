"""Trains holternet: pre-training without labels, then with labels, then calibration."""

from collections import deque
from collections.abc import Iterator
from math import ceil

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, mse_loss

from ecgviewer.core.model_card import ModelCard
from ecgviewer.learning.detection import DETECTOR
from ecgviewer.learning.catalogue import TrainingRequest
from ecgviewer.learning.training.augmentation import ExcerptSource
from ecgviewer.learning.training.beat_examples import (
    ARTEFACT,
    GROUP_OF_KIND,
    KINDS,
    Rows,
    labelled_rows,
    shuffled,
)
from ecgviewer.learning.training.corpus import CREDIT, Corpus
from ecgviewer.learning.training.denoising import pretrain
from ecgviewer.learning.training.descent import descend
from ecgviewer.learning.weights import load_network, save_network
from ecgviewer.networks.detector import Detector
from ecgviewer.networks.holternet import FEATURES, HolterNet
from ecgviewer.networks.holternet_context import CONTEXT_SIZE

_BATCH = 256


def fit(network: HolterNet, batches: Iterator[Rows], steps: int, rate=3e-3, wd=0.05) -> None:
    size = network.config["size"]
    kinds = nn.Linear(FEATURES, len(KINDS))
    recall = nn.Linear(FEATURES, CONTEXT_SIZE + size)
    group_of_kind = torch.from_numpy(GROUP_OF_KIND).long()

    def loss_of(*rows: Tensor) -> Tensor:
        waves, usual, spread, lead_facts, context, kind, weight = rows
        kind = kind.long()
        code = network.encoder(waves, usual, spread)
        logits, features = network.classify(code, lead_facts, context)
        artefact = (kind == ARTEFACT).float()
        group = group_of_kind.to(kind.device)[kind]
        # A false detection leans to N: noise is not ectopy.
        losses = cross_entropy(logits, group, reduction="none", label_smoothing=0.002)
        losses = losses * (1 - 0.7 * artefact)
        losses += 0.5 * binary_cross_entropy_with_logits(
            network.artefact(features)[:, 0].float(), artefact, reduction="none"
        )
        losses += 0.15 * cross_entropy(kinds(features).float(), kind, reduction="none")
        # The features must also recall shape and timing, or they would shrink to five points.
        shape = nn.functional.layer_norm(code.detach().float().mean(dim=1), (size,))
        forgotten = mse_loss(recall(features).float(), torch.cat([context, shape], dim=1))
        return (losses * weight).mean() / 1.5 + 0.3 * forgotten

    descend(nn.ModuleList([network, kinds, recall]), loss_of, batches, steps, rate, wd)
