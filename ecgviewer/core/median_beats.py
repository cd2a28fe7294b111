"""One median beat for each quarter of a minute, and the reviewer's marks on the usual one."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

#: Each window of this length has a median beat. The last window takes what is left over.
WINDOW_S = 15
#: A median of fewer beats is no better than one of them.
FEWEST_BEATS = 3
#: The rate of `MedianBeats.wave_mv`, in Hz, which is the analysis signal's.
WAVE_FS = 128
#: Its samples before the beat, and from the beat on.
WAVE_BEFORE = 28
WAVE_AFTER = 40
#: Zero is the mean over these times from the QRS onset, in the PR segment.
ISOELECTRIC_S = (-0.028, -0.020, -0.012)


class Mark(IntEnum):
    """The columns of a median beat's marks, in time order."""

    P_ONSET = 0
    QRS_ONSET = 1
    QRS_END = 2
    T_END = 3

    @property
    def label(self) -> str:
        return ("P onset", "QRS onset", "J point", "T end")[self]


@dataclass(frozen=True, eq=False)
class MedianBeats:
    """One row for each window, NaN where it has no median beat."""

    #: The detections that the medians were taken of: their rows in the analysis, and samples.
    member_row: NDArray[np.intp]
    member_sample: NDArray[np.int64]
    #: Shape (windows, 4), in `Mark` order: seconds from the beat's sample.
    marks_s: NDArray[np.float32]
    #: The median interval before its beats.
    rr_s: NDArray[np.float32]
    #: Shape (windows, leads, time): from the PR segment to the ST segment.
    wave_mv: NDArray[np.float16]
    #: Shape (windows, leads): the standard error of the ST level.
    noise_mv: NDArray[np.float16]


@dataclass(frozen=True)
class UsualMarks:
    """Where the reviewer has put marks on the median beat of the window that holds `sample`."""

    sample: int
    #: In `Mark` order, seconds from the beat's sample; None for a mark that was left alone.
    marks_s: tuple[float | None, ...]


def window_edges(fs: float, n_samples: int) -> NDArray[np.int64]:
    """The first sample of each window, and the end of the last."""
    count = max(round(n_samples / fs / WINDOW_S), 1)
    return np.append(np.rint(np.arange(count) * WINDOW_S * fs), n_samples).astype(np.int64)
