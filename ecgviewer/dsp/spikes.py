"""Pacing spikes, found at the recording's own rate, before any filter has blurred them."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.recording import Recording

#: Below this rate a spike is as wide as a narrow QRS, and only the detector can tell them apart.
_LOWEST_FS = 200
#: A spike has fallen back this soon.
_NEAR_S = 0.003
#: Its whole fall is measured at this time.
_FAR_S = 0.012
#: The share of that fall which is done by `_NEAR_S`.
_SHARPNESS = 0.65
_SMALLEST_MV = 0.15
#: A spike is so many times sharper than anything else around it, such as muscle noise.
_OVER_NOISE = 4.0
#: That is looked for so far to each side, but for the spike's own ringing.
_NOISE_REACH_S = 0.1
_RINGING_S = 0.025
_CHUNK_S = 300


def find_spikes(recording: Recording, start: int, stop: int) -> NDArray[np.int64]:
    """The samples, from start to stop, at which any lead has a spike."""
    if recording.fs < _LOWEST_FS:
        return np.zeros(0, np.int64)
    margin, chunk, found = round(0.3 * recording.fs), round(_CHUNK_S * recording.fs), []
    for first in range(start, stop, chunk):
        length = min(chunk, stop - first)
        for lead in recording.read(first - margin, first + length + margin):
            at = _spikes_in(lead, recording.fs) - margin
            found.append(first + at[(at >= 0) & (at < length)])
    at = np.sort(np.concatenate(found))
    return at[np.diff(at, prepend=-margin) > _RINGING_S * recording.fs]


def _spikes_in(lead: NDArray[np.float32], fs: float) -> NDArray[np.intp]:
    near, far = (max(round(time_s * fs), least) for time_s, least in ((_NEAR_S, 1), (_FAR_S, 3)))
    reach = round(_NOISE_REACH_S * fs)
    # Twice the height of each sample above the line between those `near` it.
    height = np.zeros_like(lead)
    inner = height[near:-near]
    np.subtract(lead[near:-near], lead[: -2 * near], out=inner)
    inner += lead[near:-near]
    inner -= lead[2 * near :]
    np.abs(height, out=height)
    at = reach + np.flatnonzero(height[reach:-reach] > 2 * _SMALLEST_MV)
    wider = abs(2 * lead[at] - lead[at - far] - lead[at + far])
    at = at[height[at] > _SHARPNESS * wider]
    if not len(at):
        return at
    ringing = round(_RINGING_S * fs)
    at = at[height[at] >= np.fmax.reduce(height[at[:, None] + np.arange(-ringing, ringing + 1)], 1)]
    before = height[at[:, None] - np.arange(ringing, reach)].max(axis=1)
    # What follows may be a little sharp, since it is a paced complex.
    after = height[at[:, None] + np.arange(ringing, 2 * ringing)].max(axis=1)
    return at[height[at] > _OVER_NOISE * np.maximum(before, after / 2)]
