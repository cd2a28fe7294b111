"""What the detector's P waves and QRS marks say of each beat."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import SAME_BEAT_S, nearest_indices
from ecgviewer.core.waves import END, ONSET, PEAK, Waves
from ecgviewer.networks.holternet.context import Floats, around, fine

WAVE_FACTS = 12

#: A P wave may be a beat's own if it peaks this long before the QRS begins.
_OWN_P_S = (0.02, 0.4)
#: A P wave this soon after the QRS begins was not conducted to it.
_DISSOCIATED_S = 0.3
_USUAL_BEATS = 16
_NARROW_S = 0.09


class WaveFacts:
    """Without `waves`, as in a review that is older than they are, every fact is zero."""

    def __init__(self, waves: Waves | None, fs: float) -> None:
        self._fs, self._known = fs, waves is not None and len(waves.qrs) > 0
        if waves is not None:
            self._qrs = waves.qrs
            self._peak = np.rint(waves.qrs[:, PEAK]).astype(np.int64)
            self._p_s = np.append(-1e3, waves.p[:, PEAK] / fs)
            self._sure = np.append(0, waves.p_detection.clip(0, 1))
            self._p_count = np.cumsum(self._sure)

    def of(self, samples: NDArray[np.number]) -> Floats:
        """`WAVE_FACTS` numbers for each of these consecutive beats."""
        if not self._known:
            return np.zeros((len(samples), WAVE_FACTS), np.float32)
        time_s = samples / self._fs
        qrs_s = self._qrs[nearest_indices(self._peak, samples.astype(np.int64))] / self._fs
        width = qrs_s[:, END] - qrs_s[:, ONSET]
        marked = (abs(qrs_s[:, PEAK] - time_s) < SAME_BEAT_S) & (width > 0)
        onset = np.where(marked, qrs_s[:, ONSET], time_s - _NARROW_S / 2)
        width = np.log(np.where(marked, width, _NARROW_S).clip(0.03, 0.3) / _NARROW_S)

        own = self._p_s.searchsorted(onset - _OWN_P_S[0]) - 1
        pr = onset - self._p_s[own]
        has_p = (pr < _OWN_P_S[1]) & (self._p_s[own] > np.append(-1, onset[:-1]))
        sure = self._sure[own] * has_p
        later = self._p_s.searchsorted(onset + _DISSOCIATED_S) - 1
        dissociated = self._p_count[later] - self._p_count[own]
        between = self._p_count[own] - sure - self._p_count[np.append(own[0], later[:-1])]
        cycles = (self._p_s[own] - self._p_s[(own - 1).clip(0)]).clip(0.15, 4)
        pr_change = (pr - _usual(pr, has_p)).clip(-0.2, 0.2) * has_p
        facts = [
            marked,
            3 * width,
            fine(width - _usual(width, marked)) * marked,
            2 * sure,
            2 * (sure - around(sure, _USUAL_BEATS).mean(axis=1)),
            (pr - 0.12) * 10 * has_p,
            fine(4 * pr_change),
            fine(4 * np.diff(pr_change, prepend=0)) * has_p * np.roll(has_p, 1),
            around(abs(pr_change), 4).mean(axis=1) * 20,
            fine(np.log(cycles / _usual(cycles, has_p).clip(0.15))) * has_p,
            2 * dissociated.clip(0, 1),
            2 * between.clip(0, 2),
        ]
        return np.stack(facts, axis=1, dtype=np.float32)


def _usual(values: NDArray[np.float64], known: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The median of the known values around each; zero where there are none."""
    ordered = np.sort(around(np.where(known, values, np.inf), _USUAL_BEATS))
    middle = ordered[np.arange(len(values)), np.isfinite(ordered).sum(axis=1) // 2]
    return np.where(np.isfinite(middle), middle, 0)
