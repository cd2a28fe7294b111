"""Trains the QRS detector."""

from collections.abc import Iterator
from math import ceil

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.model_card import ModelCard
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.detector import STEP, Detector, levelled
from ecgviewer.networks.weights import save_network
from ecgviewer.training.beats.augmentation import ExcerptSource
from ecgviewer.training.corpus import CREDIT, FLUTTER_WAVE, Corpus, Excerpt
from ecgviewer.training.descent import descend
from ecgviewer.training.request import TrainingRequest

_STEPS = 5_000
_EXCERPT_S = 64
_WINDOW_S = 8
_BATCH = 64
_EXCERPTS_A_ROUND = 64


def train(request: TrainingRequest) -> None:
    if request.unlabelled or request.options:
        raise EcgViewerError("The detector takes neither --unlabelled nor --option")
    torch.manual_seed(request.seed)
    source = ExcerptSource(Corpus.load(request.data), np.random.default_rng(request.seed), 0.3)
    detector = Detector()
    fit(detector, source, ceil(_STEPS * request.effort))
    card = ModelCard(
        request.name,
        "detector",
        task="detection",
        description="Finds QRS complexes in 1 to 12 leads.",
        training_data=CREDIT,
    )
    save_network(request.out, detector, card)


def fit(detector: Detector, source: ExcerptSource, steps: int) -> None:
    def loss_of(signal: Tensor, target: Tensor, weight: Tensor) -> Tensor:
        return binary_cross_entropy_with_logits(detector(signal).float(), target, weight)

    descend(detector, loss_of, _batches(source), steps, rate=8e-3, weight_decay=0.03, muon=True)


def _batches(source: ExcerptSource) -> Iterator[tuple[Tensor, ...]]:
    """Endless batches of windows, for every number of leads and in both polarities."""
    rng = source.rng
    while True:
        batches = []
        for leads in (1, 2, 2, 3):
            examples = [_example(source, leads) for _ in range(_EXCERPTS_A_ROUND)]
            signal, target, weight = map(np.concatenate, zip(*examples, strict=True))
            signs = rng.choice(np.array([-1, 1], np.float32), (len(signal), leads, 1))
            for shown in (signal * signs, -signal):
                for rows in rng.permutation(len(signal)).reshape(-1, _BATCH):
                    batches.append((shown[rows], target[rows], weight[rows]))
        for index in rng.permutation(len(batches)):
            yield tuple(map(torch.from_numpy, batches[index]))


def _example(source: ExcerptSource, leads: int) -> tuple[NDArray[np.float32], ...]:
    if source.rng.random() < 0.05:
        excerpt = source.beatless(_EXCERPT_S, leads)
    else:
        excerpt, loudest = source.clean(_EXCERPT_S, leads, most_speed=1.4), 0.45
        if source.rng.random() < 0.08:
            excerpt, loudest = source.standstill(excerpt), 0.1
        excerpt = source.noisy(excerpt, loudest)
    gain = 0.1 if source.rng.random() < 0.1 else 1
    signal = levelled(excerpt.signal_mv * gain).reshape(leads, -1, _WINDOW_S * ANALYSIS_FS)
    target, weight = (row.reshape(signal.shape[1], -1) for row in _targets(excerpt))
    # A complex that is cut by the edge of the window cannot be judged.
    weight[:, :4] = weight[:, -4:] = 0
    return signal.transpose(1, 0, 2), target, weight


def _targets(excerpt: Excerpt) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """1 within 30 ms of a beat, falling to 0 at 70 ms; ectopic beats weigh more."""
    time = np.arange(0, excerpt.length, STEP) + (STEP - 1) / 2
    if not len(excerpt.position):
        return np.zeros(len(time), np.float32), np.ones(len(time), np.float32)
    nearest = nearest_indices(np.rint(excerpt.position).astype(np.int64), time.astype(np.int64))
    distance_s = abs(excerpt.position[nearest] - time) / ANALYSIS_FS
    target = ((0.07 - distance_s) / 0.04).clip(0, 1)
    ectopic = (groups_of(excerpt.symbol) > Group.N)[nearest]
    # The exact edge of the plateau matters little, and would otherwise be most of the loss.
    weight = np.where((distance_s > 0.03) & (distance_s < 0.09), 0.25, 1 + ectopic * target)
    weight[(excerpt.symbol == FLUTTER_WAVE)[nearest]] = 0
    return target.astype(np.float32), weight.astype(np.float32)
