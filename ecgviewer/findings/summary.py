"""The figures of a recording: the one source for the window, the report and the JSON file."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.core.labels import BEAT_NAMES, Group, code_points, is_one_of
from ecgviewer.core.method import Method, Search
from ecgviewer.core.notes import Notes
from ecgviewer.core.patient import Sex
from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.days import Day, days_of, night_time, not_worn
from ecgviewer.findings.episodes.episode import (
    BLOCK_KINDS,
    VT_KINDS,
    Episode,
    EpisodeKind,
    Episodes,
)
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.hourly import Hour, hour_edges, hours_of
from ecgviewer.findings.hrv import Hrv, hrv_of, nn_intervals
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.provenance import Provenance
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.timeline import Timeline
from ecgviewer.findings.trends.flags import TrendFigures
from ecgviewer.findings.trends.positional import is_positional
from ecgviewer.findings.trends.st_episodes import shifts_by_lead
from ecgviewer.findings.trends.trends import Trends
from ecgviewer.findings.turbulence import Turbulence, deceleration_capacity_ms, turbulence_of
from ecgviewer.findings.v_shapes import VShape, v_shapes_of
from ecgviewer.findings.waves.conduction import SHORTEST_ESCAPE_S, Conduction
from ecgviewer.findings.waves.pacing import Pacing
from ecgviewer.findings.waves.sensing import PacingKinds, Sensing, pacing_kinds, sensing_of
from ecgviewer.findings.words.figures import SignedFigures

Mask = NDArray[np.bool_] | bool

#: P waves are visible at a beat if this many of those within as many beats have one.
_P_WAVE_REACH = 4
#: AF is diagnosed from this length (ESC); shorter spells are counted apart.
LASTING_AF_S = 30
#: AF episodes are counted by these lengths, in seconds. Device trials use 6 min and 24 h.
AF_LENGTHS_S = (LASTING_AF_S, 360, 3600, 86_400)
_NOT_SINUS = (
    EpisodeKind.AF,
    EpisodeKind.ATRIAL_FLUTTER,
    EpisodeKind.SVT,
    *VT_KINDS,
    *BLOCK_KINDS,
    EpisodeKind.JUNCTIONAL,
    EpisodeKind.PACED,
)


@dataclass(frozen=True)
class RateRange:
    min_bpm: float | None
    mean_bpm: float | None
    max_bpm: float | None


@dataclass(frozen=True, eq=False)
class Summary:
    """Each figure is worked out when it is first asked for."""

    recording: Recording
    beats: Beats
    heart_rate: HeartRate
    #: Without the rejected ones.
    episodes: Episodes
    thresholds: Thresholds
    review: Provenance
    lead_usable: NDArray[np.bool_] | None
    unjudged_leads: tuple[str, ...]
    #: None if the signal was not analysed.
    method: Method | None
    signed: SignedFigures | None
    #: None if P waves and spikes were not looked for.
    conduction: Conduction | None
    pacing: Pacing | None
    #: Of the analysis.
    warnings: tuple[str, ...]
    trends: Trends | None
    rhythms: Timeline
    #: Whether the analysis looked for all fifteen.
    rhythms_read: bool
    #: Where a wide rhythm had no conducted beat to be compared with, and nobody has looked.
    uncompared: Ranges
    #: Of a finished review whose signed figures are lost, a sentence that says so.
    unsigned: str
    notes: Notes
    marked: MarkedTime

    @property
    def rhythm_percent(self) -> dict[Rhythm | None, float]:
        """Each rhythm's share of the time that could be read, the largest first.

        None stands for the wide rhythm that nobody has named, which does not count as sinus.
        """
        totals: dict[Rhythm | None, int] = {}
        totals.update(self.rhythms.totals.items())
        totals.pop(Rhythm.UNREADABLE, None)
        if wide := (self.uncompared & self.rhythms.ranges(Rhythm.SINUS)).total:
            totals |= {None: wide, Rhythm.SINUS: totals[Rhythm.SINUS] - wide}
        largest = sorted(totals.items(), key=lambda each: -each[1])
        return {rhythm: 100 * time / sum(totals.values()) for rhythm, time in largest if time}

    @cached_property
    def ventricular_escapes(self) -> int:
        """The beats labelled so, and the late V beats of a complete block that was read."""
        escapes, blocks = self.symbol_counts.get("E", 0), self.rhythms.ranges(Rhythm.COMPLETE_BLOCK)
        if not (self.rhythms_read and blocks):
            return escapes
        intervals = self.intervals
        late = blocks.contains(intervals.sample) & (
            intervals.rr >= SHORTEST_ESCAPE_S * intervals.fs
        )
        return escapes + int(np.count_nonzero(late & is_one_of(self._symbol, "V")))

    def other_st_leads(self, episode: Episode) -> list[str]:
        """Those that an ST shift shows in, beside the one in which it is largest."""
        shifts = shifts_by_lead(episode, self.trends, self.thresholds)
        return list(dict.fromkeys(each.lead for each in shifts if each.lead != episode.lead))

    @cached_property
    def st_shifts(self) -> tuple[Episodes, Episodes]:
        """The ST episodes that posture does not explain, and the positional ones."""
        shifts = self.episodes.of_kind(EpisodeKind.ST_SHIFT)
        positional = np.array([is_positional(each, self.trends) for each in shifts], bool)
        return shifts.take(~positional), shifts.take(positional)

    @cached_property
    def af_by_length(self) -> tuple[Episodes, Episodes]:
        """The AF that lasts `LASTING_AF_S` or more, and the shorter spells."""
        af = self.episodes.of_kind(EpisodeKind.AF)
        lasting = af.stop - af.start >= LASTING_AF_S * self.recording.fs
        return af.take(lasting), af.take(~lasting)

    @cached_property
    def trend_figures(self) -> TrendFigures | None:
        return TrendFigures.of(self.trends, self.own_thresholds) if self.trends else None

    @property
    def own_thresholds(self) -> Thresholds:
        """The thresholds, with the QTc limit of this patient's sex."""
        male = self.notes.patient.known_sex == Sex.MALE
        return self.thresholds.for_a_man() if male else self.thresholds

    @property
    def age_years(self) -> int | None:
        """The patient's age on the day of the recording, or today if that is not known."""
        start = self.recording.start_time
        day = start.date() if start and start.date() != UNKNOWN_DATE else date.today()
        return self.notes.patient.age_on(day)

    @property
    def intervals(self) -> Intervals:
        return self.heart_rate.intervals

    @property
    def start(self) -> str | None:
        """ISO 8601; only the time of day if the file gives no date."""
        start = self.recording.start_time
        if start is None:
            return None
        return (start.time() if start.date() == UNKNOWN_DATE else start).isoformat()

    @property
    def total_beats(self) -> int:
        """Outside unreadable time and VF, as in every other figure."""
        return len(self.intervals)

    @property
    def beats_left_out(self) -> int:
        return len(self.intervals.counted) - self.total_beats

    @cached_property
    def counts(self) -> dict[Group, int]:
        return {group: int(np.count_nonzero(self.intervals.group == int(group))) for group in Group}

    @cached_property
    def symbol_counts(self) -> dict[str, int]:
        """Of the labels that occur."""
        symbols = code_points(self._symbol)
        others = symbols.compress(symbols != ord("N"))
        counts = np.bincount(others, minlength=128).tolist()
        counts[ord("N")] = len(symbols) - len(others)
        return {symbol: counts[ord(symbol)] for symbol in BEAT_NAMES if counts[ord(symbol)]}

    @property
    def paced_beats(self) -> int:
        if not self.counts[Group.Q]:  # the status bar asks after every edit
            return 0
        return sum(self.symbol_counts.get(symbol, 0) for symbol in "/f")

    @property
    def paced_percent(self) -> float:
        return 100 * self.paced_beats / max(self.total_beats, 1)

    @property
    def mostly_paced(self) -> bool:
        """A paced ventricle beats on time, whatever the atria and the AV node do."""
        return self.paced_percent > 50

    @cached_property
    def s_beats_in_af(self) -> int:
        """The S beats within AF or flutter, which count as no single, couplet or run."""
        ranges = self.episodes.of_kind(EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER).ranges
        groups = self.intervals.group[ranges.contains(self.intervals.sample)]
        return int(np.count_nonzero(groups == int(Group.S)))

    @property
    def af_assessed(self) -> bool:
        """Whether AF was found, or else would have been."""
        if self.mostly_paced:
            return EpisodeKind.AF in self.episodes.kinds
        return Search.AF not in self.not_looked_for

    @property
    def not_looked_for(self) -> list[Search]:
        """What the analysis did not search for, and nobody has marked."""
        known = {*(self.method.looked_for if self.method else ()), *self.episodes.kinds}
        known |= {Search.AV_BLOCK} if known & {*BLOCK_KINDS} else set()
        return [search for search in Search if search not in known]

    @cached_property
    def p_waves_visible_percent(self) -> float | None:
        """Of the recording, the time in which AV block would have been seen."""
        if self.conduction is None:
            return None
        intervals, blocks = self.intervals, self.episodes.of_kind(*BLOCK_KINDS).ranges
        seen = self.conduction.with_p_wave | blocks.contains(intervals.sample)
        near = np.zeros(len(seen), np.int8)
        padded = np.pad(seen, _P_WAVE_REACH, "symmetric") if len(seen) else seen
        for shift in range(2 * _P_WAVE_REACH + 1):
            near += padded[shift : shift + len(seen)]
        visible = intervals.rr @ (near >= _P_WAVE_REACH) / max(intervals.rr.sum(), 1)
        return float(100 * visible * self.analysed_s / self.recording.duration_s)

    @property
    def capture_assessed(self) -> bool:
        """Whether there is pacing, and its spikes show, so that one with no beat would."""
        spikes = len(self.pacing.spikes) if self.pacing else 0
        return spikes > 0 and spikes >= self.paced_beats / 2

    @cached_property
    def af_rate(self) -> RateRange:
        """The ventricular response."""
        return self._rate_within(self.episodes.of_kind(EpisodeKind.AF).ranges)

    @cached_property
    def sinus_rates(self) -> dict[str, RateRange]:
        """Between normal beats in sinus rhythm: "all", and by "day" and "night" of the clock."""
        sinus = self.rhythms.ranges(Rhythm.SINUS) - self.uncompared
        pauses = self.episodes.of_kind(EpisodeKind.PAUSE)
        sinus -= Ranges.merged(pauses.start + 1, pauses.stop + 1)
        night = night_time(self.recording)
        parts = (Ranges(), Ranges()) if night is None else (sinus - night, sinus & night)
        normal = self.intervals.group == int(Group.N)
        normal &= np.append(True, normal[:-1])[: len(normal)]
        windows = self.heart_rate.wholly_among(normal)
        rates = (self._rate_within(each, normal, windows) for each in (sinus, *parts))
        return dict(zip(("all", "day", "night"), rates, strict=True))

    def _rate_within(self, ranges: Ranges, rows: Mask = True, windows: Mask = True) -> RateRange:
        """Among these `rows` of the `intervals`, and these `windows` of the `heart_rate`."""
        if not ranges:
            return RateRange(None, None, None)
        rate = self.heart_rate
        bpm = rate.bpm.compress(rate.wholly_within(ranges) & windows)
        low, high = (float(bpm.min()), float(bpm.max())) if len(bpm) else (None, None)
        return RateRange(low, rate.mean_within(ranges, rows), high)

    @cached_property
    def longest_rr(self) -> tuple[int, int] | None:
        """The start and stop of the longest interval.

        A pause that ends in noise counts as far as it is seen.
        """
        intervals, pause = self.intervals, self.episodes.of_kind(EpisodeKind.PAUSE).longest
        found = [(pause.start, pause.stop)] if pause else []
        if intervals.rr.any():
            row = int(intervals.rr.argmax())
            found.append((int(intervals.sample[row - 1]), int(intervals.sample[row])))
        return max(found, key=lambda each: each[1] - each[0], default=None)

    @cached_property
    def v_shapes(self) -> list[VShape]:
        return v_shapes_of(self.beats, self.intervals)

    @cached_property
    def pacing_kinds(self) -> PacingKinds:
        return pacing_kinds(self._symbol, self.pacing)

    @cached_property
    def sensing(self) -> Sensing:
        return sensing_of(self.intervals, self._symbol, self.pacing, self.notes.layout.pacemaker)

    @cached_property
    def _symbol(self) -> NDArray[np.str_]:
        """Of each row of the `intervals`."""
        return self.beats.symbol[self.intervals.counted]

    @cached_property
    def af_lengths(self) -> list[Episodes]:
        """The AF episodes under each of `AF_LENGTHS_S`, and last the longer ones."""
        af = self.episodes.of_kind(EpisodeKind.AF)
        classes = np.digitize((af.stop - af.start) / self.recording.fs, AF_LENGTHS_S)
        return [af.take(classes == number) for number in range(len(AF_LENGTHS_S) + 1)]

    @cached_property
    def days(self) -> list[Day]:
        return days_of(self.recording, self.heart_rate, self.episodes)

    @property
    def worn_s(self) -> float:
        off = not_worn(self.intervals.not_analysed, self.recording.fs)
        return (self.recording.n_samples - off.total) / self.recording.fs

    def burden_percent(self, group: Group) -> float:
        """Of the beats."""
        return 100 * self.counts[group] / max(self.total_beats, 1)

    @property
    def not_analysed_s(self) -> float:
        return self.intervals.not_analysed.total / self.recording.fs

    @property
    def analysed_s(self) -> float:
        return (self.recording.n_samples - self.intervals.not_analysed.total) / self.recording.fs

    @cached_property
    def lead_usable_percent(self) -> dict[str, float]:
        """Empty if the signal was not judged."""
        if self.lead_usable is None or not self.lead_usable.size:
            return {}
        return {
            lead: float(100 * np.count_nonzero(usable) / len(usable))
            for lead, usable in zip(self.recording.leads, self.lead_usable, strict=False)
            if lead not in self.unjudged_leads
        }

    @property
    def slowest(self) -> Episode | None:
        return self.episodes.of_kind(EpisodeKind.SLOWEST).slowest

    @property
    def fastest(self) -> Episode | None:
        return self.episodes.of_kind(EpisodeKind.FASTEST).fastest

    def time_in_s(self, *kinds: EpisodeKind) -> float:
        """The analysed time that episodes of these kinds take up."""
        return self.time_of_s(self.episodes.of_kind(*kinds))

    def time_of_s(self, episodes: Episodes) -> float:
        return (episodes.ranges - self.intervals.not_analysed).total / self.recording.fs

    def time_in_percent(self, *kinds: EpisodeKind) -> float:
        """Of the analysed time."""
        return 100 * self.time_in_s(*kinds) / self.analysed_s if self.analysed_s else 0.0

    @cached_property
    def hours(self) -> list[Hour]:
        return hours_of(hour_edges(self.recording), self.heart_rate, self.episodes)

    @cached_property
    def all_hours(self) -> Hour:
        """The whole recording as one row of the hourly table."""
        return hours_of(np.array([0, self.recording.n_samples]), self.heart_rate, self.episodes)[0]

    @cached_property
    def hrv(self) -> Hrv:
        return hrv_of(self.intervals, self._is_nn)

    @cached_property
    def turbulence(self) -> Turbulence:
        return turbulence_of(self.intervals, self._sinus_beats)

    @cached_property
    def deceleration_capacity_ms(self) -> float | None:
        return deceleration_capacity_ms(self.intervals, self._is_nn)

    @cached_property
    def _is_nn(self) -> NDArray[np.bool_]:
        return nn_intervals(self.intervals, self._sinus_beats)

    @cached_property
    def _sinus_beats(self) -> NDArray[np.bool_]:
        elsewhere = self.episodes.of_kind(*_NOT_SINUS).ranges | self.uncompared
        if self.conduction:  # the beat after a blocked premature P wave ends no sinus interval
            beats, early = self.intervals.sample, self.conduction.blocked_premature
            after = beats.take(beats.searchsorted(early), mode="clip") if len(beats) else early
            elsewhere |= Ranges.merged(after, after + 1)
        return (self.intervals.group == int(Group.N)) & ~elsewhere.contains(self.intervals.sample)
