"""Why a window gives no measurement, by the labels and marks as they stand."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import PACED_SYMBOLS, Group, is_one_of
from ecgviewer.core.median_beats import FEWEST_BEATS, Mark, MedianBeats
from ecgviewer.findings.episodes.episode import VT_KINDS, EpisodeKind, Episodes
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.conduction import Conduction
from ecgviewer.findings.waves.pacing import Pacing

Codes = NDArray[np.int8]
Mask = NDArray[np.bool_]

#: With a larger standard error, a shift of 0.1 mV cannot be told from none.
NOISY_MV = 0.035
#: A median is of normal beats while this share of its beats still are.
_STILL_NORMAL = 2 / 3
#: A rhythm that fills this share of a window is the window's.
_RHYTHM_SHARE = 0.25


class Reason(IntEnum):
    """The lower-case names are written to the JSON summary."""

    MEASURED = 0
    NOISE = 1
    PACED = 2
    FEW_NORMAL_BEATS = 3
    VENTRICULAR_RHYTHM = 4
    AV_BLOCK = 5
    AF = 6
    ATRIAL_FLUTTER = 7
    SVT = 8
    ATRIAL_PACING = 9
    NO_P_WAVE = 10
    PR_VARIES = 11
    NO_T_END = 12
    FAST_RATE = 13
    OTHER_QRS = 14
    NO_SIGNAL = 15

    @property
    def label(self) -> str:
        return _LABELS[self]


_LABELS = {
    Reason.MEASURED: "",
    Reason.NOISE: "noise",
    Reason.PACED: "paced beats",
    Reason.FEW_NORMAL_BEATS: "too few normal beats",
    Reason.VENTRICULAR_RHYTHM: "ventricular rhythm",
    Reason.AV_BLOCK: "AV block",
    Reason.AF: "atrial fibrillation",
    Reason.ATRIAL_FLUTTER: "atrial flutter",
    Reason.SVT: "SVT",
    Reason.ATRIAL_PACING: "atrial pacing",
    Reason.NO_P_WAVE: "no P wave visible",
    Reason.PR_VARIES: "PR not steady",
    Reason.NO_T_END: "no clear T end",
    Reason.FAST_RATE: "rate too fast",
    Reason.OTHER_QRS: "QRS unlike the usual",
    Reason.NO_SIGNAL: "no signal",
}


@dataclass(frozen=True, eq=False)
class Labels:
    """The review as it stands, as far as the measurements depend on it."""

    beats: Beats
    #: Each beat's row in the analysis, or -1.
    wave_rows: NDArray[np.intp]
    intervals: Intervals
    conduction: Conduction
    pacing: Pacing
    #: Without the rejected ones.
    episodes: Episodes


class Places:
    """Where the beats lie among the windows, which no label changes."""

    def __init__(self, medians: MedianBeats, edges: NDArray[np.int64], labels: Labels) -> None:
        intervals, members = labels.intervals, medians.member_row
        detected = labels.wave_rows[intervals.counted]
        # The last place takes the beats that the detector did not find.
        rows = np.full(max(detected.max(initial=0), members.max(initial=0)) + 2, len(intervals))
        rows[detected] = np.arange(len(intervals))
        self.edges = edges
        #: Each member's row in the `Intervals`, or else their length.
        self.member_row = rows[members]
        #: Each window's first member, and its first row in the `Intervals`.
        self.first_member = medians.member_sample.searchsorted(edges)
        self.first_row = intervals.sample.searchsorted(edges)


class Windows:
    """The reasons of each window. What only PR needs is worked out when it is asked for."""

    def __init__(self, medians: MedianBeats, places: Places, labels: Labels) -> None:
        self._medians, self._places, self._labels = medians, places, labels
        self._edges = places.edges
        intervals, beats = labels.intervals, labels.beats
        # A spike before a beat that the reviewer has called normal was not what caused it.
        self._paced = labels.pacing.ventricular & ~beats.decided[intervals.counted]
        unclassed = np.flatnonzero(intervals.group == int(Group.Q))
        if len(unclassed):
            symbols = beats.symbol[intervals.counted][unclassed]
            self._paced[unclassed[is_one_of(symbols, PACED_SYMBOLS)]] = True
        self._normal = (intervals.group == int(Group.N)) & ~self._paced
        #: For each window, how many of its median's beats are normal.
        self.normal_beats = self._members(self._normal)
        #: Why there is no median beat to measure at all.
        self.qrs = self._without_beat()
        #: Flutter waves hide the baseline and the end of the T wave.
        self.st = first_of(self.qrs, (self._in(EpisodeKind.ATRIAL_FLUTTER), Reason.ATRIAL_FLUTTER))

    def pr(self) -> Codes:
        labels, half = self._labels, self.normal_beats / 2
        seen = self._members(self._normal & labels.conduction.with_p_wave)
        return first_of(
            self.st,
            (self._in(EpisodeKind.AF), Reason.AF),
            (self._in(EpisodeKind.SVT), Reason.SVT),
            (self._in(EpisodeKind.AV_BLOCK_2, share=0), Reason.AV_BLOCK),
            (self._members(self._normal & labels.pacing.atrial) >= half, Reason.ATRIAL_PACING),
            (seen < np.maximum(half, FEWEST_BEATS), Reason.NO_P_WAVE),
            (np.isnan(self._medians.marks_s[:, Mark.P_ONSET]), Reason.PR_VARIES),
        )

    def qt(self) -> Codes:
        return first_of(self.st, (np.isnan(self._medians.marks_s[:, Mark.T_END]), Reason.NO_T_END))

    def _without_beat(self) -> Codes:
        intervals, members = self._labels.intervals, np.diff(self._places.first_member)
        too_few = self.normal_beats < np.maximum(_STILL_NORMAL * members, FEWEST_BEATS)
        first = self._places.first_row
        paced, normal = (_sums(each, first) for each in (self._paced, self._normal))
        others = np.diff(first) - normal - paced
        return first_of(
            np.zeros(len(members), np.int8),
            (self._in(EpisodeKind.VF, *VT_KINDS), Reason.VENTRICULAR_RHYTHM),
            (self._in(EpisodeKind.AV_BLOCK_3), Reason.AV_BLOCK),
            (too_few & (paced > 0) & (paced >= others), Reason.PACED),
            (too_few & self._covered(intervals.not_analysed), Reason.NOISE),
            (too_few & ((others > 0) | (normal < FEWEST_BEATS)), Reason.FEW_NORMAL_BEATS),
            (too_few | ~(self._medians.noise_mv < NOISY_MV).any(axis=1), Reason.NOISE),
        )

    def _members(self, where: Mask) -> NDArray[np.intp]:
        """How many of each median's beats are among these rows of the `Intervals`."""
        if not where.any():
            return np.zeros(len(self._edges) - 1, np.intp)
        members = np.append(where, False).take(self._places.member_row)
        return _sums(members, self._places.first_member)

    def _in(self, *kinds: EpisodeKind, share: float = _RHYTHM_SHARE) -> Mask:
        return self._covered(self._labels.episodes.of_kind(*kinds).ranges, share)

    def _covered(self, ranges: Ranges, share: float = _RHYTHM_SHARE) -> Mask:
        edges = self._edges
        if not ranges:
            return np.zeros(len(edges) - 1, bool)
        return ranges.overlap_between(edges) > share * np.diff(edges)


def first_of(reasons: Codes, *cases: tuple[Mask, Reason]) -> Codes:
    """`reasons`, and where that has none, the first of `cases` that holds."""
    for where, reason in cases:
        if where.any():
            reasons = np.where((reasons == 0) & where, np.int8(reason), reasons)
    return reasons


def _sums(mask: Mask, first: NDArray[np.intp]) -> NDArray[np.intp]:
    """How many are True from each of `first` to the next, the last of which is the end."""
    if not mask.any():
        return np.zeros(len(first) - 1, np.intp)
    sums = np.add.reduceat(np.append(mask, False), first, dtype=np.int32)[:-1]
    return np.where(np.diff(first) > 0, sums, 0)
