"""Finding every episode in the labels and spans as they stand."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.caching import Kept
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import Span, SpanKind, runs_of
from ecgviewer.findings.episodes.ectopy import Ectopy
from ecgviewer.findings.episodes.episode import (
    BLOCK_KINDS,
    COUNTED_ONLY,
    KINDS,
    ROW,
    EpisodeKind,
    Episodes,
    joined_rows,
)
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement, rejected, verdict_codes
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.conduction import Conduction
from ecgviewer.findings.waves.pacing import Pacing

#: Ventricular tachycardia of this length is urgent, whatever counts as sustained.
URGENT_VT_S = 10.0

_WITHOUT_BEATS = {EpisodeKind.PAUSE, EpisodeKind.NO_CAPTURE, EpisodeKind.NOT_ANALYSED}


Tables = dict[EpisodeKind, NDArray[np.void]]


class EpisodeFinder:
    """For beats at fixed times. It searches again only for the kinds that new labels can change."""

    def __init__(
        self, spans: Sequence[Span], thresholds: Thresholds, verdicts: Sequence[Judgement]
    ) -> None:
        self._spans, self._thresholds, self._verdicts = spans, thresholds, verdicts
        self._kept: defaultdict[object, Kept[Tables]] = defaultdict(Kept)

    def episodes(
        self, heart_rate: HeartRate, conduction: Conduction | None, pacing: Pacing | None
    ) -> Episodes:
        """Urgent episodes first, then by kind; within a kind the longest first."""

        def tables_of(add: Callable[[_Search], None]) -> Tables:
            given = (self._spans, self._thresholds, self._verdicts, conduction, pacing)
            add(search := _Search(heart_rate, *given))
            return search.found

        group, found = heart_rate.intervals.group, Tables()
        v, f, s = ((group == int(each)).tobytes() for each in (Group.V, Group.F, Group.S))
        for add, depends_on in (
            (_Search.add_blocks, conduction),
            (_Search.add_ventricular, (v, f)),
            (_Search.add_supraventricular, s),
            (_Search.add_pauses_and_gaps, conduction),
            (_Search.add_rates, None),
        ):
            found |= self._kept[add].get(depends_on, partial(tables_of, add))
        tables = [found[kind] for kind in KINDS]
        urgent = [table[table["urgent"]] for table in tables if table["urgent"].any()]
        others = [table[~table["urgent"]] if table["urgent"].any() else table for table in tables]
        return Episodes(joined_rows(urgent + others), heart_rate.intervals.fs)


class _Search:
    def __init__(
        self,
        heart_rate: HeartRate,
        spans: Sequence[Span],
        thresholds: Thresholds,
        verdicts: Sequence[Judgement],
        conduction: Conduction | None,
        pacing: Pacing | None,
    ) -> None:
        self._conduction, self._pacing = conduction, pacing
        self._heart_rate, self._intervals = heart_rate, heart_rate.intervals
        self._spans, self._thresholds, self._verdicts = spans, thresholds, verdicts
        self._fs = self._intervals.fs
        self.found = Tables()

    def add_blocks(self) -> None:
        found, pacing, marked = self._conduction, self._pacing, self._marked
        second, third = (found.second_degree, found.third_degree) if found else (Ranges(), Ranges())
        # Where the reviewer has named the degree, that stands.
        said = Ranges.of((span for span in self._spans if span.by_reviewer), SpanKind.AV_BLOCK_2)
        third = _outside(third, said) | marked(SpanKind.AV_BLOCK_3)
        self._add(EpisodeKind.AV_BLOCK_3, third, urgent=True)
        self._add(EpisodeKind.AV_BLOCK_2, _outside(second, third) | marked(SpanKind.AV_BLOCK_2))
        lost = (pacing.no_capture if pacing else Ranges()) | marked(SpanKind.NO_CAPTURE)
        self._add(
            EpisodeKind.NO_CAPTURE, lost, lost.lengths >= self._thresholds.urgent_pause_s * self._fs
        )
        self._add(EpisodeKind.ST_SHIFT, marked(SpanKind.ST_SHIFT))

    def add_ventricular(self) -> None:
        ectopy = Ectopy(self._intervals, Group.V, excluded=Ranges())
        slow, fast = ectopy.runs_by_rate(self._thresholds.vt_bpm)
        marked = self._intervals.marked_vt
        fast |= marked
        sustained = fast.lengths >= self._thresholds.sustained_s * self._fs
        brief = fast.take(~sustained)
        raised = Ranges.of((span for span in self._spans if not span.by_reviewer), SpanKind.VT)
        urgent = brief.lengths >= URGENT_VT_S * self._fs
        urgent |= raised.overlap(brief.start, brief.stop) > 0
        self._add(EpisodeKind.VF, self._intervals.vf, urgent=True)
        self._add(EpisodeKind.SUSTAINED_VT, fast.take(sustained), urgent=True)
        self._add(EpisodeKind.VT, brief, urgent=urgent)
        self._add(EpisodeKind.V_RUN, _outside(slow, marked))
        self._add(EpisodeKind.V_COUPLET, _outside(ectopy.couplets, marked))
        self._add(EpisodeKind.V_SINGLE, _outside(ectopy.singles, marked))
        cycles = self._thresholds.pattern_cycles
        bigeminy, trigeminy = self._marked(SpanKind.BIGEMINY), self._marked(SpanKind.TRIGEMINY)
        self._add(EpisodeKind.V_BIGEMINY, ectopy.pattern(2, cycles) | bigeminy)
        self._add(EpisodeKind.V_TRIGEMINY, ectopy.pattern(3, cycles) | trigeminy)

    def add_supraventricular(self) -> None:
        # No beat is premature while the atria fibrillate or flutter.
        excluded = Ranges()
        for kind, span_kind in (
            (EpisodeKind.AF, SpanKind.AF),
            (EpisodeKind.ATRIAL_FLUTTER, SpanKind.ATRIAL_FLUTTER),
        ):
            marked = self._marked(span_kind)
            self._add(kind, marked)
            excluded |= marked.take(~rejected(self._verdicts, kind, marked.start, marked.stop))
        ectopy = Ectopy(self._intervals, Group.S, excluded)
        slow, fast = ectopy.runs_by_rate(self._thresholds.svt_bpm)
        marked = self._marked(SpanKind.SVT)
        self._add(EpisodeKind.SVT, fast | marked)
        self._add(EpisodeKind.S_RUN, _outside(slow, marked))
        self._add(EpisodeKind.S_COUPLET, _outside(ectopy.couplets, marked))
        self._add(EpisodeKind.S_SINGLE, _outside(ectopy.singles, marked))
        self._add(EpisodeKind.S_BIGEMINY, ectopy.pattern(2, self._thresholds.pattern_cycles))
        self._add(EpisodeKind.S_TRIGEMINY, ectopy.pattern(3, self._thresholds.pattern_cycles))

    def add_pauses_and_gaps(self) -> None:
        start, stop = self._intervals.pause_start, self._intervals.pause_stop
        urgent = stop - start >= round(self._thresholds.urgent_pause_s * self._fs)
        self._add_rows(EpisodeKind.PAUSE, start, stop, urgent)
        self._add(EpisodeKind.NOT_ANALYSED, self._intervals.not_analysed)

    def add_rates(self) -> None:
        self._add(EpisodeKind.BRADYCARDIA, self._beyond(self._thresholds.bradycardia_bpm, -1))
        self._add(EpisodeKind.TACHYCARDIA, self._beyond(self._thresholds.tachycardia_bpm, +1))
        self._add_extreme(EpisodeKind.SLOWEST, -1)
        self._add_extreme(EpisodeKind.FASTEST, +1)

    def _beyond(self, limit_bpm: float, sign: int) -> Ranges:
        """Where the rate stays above (`sign` +1) or below (-1) the limit for long enough."""
        rate = self._heart_rate
        first, stop = runs_of(rate.bpm > limit_bpm if sign > 0 else rate.bpm < limit_bpm)
        if not len(first):
            return Ranges()
        # Windows on the two sides of lost signal are neighbours in the arrays, but not in time.
        joined = Ranges.merged(rate.start[first], rate.end[stop - 1] + 1)
        sample, shortest = self._intervals.sample, self._thresholds.rate_episode_s * self._fs
        breaks = np.flatnonzero(~self._intervals.linked[1:])
        found = joined.take(joined.lengths > shortest)
        found -= Ranges.merged(sample[breaks] + 1, sample[breaks + 1])
        found = self._trimmed(found.take(found.lengths > shortest), limit_bpm, sign)
        mean_bpm = self._intervals.mean_bpm(*np.searchsorted(sample, [found.start, found.stop]))
        return found.take((found.lengths > shortest) & (sign * (mean_bpm - limit_bpm) > 0))

    def _trimmed(self, found: Ranges, limit_bpm: float, sign: int) -> Ranges:
        """From the first interval beyond the limit to the last: the averaging reaches further."""
        if not found:
            return found
        intervals, limit_rr = self._intervals, 60 * self._fs / limit_bpm
        beyond = intervals.rr < limit_rr if sign > 0 else intervals.rr > limit_rr
        rows = np.flatnonzero(beyond & intervals.linked)
        first_beat, after = np.searchsorted(intervals.sample, [found.start, found.stop])
        first, stop = np.searchsorted(rows, [first_beat + 1, after])
        first, last = rows[first[first < stop]], rows[stop[first < stop] - 1]
        return Ranges(intervals.sample[first - 1], intervals.sample[last] + 1)

    def _add_extreme(self, kind: EpisodeKind, sign: int) -> None:
        """The fastest (`sign` +1) or slowest window. Once rejected, it is joined by the next."""
        start, end, score = (
            self._heart_rate.start,
            self._heart_rate.end,
            sign * self._heart_rate.bpm,
        )
        chosen = np.flatnonzero(rejected(self._verdicts, kind, start, end + 1)).tolist()
        for row in chosen:
            score[end.searchsorted(start[row], "right") : start.searchsorted(end[row])] = -np.inf
        if len(score) and np.isfinite(score[best := int(score.argmax())]):
            chosen = sorted([*chosen, best])
        self._add_rows(kind, start[chosen], end[chosen] + 1, urgent=False)

    def _marked(self, kind: SpanKind) -> Ranges:
        """The spans of one kind, but for those that lie wholly in unreadable time."""
        return _outside(Ranges.of(self._spans, kind), self._intervals.unreadable)

    def _add(
        self, kind: EpisodeKind, ranges: Ranges, urgent: NDArray[np.bool_] | bool = False
    ) -> None:
        self._add_rows(kind, ranges.start, ranges.stop, urgent)

    def _add_rows(
        self,
        kind: EpisodeKind,
        start: NDArray[np.int64],
        stop: NDArray[np.int64],
        urgent: NDArray[np.bool_] | bool,
    ) -> None:
        rows = np.zeros(len(start), ROW)
        rows["rank"], rows["start"], rows["stop"] = KINDS.index(kind), start, stop
        rows["urgent"], rows["rate_bpm"] = urgent, np.nan
        rows["verdict"] = verdict_codes(self._verdicts, kind, start, stop)
        rows["blocked_p_waves"] = -1
        if self._conduction and kind in (EpisodeKind.PAUSE, *BLOCK_KINDS):
            rows["blocked_p_waves"] = self._conduction.p_waves_in(start, stop)
        if kind in (EpisodeKind.V_SINGLE, EpisodeKind.S_SINGLE):
            rows["beats"] = 1
        elif kind not in _WITHOUT_BEATS:
            first, after = np.searchsorted(self._intervals.sample, [start, stop])
            rows["beats"], rows["rate_bpm"] = after - first, self._intervals.mean_bpm(first, after)
        if kind not in COUNTED_ONLY:
            rows = rows.take(np.argsort(start - stop, kind="stable"))
        self.found[kind] = rows


def _outside(found: Ranges, cover: Ranges) -> Ranges:
    """`found` without the ranges that lie wholly in `cover`."""
    return found.take(cover.overlap(found.start, found.stop) < found.lengths) if cover else found
