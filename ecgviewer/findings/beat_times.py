"""What follows from the times of the beats, whatever their labels. Most edits leave it true."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import Memo, are_equal
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import Span
from ecgviewer.core.waves import Waves
from ecgviewer.findings.episodes.search import EpisodeFinder
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.intervals import Intervals, intervals_of
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.rhythms.finder import SpellFinder
from ecgviewer.findings.rhythms.runs import RunFinder
from ecgviewer.findings.rhythms.sources import LONGEST_TAIL_S
from ecgviewer.findings.waves.conduction import Conduction, ConductionFinder
from ecgviewer.findings.waves.pacing import Pacing, pacing_of


@dataclass(frozen=True, eq=False)
class BeatTimes:
    """Shared by all snapshots that differ only in labels. Its fields are as in `Snapshot`."""

    recording: Recording
    #: With the labels of the first of those snapshots, as are `intervals` and `heart_rate`.
    beats: Beats
    spans: tuple[Span, ...]
    verdicts: tuple[Judgement, ...]
    thresholds: Thresholds
    waves: Waves | None
    wave_rows: NDArray[np.intp] | None
    #: Whether the analysis judged the signal's quality, and whether it read the rhythms.
    judged: bool
    read: bool

    def __eq__(self, other: object) -> bool:
        """Whether the two have the same beats, waves and marks, whatever their labels."""
        return (
            isinstance(other, BeatTimes)
            and self.recording is other.recording
            and self.waves is other.waves
            and (self.judged, self.read) == (other.judged, other.read)
            and (self.spans, self.verdicts) == (other.spans, other.verdicts)
            and self.thresholds == other.thresholds
            and are_equal(self.beats.sample, other.beats.sample)
            and are_equal(self.wave_rows, other.wave_rows)
        )

    @cached_property
    def marked(self) -> MarkedTime:
        return MarkedTime.of(self.spans, self.verdicts, self.recording.n_samples)

    @cached_property
    def intervals(self) -> Intervals:
        fs, n_samples = self.recording.fs, self.recording.n_samples
        pause_s, tail_s = self.thresholds.shortest_pause_s, LONGEST_TAIL_S * self.read
        return intervals_of(
            self.beats, self.spans, self.verdicts, fs, n_samples, pause_s, self.judged, tail_s
        )

    @cached_property
    def heart_rate(self) -> HeartRate:
        return HeartRate.of(self.intervals, int(self.thresholds.rate_intervals))

    @cached_property
    def beat_waves(self) -> Waves | None:
        if self.waves is None or self.wave_rows is None:
            return self.waves
        qrs, t = (
            np.vstack([marks, np.full(3, np.nan)]).take(self.wave_rows, axis=0)
            for marks in (self.waves.qrs, self.waves.t)
        )
        return replace(self.waves, qrs=qrs, t=t)

    @cached_property
    def pacing(self) -> Pacing | None:
        if self.waves is None:
            return None
        intervals, spikes = self.intervals, self.waves.spikes.astype(np.int64)
        unjudged = intervals.not_analysed | intervals.vf
        return pacing_of(spikes, intervals.sample, unjudged, intervals.fs, self.recording.n_samples)

    # Each of the rest keeps its last results, and works again only where labels have changed.

    @cached_property
    def conduction_finder(self) -> ConductionFinder | None:
        if self.waves is None:
            return None
        marked = self.marked
        unjudged = marked.left_out | marked.without_s | marked.vt | self.intervals.not_analysed
        return ConductionFinder(self.intervals, self.waves, unjudged, self.recording.n_samples)

    @cached_property
    def conduction_in_blocks(self) -> Memo[Conduction]:
        return Memo()

    @cached_property
    def run_finder(self) -> RunFinder:
        return RunFinder(self.thresholds, self.marked.without_s)

    @cached_property
    def spell_finder(self) -> SpellFinder:
        return SpellFinder(self.beats, self.marked, read=self.read)

    @cached_property
    def episode_finder(self) -> EpisodeFinder:
        return EpisodeFinder()
