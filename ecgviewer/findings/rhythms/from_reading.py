"""The rhythms of a review whose analysis has read them: its spans, as the edits leave them.

Each moment goes to one rhythm, but for AF and flutter, which go on beneath the others.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import (
    BLOCKS,
    SECOND_DEGREE,
    URGENT_BLOCKS,
    VENTRICULAR_RHYTHMS,
    Rhythm,
)
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.ectopy import RUN_BEATS, Ectopy
from ecgviewer.findings.episodes.episode import KIND_OF_RHYTHM, VERDICTS, EpisodeKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.blocks import after_edits, by_type
from ecgviewer.findings.rhythms.sources import LONGEST_TAIL_S, Sources
from ecgviewer.findings.rhythms.spells import URGENT_VT_S, Spells

#: VT with a span behind it, and not only labels, is urgent from this length.
_URGENT_FOUND_VT_S = 5.0
#: The groups that cannot be part of each rhythm. `core.deciding` gives the model's beats none.
_AGAINST = {
    Rhythm.VT: (Group.N, Group.S, Group.Q),
    Rhythm.IDIOVENTRICULAR: (Group.N, Group.S, Group.Q),
    Rhythm.SVT: (Group.N,),
    Rhythm.ECTOPIC_ATRIAL: (Group.N,),
    Rhythm.JUNCTIONAL: (Group.N,),
}


def spells_from_reading(given: Sources) -> list[Spells]:
    """Where two overlap, the earlier in the list governs."""
    naming = _Naming(given)
    naming.add(given.vf())
    naming.add_ventricles()
    naming.add_atria()
    return naming.spells


class _Naming:
    """Gives each rhythm in turn the time that is still free."""

    def __init__(self, given: Sources) -> None:
        self._given, self._intervals = given, given.intervals
        self.spells: list[Spells] = []
        self._taken = given.intervals.unreadable

    def add(self, spells: Spells) -> None:
        self.spells.append(spells)
        self._taken |= spells.standing

    def add_ventricles(self) -> None:
        given, limit_bpm = self._given, self._given.thresholds.vt_bpm
        slow, fast = map(self._run_time, given.runs.ventricular.runs_by_rate(limit_bpm))
        vt, escape = self._by_rate(Rhythm.VT, Rhythm.IDIOVENTRICULAR, limit_bpm, Thresholds.vt_bpm)
        blocks = self._blocks()
        self._give(Rhythm.VT, vt, fast)
        atrial = self._run_time(given.runs.atrial_paced) - given.marked.without_s
        for ranges in blocks.values():
            atrial -= ranges
        self._give(Rhythm.PACED, self._paced(), self._run_time(given.runs.paced) | atrial)
        self._give(Rhythm.COMPLETE_BLOCK, blocks[Rhythm.COMPLETE_BLOCK])
        self._give(Rhythm.IDIOVENTRICULAR, escape, slow)
        for rhythm in SECOND_DEGREE:
            self._give(rhythm, blocks[rhythm])

    def add_atria(self) -> None:
        given, limit_bpm = self._given, self._given.thresholds.svt_bpm
        slow, fast = map(self._run_time, given.runs.supraventricular.runs_by_rate(limit_bpm))
        nodal = self._run_time(given.runs.junctional)
        # The analysis has no S beats in AF, so a run of them there is the reviewer's correction.
        by_hand = given.beats.origin >= int(Origin.REVIEWED)
        by_hand &= given.beats.group == int(Group.S)
        against_af = Ranges()
        if (given.marked.without_s.counts(given.beats.sample[by_hand]) >= RUN_BEATS).any():
            by_hand = by_hand[self._intervals.counted]
            by_hand &= given.marked.without_s.contains(self._intervals.sample)
            slower, faster = map(
                self._run_time, Ectopy(self._intervals, by_hand).runs_by_rate(limit_bpm)
            )
            slow, fast, against_af = slow | slower, fast | faster, slower | faster
        for spells in given.atria(without=against_af):
            self.add(spells)
        svt, atrial = self._by_rate(
            Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL, limit_bpm, Thresholds.svt_bpm
        )
        junctional = self._spans(Rhythm.JUNCTIONAL)
        self._give(Rhythm.JUNCTIONAL, junctional, nodal)
        self._give(Rhythm.SVT, svt, fast - atrial)
        self._give(Rhythm.ECTOPIC_ATRIAL, atrial, slow)

    def _run_time(self, runs: Ranges) -> Ranges:
        given = self._given
        return runs and given.corrections.outside_marks(given.widened(given.unnamed(runs)))

    def _give(self, rhythm: Rhythm, spans: Ranges, runs: Ranges | None = None) -> None:
        """Add the spells of `rhythm`, from its `spans` and from the `runs` of its labels."""
        given, kind = self._given, KIND_OF_RHYTHM[rhythm]
        self._list_rejected(rhythm)
        if not (spans or runs):
            return
        rejected = given.marked.rejected[rhythm.mark_kind]
        void = rejected and given.widened(rejected) | rejected
        time = (spans | (runs or Ranges())) - self._taken - void
        if not time:
            return
        if rhythm in BLOCKS:
            # What a rejected episode leaves of a span is only its margin.
            edge = (void.overlap(time.start - 1, time.stop + 1) > 0) & self._brief(time)
            self.add(
                Spells.of(rhythm, kind, time.take(~edge), given.verdicts, rhythm in URGENT_BLOCKS)
            )
            return
        # Beats are lost in a fast wide rhythm, so a span stands without them unless it was cut.
        whole = given.marked.spans[rhythm.mark_kind] - self._intervals.unreadable
        whole = whole.take(time.overlap(whole.start, whole.stop) == whole.lengths)
        whole |= given.marked.by_reviewer[rhythm.mark_kind]
        enough = time.counts(self._intervals.sample) >= RUN_BEATS
        enough |= whole.overlap(time.start, time.stop) > 0
        if rhythm == Rhythm.VT:
            enough |= time.lengths >= _URGENT_FOUND_VT_S * self._intervals.fs
        time = time.take(enough)
        extent = self._from_beat_to_beat(time, given.marked.by_reviewer[rhythm.mark_kind])
        if rhythm == Rhythm.VT:
            self._add_vt(time, extent)
        else:
            self.add(Spells.of(rhythm, kind, time, given.verdicts, extent=extent))

    def _brief(self, time: Ranges) -> NDArray[np.bool_]:
        return time.lengths < LONGEST_TAIL_S * self._intervals.fs

    def _add_vt(self, time: Ranges, extent: Ranges) -> None:
        given = self._given
        sustained = extent.lengths >= given.thresholds.sustained_s * self._intervals.fs
        urgent = sustained | self._urgent_vt(extent)
        for kind, rows in ((EpisodeKind.SUSTAINED_VT, sustained), (EpisodeKind.VT, ~sustained)):
            own, verdicts = time.take(rows), given.verdicts
            self.add(Spells.of(Rhythm.VT, kind, own, verdicts, urgent[rows], extent.take(rows)))

    def _urgent_vt(self, extent: Ranges) -> NDArray[np.bool_]:
        found = self._given.marked.spans[SpanKind.VT].overlap(extent.start, extent.stop) > 0
        shortest_s = np.where(found, _URGENT_FOUND_VT_S, URGENT_VT_S)
        return extent.lengths >= shortest_s * self._intervals.fs

    def _list_rejected(self, rhythm: Rhythm) -> None:
        """A rejected span has given up its time and its labels, but stays in the list."""
        for each in self._given.marked.rejections[rhythm.mark_kind]:
            time = Ranges.merged([each.start], [each.stop])
            urgent = rhythm in URGENT_BLOCKS or each.kind == EpisodeKind.SUSTAINED_VT
            urgent |= rhythm == Rhythm.VT and bool(self._urgent_vt(time)[0])
            verdict = np.array([VERDICTS.index("rejected")], np.int8)
            spells = Spells.of(rhythm, each.kind, time, (), urgent)
            self.spells.append(replace(spells, verdict=verdict))

    def _from_beat_to_beat(self, time: Ranges, marks: Ranges) -> Ranges:
        """Each from its first beat to its last, unless the reviewer has said where it ends."""
        sample, tail = self._intervals.sample, LONGEST_TAIL_S * self._intervals.fs
        if not len(sample):
            return time
        first, after = self._given.rows(time)
        start, stop = sample.take(first, mode="clip"), sample.take(after - 1, mode="clip") + 1
        begins = (after - first > 1) & (start - time.start <= tail) & ~marks.contains(time.start)
        ends = (after - first > 1) & (time.stop - stop <= tail) & ~marks.contains(time.stop - 1)
        return Ranges(np.where(begins, start, time.start), np.where(ends, stop, time.stop))

    def _spans(self, rhythm: Rhythm) -> Ranges:
        """Those of `rhythm`, without the beats whose labels contradict the model's."""
        given, intervals = self._given, self._intervals
        spans = given.spans(rhythm.mark_kind)
        if not spans:
            return spans
        rows = np.flatnonzero(self._open(rhythm).contains(intervals.sample))
        against = np.isin(intervals.group[rows], _AGAINST[rhythm], kind="sort")
        if len(rows := rows[against]):
            known = given.beats.symbol[intervals.counted][rows] != "Q"
            spans -= given.around(rows[known])
        emptied = spans.counts(given.corrections.deleted) > 0
        emptied &= spans.counts(intervals.sample) < RUN_BEATS
        spans -= spans.take(emptied) - given.marked.by_reviewer[rhythm.mark_kind]
        return given.without_s_beats(spans) if rhythm in VENTRICULAR_RHYTHMS else spans

    def _open(self, rhythm: Rhythm) -> Ranges:
        """The spans that neither the reviewer nor an imported file has stated."""
        return self._given.marked.found[rhythm.mark_kind] - self._given.corrections.stated

    def _by_rate(
        self, fast: Rhythm, slow: Rhythm, limit_bpm: float, usual_limit_bpm: float
    ) -> tuple[Ranges, Ranges]:
        """The spans of two rhythms that differ in rate. The review's limit divides the model's.

        One that it calls fast may have lost beats, so only a raised limit makes it slow.
        """
        faster, slower = self._spans(fast), self._spans(slow)

        def between(spans: Ranges, rhythm: Rhythm, low: float, high: float) -> Ranges:
            bpm = self._intervals.mean_bpm(*self._given.rows(spans))
            return spans.take((bpm > low) & (bpm <= high)) & self._open(rhythm)

        up = between(slower, slow, limit_bpm, np.inf)
        down = between(faster, fast, usual_limit_bpm, limit_bpm)
        return (faster - down) | up, (slower - up) | down

    def _paced(self) -> Ranges:
        """The paced time, without the runs of beats that the reviewer calls the heart's own."""
        given, intervals = self._given, self._intervals
        spans = given.spans(SpanKind.PACED)
        if not spans:
            return spans
        own = given.beats.origin[intervals.counted] != int(Origin.MODEL)
        own &= (intervals.group != int(Group.Q)) & self._open(Rhythm.PACED).contains(
            intervals.sample
        )
        return spans - given.widened(Ectopy(intervals, own).runs) if own.any() else spans

    def _blocks(self) -> dict[Rhythm, Ranges]:
        given, intervals, conduction = self._given, self._intervals, self._given.conduction
        blocks, untyped = {}, given.spans(SpanKind.AV_BLOCK_2)
        for rhythm in BLOCKS:
            spans, found = given.spans(rhythm.mark_kind), self._open(rhythm)
            lost = found - after_edits(found, intervals, conduction, given.corrections)
            blocks[rhythm] = spans - lost
        # The reader knew neither of an added P wave, nor that a deleted beat leaves one alone.
        if conduction and len(edited := np.union1d(conduction.added, given.corrections.deleted)):
            second, third = (
                given.corrections.outside_marks(ranges.take(ranges.counts(edited) > 0))
                for ranges in (conduction.second_degree, conduction.third_degree)
            )
            blocks[Rhythm.COMPLETE_BLOCK] |= third
            for ranges in blocks.values():
                second = second.take((second & ranges).overlap(second.start, second.stop) == 0)
            untyped |= second
        for rhythm, ranges in by_type(untyped, intervals, conduction).items():
            blocks[rhythm] |= ranges
        return blocks
