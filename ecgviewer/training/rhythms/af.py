"""Trains the AF network."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ecgviewer.core.model_card import ModelCard
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.networks.af import AfNet, rr_features
from ecgviewer.networks.weights import save_network
from ecgviewer.training.descent import descend
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.rhythms.fitting import LEARNING_RATE, binary_loss, data_folder
from ecgviewer.training.rhythms.records import AFDB_FS, afdb_records
from ecgviewer.training.rhythms.rr_sequences import (
    RrSequence,
    disturbed,
    made_up_sinus,
    recorded_sequence,
)
from ecgviewer.training.splits import split_records

_STEPS = 3500
_BATCH = 24
_BEATS = 192
#: Drawn beyond `_BEATS`, because a simulated detector misses some.
_SPARE_BEATS = 32


class _SequenceMaker:
    """Draws sequences so that a patient with little AF counts like one with much."""

    def __init__(self, afdb: list[RrSequence], split: list[RrSequence], rng: np.random.Generator):
        self._rng = rng
        self._pools = [
            [
                (sequence, beats)
                for sequence in sequences
                if len(beats := np.flatnonzero(sequence.target == target)) > _BEATS
            ]
            for sequences, target in ((afdb + split, 1), (afdb, 0), (split, 0))
        ]

    def batches(self) -> Iterator[tuple[Tensor, Tensor]]:
        while True:
            batch = RrSequence.joined([self._sequence() for _ in range(_BATCH)])
            rr_s, ventricular, target = (row.reshape(_BATCH, -1) for row in vars(batch).values())
            yield rr_features(rr_s, ventricular), torch.from_numpy(target)

    def _sequence(self) -> RrSequence:
        count = _BEATS + _SPARE_BEATS
        whole = self._draw(count)
        if self._rng.random() < 0.25:  # a change of rhythm
            cut = self._rng.integers(16, _BEATS - 16)
            whole = RrSequence.joined([whole[:cut], self._draw(count)[cut:]])
        return disturbed(self._rng, whole)[:_BEATS]

    def _draw(self, count: int) -> RrSequence:
        drawn = self._rng.choice(4, p=[0.38, 0.17, 0.25, 0.2])
        if drawn == len(self._pools):
            return made_up_sinus(self._rng, count)
        pool = self._pools[drawn]
        sequence, beats = pool[self._rng.integers(len(pool))]
        start = np.clip(self._rng.choice(beats) - count // 2, 0, len(sequence) - count)
        return sequence[start : start + count]


def _annotated_sequence(header: Path) -> RrSequence:
    marks = read_annotations(header.with_suffix(".atr"))
    return recorded_sequence(marks, marks, open_recording(header).fs)


def train(request: TrainingRequest) -> None:
    data = data_folder(request)
    afdb = [
        recorded_sequence(
            read_annotations(beats), read_annotations(beats.with_suffix(".atr")), AFDB_FS
        )
        for beats in afdb_records(data, held_out=False)
    ]
    split = [_annotated_sequence(header) for header in split_records(data, "training")]
    maker = _SequenceMaker(afdb, split, np.random.default_rng(request.seed))
    torch.manual_seed(request.seed)
    network = AfNet()

    def loss(features: Tensor, target: Tensor) -> Tensor:
        return binary_loss(network(features), target)

    descend(network, loss, maker.batches(), round(_STEPS * request.effort), LEARNING_RATE)
    card = ModelCard(
        request.name,
        "af",
        task="atrial fibrillation",
        description="Finds atrial fibrillation in the RR intervals.",
        training_data=(
            f"Beat times and rhythm labels of {len(afdb)} records of the MIT-BIH Atrial "
            "Fibrillation Database, and of the training split of the MIT-BIH Arrhythmia and "
            "Supraventricular Arrhythmia Databases (PhysioNet; ODC Attribution License), "
            "with simulated ectopy."
        ),
    )
    save_network(request.out, network, card)
