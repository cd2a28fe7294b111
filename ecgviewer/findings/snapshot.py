"""A review at one moment, and everything that follows from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import ByIdentity, Memo, is_cached, primed, with_cached
from ecgviewer.core.median_beats import UsualMarks
from ecgviewer.core.method import Method
from ecgviewer.core.notes import Notes, Status, TimedNote
from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import SECOND_DEGREE, Reading, Rhythm
from ecgviewer.core.signature import PreRead, Signature
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.core.waves import Waves
from ecgviewer.findings.episodes.episode import Episode, Episodes
from ecgviewer.findings.episodes.search import EpisodeFinder
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.intervals import Intervals, intervals_of
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.provenance import Provenance
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.corrections import Corrections
from ecgviewer.findings.rhythms.finder import SpellFinder
from ecgviewer.findings.rhythms.runs import RunFinder
from ecgviewer.findings.rhythms.sources import LONGEST_TAIL_S, Sources
from ecgviewer.findings.rhythms.spells import Spells
from ecgviewer.findings.rhythms.timeline import Timeline, timeline_of
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.templates import Template, templates_of
from ecgviewer.findings.trends.reasons import Labels
from ecgviewer.findings.trends.st_episodes import with_st_episodes
from ecgviewer.findings.trends.trends import Trends, TrendSource
from ecgviewer.findings.waves.conduction import Conduction, ConductionFinder
from ecgviewer.findings.waves.pacing import Pacing, pacing_of
from ecgviewer.findings.words.figures import SignedFigures


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A review at one moment, with its findings. It never changes, so any thread may read it."""

    recording: Recording
    beats: Beats
    spans: tuple[Span, ...] = ()
    thresholds: Thresholds = field(default_factory=Thresholds)
    verdicts: tuple[Judgement, ...] = ()
    notes: Notes = field(default_factory=Notes)
    model: str = ""
    retrained: bool = False
    reviewers: tuple[str, ...] = ()
    status: Status = Status.NEW
    #: As in `Analysis`; None if the signal was not judged.
    lead_usable: NDArray[np.bool_] | None = None
    #: Open leads that the analysis was not given. Their rows of `lead_usable` are a guess.
    unjudged_leads: tuple[str, ...] = ()
    method: Method | None = None
    #: As in `Analysis`.
    warnings: tuple[str, ...] = ()
    #: None if they were not looked for. `wave_rows` is each beat's row in them, or -1.
    waves: Waves | None = None
    wave_rows: NDArray[np.intp] | None = None
    #: None if the analysis made no median beats.
    trend_source: TrendSource | None = None
    usual_marks: UsualMarks | None = None
    #: Where an answer about a like stretch has ruled out second-degree block.
    without_block: Ranges = field(default_factory=Ranges)
    #: None if the analysis did not read the rhythms.
    reading: Reading | None = None
    corrections: Corrections = field(default_factory=Corrections)
    #: The time whose rhythm has been answered, marked, judged or imported.
    settled: Ranges = field(default_factory=Ranges)
    #: Of a finished review.
    signed: SignedFigures | None = None
    signed_episodes: Episodes | None = None
    #: If those are lost, a sentence that says so.
    unsigned: str = ""
    #: None unless the review is signed as it stands.
    signature: Signature | None = None
    #: The last signature before that. The report is an amendment of its version.
    replaces: Signature | None = None
    pre_read: PreRead | None = None
    #: Of the same patient's last recording before this one.
    previous: MainFigures | None = None

    def reuse(self, earlier: "Snapshot") -> None:
        """Take over what `earlier` has worked out, as far as the edits since cannot change it."""
        if not self._timed_as(earlier):
            return
        with_cached(self, earlier, "marked", "beat_waves", "pacing")
        with_cached(self, earlier, "_conduction_finder", "_in_blocks")
        with_cached(self, earlier, "_run_finder", "_spell_finder", "_episode_finder")
        if is_cached(earlier, "intervals"):
            primed(self, intervals=earlier.intervals.relabelled(self.beats))
        if is_cached(earlier, "heart_rate"):
            rate = replace(earlier.heart_rate, intervals=self.intervals)
            primed(self, heart_rate=with_cached(rate, earlier.heart_rate, "sample"))

    def _timed_as(self, other: "Snapshot") -> bool:
        """Whether the two have the same beats, waves and marks, whatever their labels."""
        return (
            self.recording is other.recording
            and self.waves is other.waves
            and self.reading is other.reading
            and (self.lead_usable is None) == (other.lead_usable is None)
            and (self.spans, self.verdicts) == (other.spans, other.verdicts)
            and self.thresholds == other.thresholds
            and np.array_equal(self.beats.sample, other.beats.sample)
            and np.array_equal(self.wave_rows, other.wave_rows)  # type: ignore[arg-type]
        )

    @cached_property
    def marked(self) -> MarkedTime:
        return MarkedTime.of(self.spans, self.verdicts, self.recording.n_samples)

    @cached_property
    def intervals(self) -> Intervals:
        fs, n_samples = self.recording.fs, self.recording.n_samples
        pause_s = self.thresholds.shortest_pause_s
        judged, tail_s = self.lead_usable is not None, LONGEST_TAIL_S if self.reading else 0
        return intervals_of(
            self.beats, self.spans, self.verdicts, fs, n_samples, pause_s, judged, tail_s
        )

    @cached_property
    def heart_rate(self) -> HeartRate:
        return HeartRate.of(self.intervals, int(self.thresholds.rate_intervals))

    @cached_property
    def beat_waves(self) -> Waves | None:
        """`waves` with a row for each of `beats`, NaN for one that the detector did not find."""
        if self.waves is None or self.wave_rows is None:
            return self.waves
        qrs, t = (
            np.vstack([marks, np.full(3, np.nan)]) for marks in (self.waves.qrs, self.waves.t)
        )
        return replace(self.waves, qrs=qrs[self.wave_rows], t=t[self.wave_rows])

    @cached_property
    def conduction(self) -> Conduction | None:
        """The conduction, with the blocked P waves of the blocks that were read or named."""
        if (found := self._paired_waves) is None:
            return None
        second, complete = Ranges(), self._sources.named[SpanKind.AV_BLOCK_3]
        for each in self._spells:
            if each.rhythm in SECOND_DEGREE and each.typed:
                second |= each.time
            elif each.rhythm == Rhythm.COMPLETE_BLOCK and self.reading:
                complete |= each.time
        # Where the reader has found no block, a P wave that seems blocked is the detector's guess.
        whole = Ranges.merged([0], [self.recording.n_samples])
        known = whole if self.reading else self.corrections.named_time
        where = (second, complete, known - second - complete)
        return self._in_blocks.get((ByIdentity(found), where), lambda: found.within(*where))

    @cached_property
    def _in_blocks(self) -> Memo[Conduction]:
        return Memo()

    @cached_property
    def _paired_waves(self) -> Conduction | None:
        """The conduction as the waves alone show it."""
        if self._conduction_finder is None:
            return None
        found = self._conduction_finder.conduction(self.intervals.group)
        second = found.second_degree
        denied = second.take(
            self.without_block.overlap(second.start, second.stop) == second.lengths
        )
        if not denied:
            return found
        blocked = found.blocked[~denied.contains(found.blocked)]
        return replace(found, second_degree=second - denied, blocked=blocked)

    @cached_property
    def _conduction_finder(self) -> ConductionFinder | None:
        if self.waves is None:
            return None
        marked = self.marked
        unjudged = marked.left_out | marked.without_s | marked.vt | self.intervals.not_analysed
        return ConductionFinder(self.intervals, self.waves, unjudged, self.recording.n_samples)

    @cached_property
    def pacing(self) -> Pacing | None:
        """The pacing of each row of `intervals`."""
        if self.waves is None:
            return None
        intervals, spikes = self.intervals, self.waves.spikes.astype(np.int64)
        unjudged = intervals.not_analysed | intervals.vf
        return pacing_of(spikes, intervals.sample, unjudged, intervals.fs, self.recording.n_samples)

    @cached_property
    def episodes(self) -> Episodes:
        """All episodes, the rejected ones too, with the most serious first."""
        if self.signed_episodes is not None or self.trends is None:
            return self._rhythm_episodes
        return with_st_episodes(self._rhythm_episodes, self.trends, self.thresholds, self.verdicts)

    @cached_property
    def trends(self) -> Trends | None:
        """PR, QRS, QT and ST through the recording; None if they were not looked for."""
        source, conduction, pacing = self.trend_source, self.conduction, self.pacing
        if not (source and conduction and pacing) or self.wave_rows is None:
            return None
        rhythms = self._rhythm_episodes.accepted
        labels = Labels(self.beats, self.wave_rows, self.intervals, conduction, pacing, rhythms)
        return source.trends(labels, self.usual_marks, self.recording.n_samples)

    @cached_property
    def _rhythm_episodes(self) -> Episodes:
        """The episodes before ST shifts are sought, which depend on these."""
        if self.signed_episodes is not None:
            return self.signed_episodes
        given = replace(self._sources, conduction=self.conduction)
        return self._episode_finder.episodes(given, self._spells, self.heart_rate, self.pacing)

    @cached_property
    def rhythms(self) -> Timeline:
        """What governs the ventricles at each moment. It has the same spells as the episodes."""
        intervals = self.intervals
        lost = intervals.unreadable | (intervals.not_analysed - self.corrections.named_time)
        return timeline_of(self._sources, self._spells, self.reading, lost)

    @cached_property
    def governing(self) -> Timeline:
        """`rhythms` as if all could be read: a rhythm that is known to go on through noise does."""
        return timeline_of(self._sources, self._spells, self.reading, Ranges())

    @cached_property
    def uncompared(self) -> Ranges:
        """Where a wide rhythm had no conducted beat to be compared with, and nobody has looked."""
        if self.reading is None:
            return Ranges()
        found = Ranges.merged(*self.reading.uncompared.reshape(-1, 2).T)
        left = found - self.settled - self.marked.left_out
        undecided = left.counts(self.beats.sample[~self.beats.decided]) if left else 0
        return self._sources.with_a_run(left.take(2 * undecided > left.counts(self.beats.sample)))

    @cached_property
    def _spells(self) -> list[Spells]:
        return self._spell_finder.spells(self._sources)

    @cached_property
    def _spell_finder(self) -> SpellFinder:
        return SpellFinder(self.beats, self.marked, read=self.reading is not None)

    @cached_property
    def _sources(self) -> Sources:
        return Sources(
            self.beats,
            self.intervals,
            self._run_finder.runs(self.beats, self.intervals, self.pacing),
            self.marked,
            self._paired_waves,
            self.corrections,
            self.thresholds,
            self.verdicts,
            self.recording.n_samples,
        )

    @cached_property
    def _run_finder(self) -> RunFinder:
        return RunFinder(self.thresholds, self.marked.without_s)

    @cached_property
    def _episode_finder(self) -> EpisodeFinder:
        return EpisodeFinder()

    @cached_property
    def templates(self) -> list[Template]:
        """Of the beats that count: none in unreadable time or VF."""
        return templates_of(self.beats, self.intervals.counted)

    @cached_property
    def summary(self) -> Summary:
        review = Provenance.of(
            self.beats,
            self.episodes,
            model=self.model,
            retrained=self.retrained,
            status=self.status,
            reviewers=self.reviewers,
        )
        accepted = self.episodes.accepted
        return Summary(
            self.recording,
            self.beats,
            self.heart_rate,
            accepted,
            self.thresholds,
            review,
            self.lead_usable,
            self.unjudged_leads,
            self.method,
            self.signed,
            self.conduction,
            self.pacing,
            self.warnings,
            self.trends,
            self.rhythms,
            self.reading is not None,
            self.uncompared,
            self.unsigned,
            self.notes,
            self.marked,
        )

    @property
    def diary(self) -> list[TimedNote]:
        """The reviewer's entries and the recorder's own event marks, in time order."""
        marks = (TimedNote(event.sample, event.text) for event in self.recording.events)
        return sorted({*self.notes.diary, *marks})

    def span_of(self, episode: Episode) -> Span | None:
        """The span behind an episode, to resize it; None if the episode comes from labels alone."""
        kinds = (episode.block_type.mark_kind,) if episode.block_type else episode.kind.span_kinds
        overlapping = (
            span
            for span in self.spans
            if span.kind in kinds and span.start < episode.stop and span.stop > episode.start
        )
        return max(overlapping, key=lambda span: span.stop - span.start, default=None)
