"""`MedianBeats` as the arrays of a stored analysis, whose layout is part of the review format."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.median_beats import MedianBeats

#: These have a row for each window, and none for each detection.
BY_WINDOW = ("median_marks", "median_rr", "median_wave", "median_noise")
MEDIAN_ARRAYS = ("in_median", *BY_WINDOW)


def median_arrays(medians: MedianBeats, detections: int) -> dict[str, np.ndarray]:
    member = np.zeros(detections, bool)
    member[medians.member_row] = True
    arrays = (member, medians.marks_s, medians.rr_s, medians.wave_mv, medians.noise_mv)
    return dict(zip(MEDIAN_ARRAYS, arrays, strict=True))


def medians_of(arrays: dict[str, np.ndarray], sample: NDArray[np.int64]) -> MedianBeats:
    rows = np.flatnonzero(arrays["in_median"])
    return MedianBeats(rows, sample[rows], *(arrays[name] for name in BY_WINDOW))
