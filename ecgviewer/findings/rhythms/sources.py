"""All that the rhythm follows from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.ectopy import RUN_BEATS
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.corrections import Corrections
from ecgviewer.findings.rhythms.runs import Runs
from ecgviewer.findings.rhythms.spells import Spells
from ecgviewer.findings.waves.conduction import Conduction

#: A rhythm begins this long before its first beat, and ends as long before the next.
_LEAD_IN_S = 0.25
#: It does not reach further than this into a pause after its last beat.
LONGEST_TAIL_S = 2.0


@dataclass(frozen=True, eq=False)
class Sources:
    beats: Beats
    intervals: Intervals
    runs: Runs
    marked: MarkedTime
    conduction: Conduction | None
    corrections: Corrections
    thresholds: Thresholds
    verdicts: Sequence[Judgement]
    n_samples: int

    @cached_property
    def named(self) -> Mapping[SpanKind, Ranges]:
        """Where the reviewer, or a stretch that followed an answer, names each rhythm."""
        return Ranges.by_kind(self.corrections.named)

    def spans(self, kind: SpanKind) -> Ranges:
        """Those of one kind, but for any that lie wholly in unreadable time."""
        return self.marked.spans[kind].outside(self.intervals.unreadable)

    def rows(self, ranges: Ranges) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first row of the `Intervals` in each range, and the first after it."""
        sample = self.intervals.sample
        return sample.searchsorted(ranges.start), sample.searchsorted(ranges.stop)

    def with_a_run(self, ranges: Ranges) -> Ranges:
        """Those that hold enough beats for a run."""
        return ranges.take(ranges.counts(self.intervals.sample) >= RUN_BEATS)

    def unnamed(self, runs: Ranges) -> Ranges:
        """What is left of `runs` beside the rhythms that the reviewer has named over them."""
        left = self.corrections.outside_marks(runs)
        return runs if left is runs else self.with_a_run(left)

    def widened(self, runs: Ranges) -> Ranges:
        """Move the edges of runs to between beats, where those of the analysis's spans are."""
        first, after = self.rows(runs)
        return self._between(first[after > first], after[after > first] - 1)

    def around(self, rows: NDArray[np.intp]) -> Ranges:
        """The time of the beats at these rows."""
        return self._between(rows, rows)

    def without_s_beats(self, ranges: Ranges) -> Ranges:
        """Cut the S beats out of a ventricular rhythm, even one that the reviewer has marked."""
        if not ranges:
            return ranges
        rows = np.flatnonzero(ranges.contains(self.intervals.sample))
        return ranges - self.around(rows[self.intervals.group[rows] == int(Group.S)])

    def atria(self, without: Ranges) -> list[Spells]:
        """AF and flutter, which go on beneath other rhythms, but not in the time `without`."""
        return [
            Spells.of(rhythm, kind, self.spans(rhythm.mark_kind) - without, self.verdicts)
            for rhythm, kind in (
                (Rhythm.AF, EpisodeKind.AF),
                (Rhythm.ATRIAL_FLUTTER, EpisodeKind.ATRIAL_FLUTTER),
            )
        ]

    def vf(self) -> Spells:
        return Spells.of(Rhythm.VF, EpisodeKind.VF, self.intervals.vf, self.verdicts, urgent=True)

    def _between(self, first: NDArray[np.intp], last: NDArray[np.intp]) -> Ranges:
        sample, fs = self.intervals.sample, self.intervals.fs
        if not len(first):
            return Ranges()

        def edge_before(rows: NDArray[np.intp]) -> NDArray[np.int64]:
            at = sample.take(rows, mode="clip")
            room = np.where(rows > 0, at - sample.take(rows - 1, mode="clip"), at + self.n_samples)
            edge = np.maximum(at - np.minimum(round(_LEAD_IN_S * fs), room // 2), 0)
            return np.where(rows < len(sample), edge, self.n_samples)

        tail = round(LONGEST_TAIL_S * fs)
        start = np.where((first == 0) & (sample[0] < tail), 0, edge_before(first))
        return Ranges.merged(start, np.minimum(edge_before(last + 1), sample[last] + tail))
