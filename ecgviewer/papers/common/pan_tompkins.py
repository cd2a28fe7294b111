"""Pan and Tompkins' QRS detector, from sleepecg, over a recording of any length."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.recording import Recording
from ecgviewer.papers.common.filters import FS, Signal, db6_denoise
from ecgviewer.papers.common.windows import lead_order, read_conditioned

_PIECE = 300 * FS
#: The detector's thresholds settle during this much signal before each piece.
_RUN_IN = 10 * FS
_REFRACTORY = FS // 5
_PEAK_SEARCH = np.arange(-FS // 20, FS // 20 + 1)
#: A second in which a lead swings less than this holds no QRS complex.
_FLAT_MV = 0.03


def detect_r_peaks(recording: Recording) -> NDArray[np.int64]:
    """R peaks in the recording's own samples, from the first lead that has a signal."""
    length = round(recording.duration_s * FS)
    found = [np.empty(0, np.int64)]
    for start in range(0, length, _PIECE):
        stop = min(start + _PIECE, length)
        first, last = max(start - _RUN_IN, 0), min(stop + _RUN_IN, length)
        peaks = first + _peaks_in(_live_lead(recording, first, last))
        found.append(peaks[(peaks >= start) & (peaks < stop)])
    peaks = np.unique(np.concatenate(found))
    peaks = peaks[np.diff(peaks, prepend=-FS) >= _REFRACTORY]
    return np.rint(peaks * (recording.fs / FS)).astype(np.int64).clip(0, recording.n_samples - 1)


def _live_seconds(lead: Signal) -> NDArray[np.bool_]:
    seconds = np.arange(0, len(lead), FS)
    return np.maximum.reduceat(lead, seconds) - np.minimum.reduceat(lead, seconds) > _FLAT_MV


def _live_lead(recording: Recording, start: int, stop: int) -> Signal:
    leads = []
    for number in lead_order(recording):
        leads.append(read_conditioned(recording, [number], start, stop, db6_denoise)[0])
        if _live_seconds(leads[-1]).mean() > 0.9:
            break
    return max(leads, key=lambda lead: _live_seconds(lead).sum())


def _peaks_in(lead: Signal) -> NDArray[np.int64]:
    from sleepecg import detect_heartbeats  # slow to import

    live = _live_seconds(lead)
    # The detector sets its thresholds from its first two seconds, so they must hold signal.
    if live.sum() < 3:
        return np.empty(0, np.int64)
    onset = int(live.argmax()) * FS
    peaks = onset + detect_heartbeats(lead[onset:].astype(np.float64), FS).astype(np.int64)
    around = (peaks[live[peaks // FS], None] + _PEAK_SEARCH).clip(0, len(lead) - 1)
    return around[np.arange(len(around)), abs(lead[around]).argmax(axis=1)]
