"""What a model says about a recording."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.spans import Span

#: Signal quality is judged in windows of this length, counted from the first sample.
QUALITY_WINDOW_S = 1.0


@dataclass(frozen=True, eq=False)
class Labelling:
    """A classifier's output for some beats, one row a beat."""

    symbol: NDArray[np.str_]
    #: Calibrated, shape (beats, 5) in `Group` order.
    probabilities: NDArray[np.float32]
    #: The network's last hidden layer, shape (beats, at most 64). Near rows are similar beats.
    features: NDArray[np.float16]


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that is found from the raw signal."""

    #: Strictly increasing, in the recording's own samples.
    sample: NDArray[np.int64]
    #: The detector's probability that each beat is one.
    detection: NDArray[np.float32]
    labelling: Labelling
    #: A short description of each beat's waveform that no classifier has shaped, (beats, k).
    shape: NDArray[np.float16]
    #: Beats of one shape share a number, from 0.
    cluster: NDArray[np.int32]
    #: Atrial fibrillation, ventricular flutter or tachycardia, and unreadable time.
    spans: tuple[Span, ...]
    #: Shape (leads, windows of `QUALITY_WINDOW_S`): False where a lead is noise or off.
    lead_usable: NDArray[np.bool_]
