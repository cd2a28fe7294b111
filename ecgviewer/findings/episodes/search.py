"""Finding every episode in the labels and spans as they stand."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.core.rhythms import SECOND_DEGREE
from ecgviewer.core.spans import SpanKind, runs_of
from ecgviewer.findings.episodes.episode import (
    BLOCK_KINDS,
    COUNTED_ONLY,
    KINDS,
    ROW,
    S_RUN_KINDS,
    V_RUN_KINDS,
    EpisodeKind,
    Episodes,
    joined_rows,
)
from ecgviewer.findings.episodes.verdicts import rejected, verdict_codes
from ecgviewer.findings.heart_rate import HeartRate
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.sources import Sources
from ecgviewer.findings.rhythms.spells import Spells
from ecgviewer.findings.waves.pacing import Pacing

_WITHOUT_BEATS = {EpisodeKind.PAUSE, EpisodeKind.NO_CAPTURE, EpisodeKind.NOT_ANALYSED}

Tables = dict[EpisodeKind, NDArray[np.void]]


class EpisodeFinder:
    """Finds the episodes of beats at fixed times; again, only those that new labels change."""

    def __init__(self) -> None:
        self._memos: defaultdict[object, Memo[Tables]] = defaultdict(Memo)

    def episodes(
        self,
        given: Sources,
        spells: Sequence[Spells],
        heart_rate: HeartRate,
        pacing: Pacing | None,
    ) -> Episodes:
        """Urgent episodes first, then by kind; within a kind the longest first."""

        def tables_of(add: Callable[[_Search], None]) -> Tables:
            add(search := _Search(given, spells, heart_rate, pacing))
            return search.found

        found, same = Tables(), ByIdentity(spells)
        for add, depends_on in (
            (_Search.add_rhythms, (same, given.conduction)),
            (_Search.add_ventricular, (same, given.runs.ventricular)),
            (_Search.add_supraventricular, (same, given.runs.supraventricular)),
            (_Search.add_pauses_and_gaps, given.conduction),
            (_Search.add_rates, None),
            (_Search.add_capture_and_st, None),
        ):
            found |= self._memos[add].get(depends_on, partial(tables_of, add))
        tables = [found[kind] for kind in KINDS if kind in found]
        urgent, others = [], []
        for table in tables:
            some = table["urgent"].any()
            urgent += [table[table["urgent"]]] if some else []
            others.append(table[~table["urgent"]] if some else table)
        return Episodes(joined_rows(urgent + others), heart_rate.intervals.fs)


def _time_of(spells: Sequence[Spells], *kinds: EpisodeKind) -> Ranges:
    time = Ranges()
    for each in spells:
        if each.kind in kinds:
            time |= each.time
    return time


class _Search:
    def __init__(
        self,
        given: Sources,
        spells: Sequence[Spells],
        heart_rate: HeartRate,
        pacing: Pacing | None,
    ) -> None:
        self._given, self._spells, self._pacing = given, spells, pacing
        self._heart_rate, self._intervals = heart_rate, heart_rate.intervals
        self._thresholds, self._verdicts = given.thresholds, given.verdicts
        self._fs = self._intervals.fs
        self.found = Tables()

    def add_rhythms(self) -> None:
        """An episode for each spell of the timeline, so that the two cannot disagree."""
        parts = defaultdict(list)
        for each in self._spells:
            if each.kind and each.time:
                rows = self._rows(each.kind, each.extent.start, each.extent.stop, each.urgent)
                rows["verdict"] = each.verdict
                if each.typed and each.rhythm in SECOND_DEGREE:
                    rows["block_type"] = each.rhythm.column
                parts[each.kind].append(rows)
        for kind, own in parts.items():
            rows = joined_rows(own)
            self.found[kind] = rows.take(np.lexsort((rows["start"], rows["start"] - rows["stop"])))

    def add_capture_and_st(self) -> None:
        pacing, marked = self._pacing, self._given.spans
        lost = (pacing.no_capture if pacing else Ranges()) | marked(SpanKind.NO_CAPTURE)
        self._add(
            EpisodeKind.NO_CAPTURE, lost, lost.lengths >= self._thresholds.urgent_pause_s * self._fs
        )
        self._add(EpisodeKind.ST_SHIFT, marked(SpanKind.ST_SHIFT))

    def add_ventricular(self) -> None:
        ectopy, in_runs = self._given.runs.ventricular, _time_of(self._spells, *V_RUN_KINDS)
        self._add(EpisodeKind.V_COUPLET, ectopy.couplets.outside(in_runs))
        self._add(EpisodeKind.V_SINGLE, ectopy.singles.outside(in_runs))
        cycles, marked = self._thresholds.pattern_cycles, self._given.spans
        self._add(EpisodeKind.V_BIGEMINY, ectopy.pattern(2, cycles) | marked(SpanKind.BIGEMINY))
        self._add(EpisodeKind.V_TRIGEMINY, ectopy.pattern(3, cycles) | marked(SpanKind.TRIGEMINY))

    def add_supraventricular(self) -> None:
        ectopy = self._given.runs.supraventricular
        in_runs = _time_of(self._spells, *S_RUN_KINDS, EpisodeKind.JUNCTIONAL)
        self._add(EpisodeKind.S_COUPLET, ectopy.couplets.outside(in_runs))
        self._add(EpisodeKind.S_SINGLE, ectopy.singles.outside(in_runs))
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
        rows = self._rows(kind, start, stop, urgent)
        rows["verdict"] = verdict_codes(self._verdicts, kind, start, stop)
        if kind not in COUNTED_ONLY:
            rows = rows.take(np.argsort(start - stop, kind="stable"))
        self.found[kind] = rows

    def _rows(
        self,
        kind: EpisodeKind,
        start: NDArray[np.int64],
        stop: NDArray[np.int64],
        urgent: NDArray[np.bool_] | bool,
    ) -> NDArray[np.void]:
        is_single = kind in (EpisodeKind.V_SINGLE, EpisodeKind.S_SINGLE)
        row, conduction = np.zeros(1, ROW), self._given.conduction
        row["rank"], row["beats"] = KINDS.index(kind), is_single
        row["rate_bpm"], row["blocked_p_waves"] = np.nan, -1
        rows = row.repeat(len(start))
        rows["start"], rows["stop"] = start, stop
        if np.any(urgent):
            rows["urgent"] = urgent
        if conduction and kind in (EpisodeKind.PAUSE, *BLOCK_KINDS):
            rows["blocked_p_waves"] = conduction.p_waves_in(start, stop)
        if not is_single and kind not in _WITHOUT_BEATS:
            first, after = np.searchsorted(self._intervals.sample, [start, stop])
            rows["beats"], rows["rate_bpm"] = after - first, self._intervals.mean_bpm(first, after)
        return rows
