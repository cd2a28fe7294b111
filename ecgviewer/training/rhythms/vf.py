"""Trains the VF network, which also judges VT and noise."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.networks.vf import (
    NOISY,
    OTHER_RHYTHM,
    VfNet,
    danger_log_odds,
    scaled_inputs,
    swing_mv,
)
from ecgviewer.networks.weights import save_network
from ecgviewer.training.corpus import Corpus, labelled_record
from ecgviewer.training.descent import descend
from ecgviewer.training.material import stock_of
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.rhythms.fitting import LEARNING_RATE, UNKNOWN, binary_loss, data_folder
from ecgviewer.training.rhythms.records import VFDB_FOLDS, VFDB_SEEN, vfdb_records
from ecgviewer.training.rhythms.strips import Source, StripMaker
from ecgviewer.training.splits import split_records

_STEPS = 3600
_BATCH = 48
#: Making a strip costs more than learning from it, so each stays for a few draws.
_POOL = 3072
_FRESH = 16


def _left_out_fold(options: dict[str, str]) -> int | None:
    for key, value in options.items():
        if key != "fold" or value not in map(str, range(VFDB_FOLDS)):
            raise EcgViewerError(
                f"The only option of vf is fold, from 0 to {VFDB_FOLDS - 1}, not {key}={value}"
            )
    return int(options["fold"]) if options else None


def _batches(maker: StripMaker, rng: np.random.Generator) -> Iterator[tuple[Tensor, ...]]:
    pool = [maker.strip() for _ in range(_BATCH)]
    while True:
        pool = pool[-_POOL:] + [maker.strip() for _ in range(_FRESH)]
        strips = (vars(pool[row]).values() for row in rng.integers(len(pool), size=_BATCH))
        signal, usual, rhythm, noise = map(np.stack, zip(*strips, strict=True))
        signal *= rng.choice(np.array([-1, 1], np.float32), usual.shape)
        present = np.ones(noise.shape[:-1], bool)
        present[rng.random(_BATCH) < 0.3, rng.integers(2)] = False
        # A dangerous rhythm need not be seen where every lead is noisy.
        hidden = ((noise[..., NOISY] == 1) | ~present).all(axis=1)
        rhythm[(rhythm != OTHER_RHYTHM) & hidden] = UNKNOWN
        targets = map(torch.from_numpy, (present, rhythm, noise))
        yield *scaled_inputs(signal, swing_mv(signal), usual), *targets


def train(request: TrainingRequest) -> None:
    data = data_folder(request)
    taught = split_records(data, "vfdb-training")
    vfdb = [each for each in vfdb_records(data, _left_out_fold(request.options)) if each in taught]
    corpus = Corpus.load(data)
    excerpts = corpus.records + [labelled_record(header) for header in vfdb]
    sources = list(map(Source.of, excerpts, split_records(data, "training") + vfdb))
    rng = np.random.default_rng(request.seed)
    batches = _batches(StripMaker(sources, stock_of(corpus.records), corpus.noise, rng), rng)
    torch.manual_seed(request.seed)
    network = VfNet()

    def loss(
        signal: Tensor, height: Tensor, present: Tensor, rhythm: Tensor, noise: Tensor
    ) -> Tensor:
        rhythm_logits, noise_logits = network(signal, height, present)
        # The databases draw the line between tachycardia and flutter loosely, so it counts less.
        kind_loss = functional.cross_entropy(rhythm_logits.mT, rhythm, ignore_index=UNKNOWN)
        return (
            binary_loss(danger_log_odds(rhythm_logits), rhythm.clamp(max=1))
            + 0.4 * kind_loss
            + 2 * binary_loss(noise_logits, noise)
        )

    descend(network, loss, batches, round(_STEPS * request.effort), LEARNING_RATE)
    card = ModelCard(
        request.name,
        "vf",
        task="ventricular fibrillation and noise",
        description="Finds ventricular flutter, fibrillation and tachycardia, and noisy leads.",
        training_data=(
            "The training splits of the MIT-BIH Malignant Ventricular Ectopy, Arrhythmia and "
            "Supraventricular Arrhythmia Databases, and the first 20 minutes of "
            "the Noise Stress Test Database (PhysioNet; ODC Attribution License)."
        ),
        figures={VFDB_SEEN: " ".join(header.stem for header in vfdb)},
    )
    save_network(request.out, network, card)
