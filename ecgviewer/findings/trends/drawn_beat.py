"""A window's whole median beat with its figures, worked out from the signal when it is shown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgviewer.core.median_beats import Mark
from ecgviewer.core.recording import Recording
from ecgviewer.dsp.averaging import levelled_beats, quantile_of_known
from ecgviewer.dsp.prepared import LOW_PASS_HZ
from ecgviewer.dsp.resample import Resampled
from ecgviewer.findings.trends.reasons import Reason
from ecgviewer.findings.trends.st_levels import Floats
from ecgviewer.findings.trends.trends import Trends

#: The drawn beat's rate, in Hz.
DRAWN_FS = 256
#: It reaches this far to either side of its sample.
BEFORE_S = 0.75
AFTER_S = 1.0
#: What stands over each `Mark`.
MARK_LETTERS = ("P", "Q", "J", "T")
#: What is shown reaches at least this far from the beat.
_LEAST_S = (-0.3, 0.5)
#: It also reaches this far beyond the outermost marks.
_BEYOND_MARKS_S = 0.08
_MARGIN_S = 2
#: Where each mark can lie. The QRS's must leave the PR and ST segments within the stored wave.
_LIMITS_S = ((-0.7, 0.0), (-0.18, 0.04), (-0.04, 0.21), (0.0, 0.95))
_MARKS_APART_S = 0.02
_GAINS_MM_MV = (10.0, 5.0, 2.5, 1.25)


@dataclass(frozen=True, eq=False)
class DrawnBeat:
    window: int
    #: The middle of the window.
    sample: int
    #: By open lead, from `BEFORE_S` before the beat's sample; zero is the PR segment.
    waves_mv: dict[str, Floats]
    beats: int
    #: In `Mark` order, seconds from the beat's sample; NaN for one that is not placed.
    marks_s: Floats
    st_point_s: float

    @classmethod
    def of(cls, trends: Trends, recording: Recording, window: int) -> "DrawnBeat":
        """Draw a window's median beat, with no waves if it has nothing to measure."""
        samples = trends.medians.member_sample
        samples = samples[slice(*samples.searchsorted(trends.edges[window : window + 2]))]
        time_s, marks_s, waves = samples / recording.fs, trends.marks_s(window), {}
        if trends.windows.qrs[window] == Reason.MEASURED:
            wave_mv = _median_mv(recording, time_s, marks_s[Mark.QRS_ONSET])
            waves = dict(zip(recording.leads, wave_mv, strict=True))
        st_point_s = np.nan if trends.st.reasons[window] else trends.measured.st_point_s[window]
        return cls(window, trends.middle_of(window), waves, len(time_s), marks_s, float(st_point_s))

    @property
    def content(self) -> list[bytes]:
        """Equal for two that would be drawn alike."""
        arrays = (*self.waves_mv.values(), self.marks_s, np.float64(self.st_point_s))
        return [array.tobytes() for array in arrays]

    @property
    def extent_s(self) -> tuple[float, float]:
        """The time that holds its waves and marks."""
        first = np.fmin.reduce(self.marks_s - _BEYOND_MARKS_S, initial=_LEAST_S[0])
        last = np.fmax.reduce(self.marks_s + _BEYOND_MARKS_S, initial=_LEAST_S[1])
        return max(float(first), -BEFORE_S), min(float(last), AFTER_S)

    def between(self, lead: str, first_s: float, last_s: float) -> tuple[Floats, Floats]:
        """The times and the millivolts of one lead."""
        time_s = np.arange(len(self.waves_mv[lead])) / DRAWN_FS - BEFORE_S
        shown = (time_s >= first_s) & (time_s <= last_s)
        return time_s[shown], self.waves_mv[lead][shown]


def mark_limits_s(marks_s: Floats, mark: Mark) -> tuple[float, float]:
    """How early and how late a mark can be put, with the others where they are."""
    earliest = np.fmax.reduce(marks_s[:mark] + _MARKS_APART_S, initial=_LIMITS_S[mark][0])
    latest = np.fmin.reduce(marks_s[mark + 1 :] - _MARKS_APART_S, initial=_LIMITS_S[mark][1])
    return float(earliest), float(latest)


def _median_mv(recording: Recording, time_s: Floats, onset_s: float) -> Floats:
    start, stop = (round(s * DRAWN_FS) for s in (time_s[0] - _MARGIN_S, time_s[-1] + _MARGIN_S))
    signal = Resampled.of(recording, DRAWN_FS, LOW_PASS_HZ).read(start, stop)
    position = time_s * DRAWN_FS - start
    reach = (round(s * DRAWN_FS) for s in (BEFORE_S, AFTER_S))
    at, onset = np.rint(position).astype(np.intp), position + onset_s * DRAWN_FS
    return quantile_of_known(levelled_beats(signal, DRAWN_FS, at, onset, *reach).swapaxes(1, 2))


def gain_mm_mv(
    beats: Sequence[DrawnBeat], lead: str, height_mm: float, qrs_share: float = 1.0
) -> tuple[float, float]:
    """The largest usual gain at which this lead of all `beats` fits, and the mV in the middle.

    Only `qrs_share` of the whole height has to fit, but all that lies outside the QRS.
    """
    whole: list[Floats] = [np.zeros(1)]
    flanks = whole.copy()
    for beat in (beat for beat in beats if lead in beat.waves_mv):
        time_s, mv = beat.between(lead, *beat.extent_s)
        onset_s, end_s = beat.marks_s[[Mark.QRS_ONSET, Mark.QRS_END]]
        whole.append(mv)
        flanks.append(mv[(time_s < onset_s) | ((time_s > end_s) & ~(time_s > beat.marks_s[-1]))])
    (low, high), (floor, ceiling) = (
        (float(np.nanmin(mv)), float(np.nanmax(mv))) for mv in map(np.concatenate, (whole, flanks))
    )
    needed_mv = max(qrs_share * (high - low), ceiling - floor)
    gain = next((gain for gain in _GAINS_MM_MV if gain * needed_mv <= height_mm), _GAINS_MM_MV[-1])
    reach_mv = height_mm / gain / 2
    return gain, min(max((low + high) / 2, ceiling - reach_mv), floor + reach_mv)


def extent_of(beats: Sequence[DrawnBeat]) -> tuple[float, float]:
    """The time that holds the waves and marks of them all."""
    firsts, lasts = zip(_LEAST_S, *(beat.extent_s for beat in beats), strict=True)
    return min(firsts), max(lasts)
