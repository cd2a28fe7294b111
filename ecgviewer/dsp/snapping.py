"""Finds the QRS that a click was aimed at."""

import numpy as np

from ecgviewer.core.recording import Recording

_REACH_S = 0.12
_CONTEXT_S = 0.4


def snap_to_qrs(recording: Recording, sample: int) -> int:
    """The largest deflection at the steepest place near `sample`; `sample` if all is flat."""
    fs = recording.fs
    sample = min(max(int(sample), 0), recording.n_samples - 1)
    context, reach, half_qrs = (round(s * fs) for s in (_CONTEXT_S, _REACH_S, 0.04))
    signal = recording.read(sample - context, sample + context + 1)
    valid = np.isfinite(signal)
    for lead, known in zip(signal, valid, strict=True):
        lead -= np.median(lead[known]) if known.any() else 0
    # Slope rather than height, so that a tall T wave does not draw the mark.
    lag = max(round(0.008 * fs), 1)
    slope = np.nansum((signal[:, 2 * lag :] - signal[:, : -2 * lag]) ** 2, axis=0)
    steepness = np.convolve(np.pad(slope, lag), np.hanning(2 * half_qrs + 1), "same")
    near = steepness[context - reach : context + reach + 1]
    if not near.any():
        return sample
    start = context - reach + int(near.argmax()) - half_qrs
    height = np.nansum(signal[:, start : start + 2 * half_qrs + 1] ** 2, axis=0)
    return min(max(sample - context + start + int(height.argmax()), 0), recording.n_samples - 1)
