"""`Waves` as the arrays of a stored analysis, whose layout is part of the review format."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.formats.stored.array_file import DamagedFileError, read_arrays

#: These have no row for each detection.
BY_WAVE = ("p_sample", "p_marks", "p_detection", "spikes")
WAVE_ARRAYS = ("qrs_marks", "t_marks", *BY_WAVE)


def wave_arrays(waves: Waves, sample: NDArray[np.int64]) -> dict[str, np.ndarray]:
    """Marks are stored as offsets from their beat's or P wave's sample, which takes little room."""
    p_sample = np.rint(waves.p[:, PEAK]).astype(np.int64)
    return {
        "qrs_marks": (waves.qrs - sample[:, None]).astype(np.float16),
        "t_marks": (waves.t - sample[:, None]).astype(np.float16),
        "p_sample": p_sample,
        "p_marks": (waves.p - p_sample[:, None]).astype(np.float16),
        "p_detection": waves.p_detection.astype(np.float16),
        "spikes": np.rint(waves.spikes).astype(np.int64),
    }


def waves_of(arrays: dict[str, np.ndarray], sample: NDArray[np.int64]) -> Waves:
    return Waves(
        np.add(sample[:, None], arrays["qrs_marks"], dtype=np.float64),
        np.add(sample[:, None], arrays["t_marks"], dtype=np.float64),
        arrays["p_sample"][:, None] + arrays["p_marks"].astype(np.float64),
        arrays["p_detection"].astype(np.float32),
        arrays["spikes"].astype(np.float64),
    )


def stored_waves(analysis: str | None) -> Waves | None:
    """Those in the file of an analysis. One of format 1, or a damaged one, has none to give."""
    if analysis is None:
        return None
    try:
        arrays = read_arrays(Path(analysis), "sample", *WAVE_ARRAYS)
    except DamagedFileError:
        return None
    return waves_of(arrays, arrays["sample"])
