"""A review at one moment, and everything that follows from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.core.median_beats import UsualMarks
from ecgviewer.core.method import Method
from ecgviewer.core.notes import Notes, Status, TimedNote
from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import SECOND_DEGREE, Reading, Rhythm
from ecgviewer.core.signature import PreRead, Signature
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.core.waves import Waves
from ecgviewer.findings.beat_times import BeatTimes
from ecgviewer.findings.episodes.episode import Episode, Episodes
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.provenance import Provenance
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.corrections import Corrections
from ecgviewer.findings.rhythms.sources import Sources
from ecgviewer.findings.rhythms.spells import Spells
from ecgviewer.findings.rhythms.timeline import Timeline, timeline_of
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.templates import Template, templates_of
from ecgviewer.findings.trends.reasons import Labels
from ecgviewer.findings.trends.st_episodes import with_st_episodes
from ecgviewer.findings.trends.trends import Trends, TrendSource
from ecgviewer.findings.waves.conduction import Conduction
from ecgviewer.findings.waves.pacing import Pacing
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
    #: The `BeatTimes` that were last needed. The snapshots of one review share it.
    last_times: Memo[BeatTimes] = field(default_factory=Memo, repr=False)

    @cached_property
    def _times(self) -> BeatTimes:
        own = BeatTimes(
            self.recording,
            self.beats,
            self.spans,
            self.verdicts,
            self.thresholds,
            self.waves,
            self.wave_rows,
            judged=self.lead_usable is not None,
            read=self.reading is not None,
        )
        return self.last_times.get(own, lambda: own)

    @property
    def marked(self) -> MarkedTime:
        return self._times.marked

    @cached_property
    def intervals(self) -> Intervals:
        timed = self._times.intervals
        return replace(timed, group=self.beats.group[timed.counted])

    @cached_property
    def heart_rate(self) -> HeartRate:
        return replace(self._times.heart_rate, intervals=self.intervals)

    @property
    def beat_waves(self) -> Waves | None:
        """`waves` with a row for each of `beats`, NaN for one that the detector did not find."""
        return self._times.beat_waves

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
        memo = self._times.conduction_in_blocks
        return memo.get((ByIdentity(found), where), lambda: found.within(*where))

    @cached_property
    def _paired_waves(self) -> Conduction | None:
        """The conduction as the waves alone show it."""
        if (finder := self._times.conduction_finder) is None:
            return None
        found = finder.conduction(self.intervals.group)
        second = found.second_degree
        denied = second.take(
            self.without_block.overlap(second.start, second.stop) == second.lengths
        )
        if not denied:
            return found
        blocked = found.blocked[~denied.contains(found.blocked)]
        return replace(found, second_degree=second - denied, blocked=blocked)

    @property
    def pacing(self) -> Pacing | None:
        """The pacing of each row of `intervals`."""
        return self._times.pacing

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
        finder = self._times.episode_finder
        return finder.episodes(given, self._spells, self.heart_rate, self.pacing)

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
        return self._times.spell_finder.spells(self._sources)

    @cached_property
    def _sources(self) -> Sources:
        return Sources(
            self.beats,
            self.intervals,
            self._times.run_finder.runs(self.beats, self.intervals, self.pacing),
            self.marked,
            self._paired_waves,
            self.corrections,
            self.thresholds,
            self.verdicts,
            self.recording.n_samples,
        )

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
