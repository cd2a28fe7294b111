"""The rhythm at every moment of a recording."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import ALL_RHYTHMS, Reading, Rhythm
from ecgviewer.findings.ranges import Ranges, rows_between
from ecgviewer.findings.rhythms.sources import Sources
from ecgviewer.findings.rhythms.spells import Spells

Samples = NDArray[np.int64]

#: One of these is decided once all of its beats are.
_BY_LABELS = (
    Rhythm.ECTOPIC_ATRIAL,
    Rhythm.JUNCTIONAL,
    Rhythm.SVT,
    Rhythm.IDIOVENTRICULAR,
    Rhythm.VT,
    Rhythm.PACED,
)


@dataclass(frozen=True)
class RhythmStretch:
    """The samples start <= n < stop."""

    rhythm: Rhythm
    start: int
    stop: int
    #: The probability that the rhythm is right; 1 if it is decided.
    confidence: float
    #: Whether the reviewer, or an imported file, says so.
    decided: bool


class Timeline(Sequence[RhythmStretch]):
    """From sample 0 to the end, in order, with no gap or overlap."""

    def __init__(
        self,
        layers: Iterable[tuple[Rhythm, Ranges]],
        decided: Callable[["Timeline"], Ranges],
        beats: Beats,
        reading: Reading | None,
        n_samples: int,
    ) -> None:
        """The first of the `layers` that holds a moment names it; the rest is sinus rhythm.

        `decided` gives the time whose rhythm the reviewer vouches for. It is called when needed.
        """
        layers = [(rhythm, ranges) for rhythm, ranges in layers if ranges]
        self._decided, self._beats, self._reading = decided, beats, reading
        self._n_samples = n_samples
        edges = self._edges(ranges for _, ranges in layers)
        column = np.full(len(edges), Rhythm.SINUS.column, np.int8)
        for rhythm, ranges in reversed(layers):
            column[ranges.contains(edges)] = rhythm.column
        changes = np.diff(column, prepend=-1) != 0
        #: Where the rhythm changes, from 0 on, and the `Rhythm.column` from there.
        self.changes: Samples = edges[changes]
        self.columns: NDArray[np.int8] = column[changes]

    def __len__(self) -> int:
        return len(self._stretches)

    def __iter__(self) -> Iterator[RhythmStretch]:
        return iter(self._stretches)

    @overload
    def __getitem__(self, index: int) -> RhythmStretch: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[RhythmStretch, ...]: ...
    def __getitem__(self, index: int | slice) -> RhythmStretch | tuple[RhythmStretch, ...]:
        return self._stretches[index]

    def ranges(self, *rhythms: Rhythm) -> Ranges:
        """The time that these rhythms govern."""
        chosen = np.isin(self.columns, [rhythm.column for rhythm in rhythms], kind="sort")
        stop = np.append(self.changes[1:], self._n_samples)[: len(chosen)]
        return Ranges.merged(self.changes[chosen], stop[chosen])

    def columns_at(self, samples: Samples) -> NDArray[np.int8]:
        return self.columns[self.changes.searchsorted(samples, "right") - 1]

    def at(self, sample: int) -> Rhythm:
        return ALL_RHYTHMS[self.columns_at(np.array([sample]))[0]]

    def between(self, start: int, stop: int) -> list[tuple[Rhythm, int, int]]:
        """Each rhythm that reaches into these samples, with its own start and stop."""
        first = max(int(self.changes.searchsorted(start, "right")) - 1, 0)
        after = int(self.changes.searchsorted(stop))
        edges = [*self.changes[first : after + 1].tolist(), self._n_samples]
        rhythms = (ALL_RHYTHMS[column] for column in self.columns[first:after])
        return list(zip(rhythms, edges, edges[1:], strict=False))

    @cached_property
    def totals(self) -> dict[Rhythm, int]:
        """The samples that each rhythm governs, the longest first."""
        lengths = np.diff(self.changes, append=self._n_samples)
        totals = np.bincount(self.columns, lengths, len(ALL_RHYTHMS)).astype(np.int64)
        order = np.argsort(-totals, kind="stable")
        return {ALL_RHYTHMS[column]: int(totals[column]) for column in order if totals[column]}

    @cached_property
    def _stretches(self) -> tuple[RhythmStretch, ...]:
        vouched = self._decided(self)
        start = self._edges([Ranges(self.changes, self.changes), vouched])
        stop, columns = np.append(start[1:], self._n_samples)[: len(start)], self.columns_at(start)
        decided = vouched.contains(start)
        confidence = np.where(decided, 1.0, self._confidence(start, stop, columns).round(4))
        named = (ALL_RHYTHMS[column] for column in columns.tolist())
        facts = (start.tolist(), stop.tolist(), confidence.tolist(), decided.tolist())
        return tuple(map(RhythmStretch, named, *facts))

    def _confidence(
        self, start: Samples, stop: Samples, columns: NDArray[np.int8]
    ) -> NDArray[np.float64]:
        """The reading's mean over each stretch; without a reading, that of the beats' labels."""
        if (reading := self._reading) is None:
            first, after = self._beats.sample.searchsorted([start, stop])
            total = np.append(0, np.cumsum(self._beats.confidence, dtype=np.float64))
            mean = (total[after] - total[first]) / np.maximum(after - first, 1)
            return np.where(after > first, mean, 0.5).clip(0, 1)
        # The steps, each cut where a stretch begins in it.
        step, row = rows_between(reading.steps_at(start), reading.steps_at(stop - 1) + 1)
        edges = np.maximum(reading.start[step], start[row])
        likely = reading.rhythms[step, columns[row]].astype(float)
        if len(self._beats):  # the reader takes paced atria for a sinus rhythm
            group = self._beats.group.take(self._beats.sample.searchsorted(edges), mode="clip")
            atrial = (columns[row] == Rhythm.PACED.column) & (group == int(Group.N))
            likely += atrial * reading.rhythms[step, Rhythm.SINUS.column]
        weighed = np.bincount(row, likely * np.diff(edges, append=self._n_samples), len(start))
        return (weighed / (stop - start)).clip(0, 1)

    def _edges(self, sets: Iterable[Ranges]) -> Samples:
        edges = np.unique(np.concatenate([[0], *(np.append(r.start, r.stop) for r in sets)]))
        return edges[(edges >= 0) & (edges < self._n_samples)]


def timeline_of(
    given: Sources, spells: Sequence[Spells], reading: Reading | None, lost: Ranges
) -> Timeline:
    """The `spells` that stand, under the time `lost`, which could not be analysed."""
    intervals, corrections = given.intervals, given.corrections
    layers = [(Rhythm.UNREADABLE, lost), *((each.rhythm, each.standing) for each in spells)]

    def decided(timeline: Timeline) -> Ranges:
        vouched = corrections.stated
        undecided = intervals.sample[~given.beats.decided[intervals.counted]]
        for rhythm in timeline.totals:
            own, marks = timeline.ranges(rhythm), given.marked.by_reviewer[rhythm.mark_kind]
            for each in spells:
                if each.rhythm == rhythm:
                    marks |= each.confirmed
            if rhythm in _BY_LABELS:
                labelled = given.with_a_run(own)
                marks |= labelled.take(labelled.counts(undecided) == 0)
            vouched |= own & marks
        return vouched

    return Timeline(layers, decided, given.beats, reading, given.n_samples)
