"""Trains the AF network."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from torch import Tensor

from ecgviewer.core.model_card import ModelCard
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.networks.af import AfNet, rr_features
from ecgviewer.networks.weights import save_network
from ecgviewer.training.descent import descend
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.rhythms.fitting import LEARNING_RATE, binary_loss, data_folder
from ecgviewer.training.rhythms.records import AFDB_FS, DAYS_FS, afdb_records
from ecgviewer.training.rhythms.rr_sequences import (
    RrSequence,
    day_sequence,
    disturbed,
    made_up_sinus,
    recorded_sequence,
)
from ecgviewer.training.splits import split_records

_STEPS = 6000
_BATCH = 24
_BEATS = 192
#: Drawn beyond `_BEATS`, because a simulated detector misses some.
_SPARE_BEATS = 32
#: Of the sequences: with a change of rhythm spliced in, and as short as a resting ECG's.
_SPLICED_SHARE, _SHORT_SHARE = 0.2, 0.12
#: An interval is uneven if it differs from the last by this share, and a rhythm if so many are.
_UNEVEN_INTERVAL, _UNEVEN_RHYTHM = 0.1, 0.3
_FEWEST_PLACES = 6


class _SequenceMaker:
    """Draws sequences so that a patient with little AF counts like one with much."""

    def __init__(
        self, long: list[RrSequence], half_hours: list[RrSequence], rng: np.random.Generator
    ):
        self._rng = rng
        kinds: list[tuple[float, list[RrSequence], Callable[[RrSequence], NDArray[np.bool_]]]] = [
            (0.30, long + half_hours, lambda each: each.target == 1),
            (0.12, long, _at_a_change),
            (0.10, long, lambda each: each.target == 0),
            (0.20, long, _uneven_without_af),
            (0.14, half_hours, lambda each: each.target == 0),
        ]
        shares = [share for share, *_ in kinds]
        #: What the recorded kinds leave is made up.
        self._shares = [*shares, 1 - sum(shares)]
        self._pools = [
            [
                (sequence, beats)
                for sequence in sequences
                if len(beats := np.flatnonzero(chosen(sequence)))
                > (_FEWEST_PLACES if chosen is _at_a_change else _BEATS)
            ]
            for _, sequences, chosen in kinds
        ]

    def batches(self) -> Iterator[tuple[Tensor, Tensor]]:
        while True:
            batch = RrSequence.joined([self._sequence() for _ in range(_BATCH)])
            rr_s, ventricular, target = (row.reshape(_BATCH, -1) for row in vars(batch).values())
            yield rr_features(rr_s, ventricular), torch.from_numpy(target)

    def _sequence(self) -> RrSequence:
        count = _BEATS + _SPARE_BEATS
        whole = self._draw(count)
        if self._rng.random() < _SPLICED_SHARE:
            cut = self._rng.integers(16, _BEATS - 16)
            whole = RrSequence.joined([whole[:cut], self._draw(count)[cut:]])
        whole = disturbed(self._rng, whole)[:_BEATS]
        if self._rng.random() < _SHORT_SHARE:  # mirrored, as `AfNet.log_odds` does
            rows = np.arange(self._rng.integers(8, 48))
            return whole[np.pad(rows, (0, _BEATS - len(rows)), "symmetric")]
        return whole

    def _draw(self, count: int) -> RrSequence:
        drawn = self._rng.choice(len(self._shares), p=self._shares)
        if drawn == len(self._pools):
            return made_up_sinus(self._rng, count)
        pool = self._pools[drawn]
        sequence, beats = pool[self._rng.integers(len(pool))]
        start = np.clip(self._rng.choice(beats) - count // 2, 0, len(sequence) - count)
        return sequence[start : start + count]


def _at_a_change(sequence: RrSequence) -> NDArray[np.bool_]:
    return sequence.target + np.roll(sequence.target, 1) == 1


def _uneven_without_af(sequence: RrSequence) -> NDArray[np.bool_]:
    uneven = abs(sequence.rr_s / np.roll(sequence.rr_s, 1) - 1) > _UNEVEN_INTERVAL
    return (uniform_filter1d(uneven.astype(float), 30) > _UNEVEN_RHYTHM) & (sequence.target == 0)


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
    days = [
        day_sequence(read_annotations(header.with_suffix(".atr"), DAYS_FS), DAYS_FS)
        for database in ("ltafdb", "nsrdb")
        for header in split_records(data, f"{database}-training")
    ]
    maker = _SequenceMaker(afdb + days, split, np.random.default_rng(request.seed))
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
            "Fibrillation Database, and of the training splits of the Long-Term AF Database and "
            "the MIT-BIH Normal Sinus Rhythm, Arrhythmia and Supraventricular Arrhythmia "
            "Databases (PhysioNet; ODC Attribution License), with simulated ectopy."
        ),
    )
    save_network(request.out, network, card)
