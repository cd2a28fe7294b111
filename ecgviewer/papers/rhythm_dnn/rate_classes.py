"""The overview's lane of rate classes, from `rhythm-dnn`. No class here is ever an alarm."""

from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from ecgviewer.core.product import RESOURCES
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX
from ecgviewer.networks.weights import load_network
from ecgviewer.papers.rhythm_dnn.network import RATE_CLASSES, WINDOW_S, RhythmDnn, interval_windows

SHIPPED_MODEL = RESOURCES / "models" / f"rhythm-dnn{MODEL_SUFFIX}"


def classify_intervals(network: RhythmDnn, intervals_s: NDArray[np.float32]) -> NDArray[np.int64]:
    """An index into `RATE_CLASSES` for each window."""
    with torch.no_grad():
        parts = torch.from_numpy(intervals_s).split(8192)
        return torch.cat([network(part).argmax(1) for part in parts]).numpy()


def classify_rate(
    samples: NDArray[np.int64], fs: float, n_samples: int, model_path: Path = SHIPPED_MODEL
) -> list[tuple[int, int, str]]:
    """(start, stop, class) for each run of 6 s windows of one class, given every beat's sample.

    A window with fewer than two beats gets no class, since it may be lost signal.
    """
    numbers, intervals_s = interval_windows(np.asarray(samples) / fs)
    if not len(numbers):
        return []
    classes = classify_intervals(load_network(model_path, RhythmDnn)[0], intervals_s)
    breaks = np.flatnonzero((np.diff(numbers) > 1) | (np.diff(classes) != 0))
    firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(numbers) - 1)
    window = WINDOW_S * fs
    return [
        (round(first * window), min(round((last + 1) * window), n_samples), RATE_CLASSES[index])
        for first, last, index in zip(numbers[firsts], numbers[lasts], classes[firsts], strict=True)
    ]
