"""Trains the network for ventricular flutter, fibrillation and tachycardia, and for noise."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.learning.catalogue import TrainingRequest
from ecgviewer.learning.rhythm_data import VFDB_FOLDS, VFDB_SEEN, vfdb_records
from ecgviewer.learning.splits import split_records
from ecgviewer.learning.training.rhythm_fitting import binary_loss, data_folder, fit
from ecgviewer.learning.training.rhythm_strips import StripMaker, filtered_signal, read_source
from ecgviewer.learning.training.rr_sequences import UNKNOWN
from ecgviewer.learning.weights import save_network
from ecgviewer.networks.vf import OTHER_RHYTHM, VfNet, danger_log_odds, scaled_inputs, swing_mv

_STEPS = 3000
_BATCH = 48
#: Making a strip costs more than learning from it, so each stays for a few draws.
_POOL, _FRESH = 3072, 16
#: The rest of each noise record is kept for tests.
_NOISE_S = 20 * 60


def _left_out_fold(options: dict[str, str]) -> int | None:
    for key, value in options.items():
        if key != "fold" or value not in map(str, range(VFDB_FOLDS)):
            raise EcgViewerError(
                f"The only option of vf is fold, from 0 to {VFDB_FOLDS - 1}, not {key}={value}"
            )
    return int(options["fold"]) if options else None


def train(request: TrainingRequest) -> None:
    data = data_folder(request)
    vfdb = vfdb_records(data, _left_out_fold(request.options))
    noises = [
        filtered_signal(data / "noise" / f"{kind}.hea")[0][:, : _NOISE_S * ANALYSIS_FS]
        for kind in ("bw", "em", "ma")
    ]
    sources = [read_source(header) for header in split_records(data, "training") + vfdb]
    rng = np.random.default_rng(request.seed)
    maker = StripMaker(sources, noises, rng)
    pool = [maker.strip() for _ in range(_BATCH)]
    torch.manual_seed(request.seed)
    network = VfNet()

    def next_loss(device: torch.device) -> Tensor:
        pool[:] = pool[-_POOL:] + [maker.strip() for _ in range(_FRESH)]
        strips = (vars(pool[row]).values() for row in rng.integers(len(pool), size=_BATCH))
        signal, usual, rhythm, noise = map(np.stack, zip(*strips, strict=True))
        signal *= rng.choice(np.array([-1, 1], np.float32), usual.shape)
        present = np.ones(noise.shape[:-1], bool)
        present[rng.random(_BATCH) < 0.3, rng.integers(2)] = False
        # A rhythm cannot be told from one lead that is buried.
        rhythm[(rhythm != OTHER_RHYTHM) & ((noise[..., 0] == 1) | ~present).all(axis=1)] = UNKNOWN
        inputs = (*scaled_inputs(signal, swing_mv(signal), usual), torch.from_numpy(present))
        rhythm_logits, noise_logits = network(*(tensor.to(device) for tensor in inputs))
        target = torch.from_numpy(rhythm).to(device)
        # The databases draw the line between tachycardia and flutter loosely, so it counts less.
        kind_loss = functional.cross_entropy(rhythm_logits.mT, target, ignore_index=UNKNOWN)
        return (
            binary_loss(danger_log_odds(rhythm_logits), target.clamp(max=1))
            + 0.4 * kind_loss
            + binary_loss(noise_logits, torch.from_numpy(noise).to(device))
        )

    fit(network, next_loss, round(_STEPS * request.effort))
    card = ModelCard(
        request.name,
        "vf",
        task="ventricular fibrillation and noise",
        description="Finds ventricular flutter, fibrillation and tachycardia, and noisy leads.",
        training_data=(
            "The MIT-BIH Malignant Ventricular Ectopy Database, the training split of the MIT-BIH "
            "Arrhythmia and Supraventricular Arrhythmia Databases, and the first 20 minutes of "
            "the Noise Stress Test Database (PhysioNet; ODC Attribution License)."
        ),
        figures={VFDB_SEEN: " ".join(header.stem for header in vfdb)},
    )
    save_network(request.out, network, card)
