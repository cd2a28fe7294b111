"""Trains `rhythm-dnn` on windows of reference RR intervals, after PCA has removed outliers."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.core.model_card import ModelCard
from ecgviewer.networks.weights import save_network
from ecgviewer.papers.common.examples import FLUTTER_WAVE, reference_beats
from ecgviewer.papers.common.fitting import descend
from ecgviewer.papers.common.shipping import PUBLIC_DATA, refuse_unlabelled, requested
from ecgviewer.papers.rhythm_dnn.network import RhythmDnn, interval_windows, rule_classes
from ecgviewer.papers.rhythm_dnn.rate_classes import classify_intervals
from ecgviewer.training.options import Options, one_of
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.splits import split_records

OUTLIER_FILTERS = ("none", "fixed", "automatic")
#: The paper shows its two thresholds only in a picture. Both are distances from the mean in
#: the plane of the first two components; the automatic one is in standard deviations.
_FIXED_THRESHOLD_S = 1.0
_AUTOMATIC_DEVIATIONS = 3.0

_BATCH = 128
#: The databases hold few very slow or very fast hearts, so the model sees them at these speeds.
_TIME_SCALES = (0.35, 0.6, 0.85, 1.0, 1.2, 1.7, 3.0)


@dataclass(frozen=True, kw_only=True)
class RateSettings(Options):
    layers: int = one_of(8, *range(1, 11))
    outliers: str = one_of("none", *OUTLIER_FILTERS)
    steps: int = 1500


def reference_times_s(header: Path) -> NDArray[np.float64]:
    recording, samples, symbols = reference_beats(header)
    return samples[symbols != FLUTTER_WAVE] / recording.fs


def read_intervals(
    headers: Iterable[Path], time_scales: Iterable[float] = (1.0,)
) -> NDArray[np.float32]:
    """The padded RR intervals of every window of these records, with time scaled as given."""
    times_s = [reference_times_s(header) for header in headers]
    return np.concatenate(
        [interval_windows(times * scale)[1] for scale in time_scales for times in times_s]
    )


def inliers(intervals_s: NDArray[np.float32], threshold: str) -> NDArray[np.bool_]:
    """False for the windows that lie far out on the first two principal components."""
    centred = intervals_s - intervals_s.mean(axis=0)
    plane = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -2:]
    distance = np.linalg.norm(centred @ plane, axis=1)
    limits = {
        "none": np.inf,
        "fixed": _FIXED_THRESHOLD_S,
        "automatic": distance.mean() + _AUTOMATIC_DEVIATIONS * distance.std(),
    }
    return distance <= limits[threshold]


def fit(settings: RateSettings, intervals_s: NDArray[np.float32]) -> RhythmDnn:
    torch.manual_seed(settings.seed)
    network = RhythmDnn(settings.layers)
    kept = intervals_s[inliers(intervals_s, settings.outliers)]
    inputs, labels = torch.from_numpy(kept), torch.from_numpy(rule_classes(kept))

    def loss() -> Tensor:
        rows = torch.randint(len(labels), (_BATCH,))
        return nn.functional.cross_entropy(network(inputs[rows]), labels[rows])

    # A shallow network stands, and needs, far larger steps than a deep one.
    optimiser = torch.optim.Adam(network.parameters(), 0.016 / settings.layers, fused=True)
    descend(optimiser, loss, settings.scaled(settings.steps), mixed=False)
    return network


def train(request: TrainingRequest) -> None:
    data = refuse_unlabelled(request, "rhythm-dnn")
    settings = requested(RateSettings(steps=5000), request)
    network = fit(settings, read_intervals(split_records(data, "training"), _TIME_SCALES))
    held_out = read_intervals(split_records(data, "validation"))
    agreement = np.mean(classify_intervals(network, held_out) == rule_classes(held_out))
    card = ModelCard(
        request.name,
        "rhythm-dnn",
        task="rate",
        description="Normal, slow, fast or irregular, from 6 s of RR intervals (Nurmaini et al.)",
        training_data=f"{PUBLIC_DATA} Its labels are rules on the reference RR intervals.",
        figures={"validation accuracy": f"{100 * agreement:.1f}"},
    )
    save_network(request.out, network, card, half=True)
