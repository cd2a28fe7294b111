"""The hourly table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group
from ecgviewer.core.recording import Recording
from ecgviewer.findings.episodes.episode import S_RUN_KINDS, V_RUN_KINDS, EpisodeKind, Episodes
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.intervals import Intervals


@dataclass(frozen=True)
class Hour:
    """An episode counts in the hour in which it starts."""

    start: int
    beats: int
    min_bpm: float | None
    mean_bpm: float | None
    max_bpm: float | None
    v_beats: int
    v_couplets: int
    #: At any rate.
    v_runs: int
    s_beats: int
    s_couplets: int
    s_runs: int
    pauses: int
    af_s: float
    not_analysed_s: float
    bradycardia_s: float


def hour_edges(recording: Recording) -> NDArray[np.int64]:
    """The first sample, each full hour (of the clock, if that is known), and the end."""
    start = recording.start_time
    past_s = start.minute * 60 + start.second + start.microsecond / 1e6 if start else 0
    hours = np.ceil(np.arange(3600 - past_s, recording.duration_s, 3600) * recording.fs)
    return np.concatenate([[0], hours, [recording.n_samples]]).astype(np.int64)


def beats_between(intervals: Intervals, group: Group, edges: NDArray[np.int64]) -> NDArray[np.intp]:
    """The number of beats of one group between each two of `edges`."""
    return np.diff(np.searchsorted(intervals.sample.compress(intervals.group == int(group)), edges))


def hours_of(edges: NDArray[np.int64], heart_rate: HeartRate, accepted: Episodes) -> list[Hour]:
    intervals = heart_rate.intervals
    start, stop = edges[:-1], edges[1:]

    def begun(*kinds: EpisodeKind) -> NDArray[np.intp]:
        return np.diff(np.searchsorted(np.sort(accepted.of_kind(*kinds).start), edges))

    af = accepted.of_kind(EpisodeKind.AF).ranges - intervals.not_analysed
    columns = [
        start,
        np.diff(np.searchsorted(intervals.sample, edges)),
        *(np.where(np.isnan(bpm), np.array(None), bpm) for bpm in heart_rate.trend(edges)),
        beats_between(intervals, Group.V, edges),
        begun(EpisodeKind.V_COUPLET),
        begun(*V_RUN_KINDS),
        beats_between(intervals, Group.S, edges),
        begun(EpisodeKind.S_COUPLET),
        begun(*S_RUN_KINDS),
        begun(EpisodeKind.PAUSE),
        af.overlap(start, stop) / intervals.fs,
        intervals.not_analysed.overlap(start, stop) / intervals.fs,
        accepted.of_kind(EpisodeKind.BRADYCARDIA).ranges.overlap(start, stop) / intervals.fs,
    ]
    return [Hour(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
