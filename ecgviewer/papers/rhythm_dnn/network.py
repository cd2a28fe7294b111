"""The rate classifier of Nurmaini, Umi, Naufal and Gani, which reads 6 s of RR intervals."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgviewer.networks.base import Network

WINDOW_S = 6.0
MAX_INTERVALS = 22
#: The paper calls "fast" ventricular tachycardia, although it is any rate over 100 a minute.
RATE_CLASSES = ("normal", "slow", "fast", "irregular")


def interval_windows(times_s: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """The number of each window that holds an RR interval, and its intervals padded with zeros."""
    window = (times_s // WINDOW_S).astype(np.intp)
    inside = window[1:] == window[:-1]
    numbers, first, row = np.unique(window[1:][inside], return_index=True, return_inverse=True)
    column = np.arange(len(row)) - first[row]
    kept = column < MAX_INTERVALS
    intervals_s = np.zeros((len(numbers), MAX_INTERVALS), np.float32)
    intervals_s[row[kept], column[kept]] = np.diff(times_s)[inside][kept]
    return numbers, intervals_s


def rule_classes(intervals_s: NDArray[np.float32]) -> NDArray[np.int64]:
    """The paper's labels, which the network learns, as indices into `RATE_CLASSES`."""
    present = intervals_s > 0
    rate_bpm = 60 * present.sum(axis=1) / intervals_s.sum(axis=1)
    short = (present & (intervals_s < 0.6)).any(axis=1)
    return np.select([rate_bpm < 60, rate_bpm > 100, short], [1, 2, 3], 0)


class RhythmDnn(Network):
    """A perceptron on a window's RR intervals. With one layer, it is the paper's MLP baseline."""

    def __init__(self, layers: int = 8) -> None:
        super().__init__()
        self.config = {"layers": layers}
        self.layers = nn.Sequential()
        for pair in pairwise([MAX_INTERVALS, *[100] * layers]):
            linear = nn.Linear(*pair)
            nn.init.kaiming_uniform_(linear.weight)
            self.layers.extend([linear, nn.ReLU()])
        self.layers.append(nn.Linear(100, len(RATE_CLASSES)))

    def forward(self, intervals_s: Tensor) -> Tensor:
        return self.layers(intervals_s)
