"""Sets of time, as arrays, so that thousands of ranges cost no more than one."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.spans import Span, SpanKind


@dataclass(frozen=True, eq=False)
class Ranges:
    """The samples start[i] <= n < stop[i]. The ranges are in order and do not touch."""

    start: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    stop: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def merged(cls, start: ArrayLike, stop: ArrayLike) -> "Ranges":
        """The union of ranges that may be empty, overlap, or come in any order."""
        starts, stops = np.asarray(start, np.int64), np.asarray(stop, np.int64)
        filled = stops > starts
        if not filled.any():
            return cls()
        starts, stops = (np.sort(edges[filled], kind="stable") for edges in (starts, stops))
        apart = starts[1:] > stops[:-1]
        return cls(starts[np.append(True, apart)], stops[np.append(apart, True)])

    @classmethod
    def of(cls, spans: Iterable[Span], *kinds: SpanKind) -> "Ranges":
        chosen = [span for span in spans if span.kind in kinds]
        if not chosen:
            return cls()
        return cls.merged([span.start for span in chosen], [span.stop for span in chosen])

    @classmethod
    def by_kind(cls, spans: Iterable[Span]) -> "dict[SpanKind, Ranges]":
        """`of` for every kind at once."""
        pairs: dict[SpanKind, list[tuple[int, int]]] = {kind: [] for kind in SpanKind}
        for span in spans:
            pairs[span.kind].append((span.start, span.stop))
        return {kind: cls.of_pairs(own) if own else cls() for kind, own in pairs.items()}

    @classmethod
    def of_pairs(cls, pairs: Iterable[tuple[int, int]]) -> "Ranges":
        return cls.merged(*np.array(list(pairs), np.int64).reshape(-1, 2).T)

    def __len__(self) -> int:
        return len(self.start)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Ranges)
            and np.array_equal(self.start, other.start)
            and np.array_equal(self.stop, other.stop)
        )

    def __or__(self, other: "Ranges") -> "Ranges":
        if not len(self) or not len(other):
            return self or other
        return self.merged(np.append(self.start, other.start), np.append(self.stop, other.stop))

    def __sub__(self, other: "Ranges") -> "Ranges":
        if not len(self) or not len(other):
            return self
        edges = np.concatenate([self.start, self.stop, other.start, other.stop])
        edges.sort(kind="stable")
        kept = self.contains(edges[:-1]) & ~other.contains(edges[:-1])
        return self.merged(edges[:-1][kept], edges[1:][kept])

    def __and__(self, other: "Ranges") -> "Ranges":
        return self - (self - other) if len(self) and len(other) else Ranges()

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        return tuple(zip(self.start.tolist(), self.stop.tolist(), strict=True))

    @property
    def lengths(self) -> NDArray[np.int64]:
        return self.stop - self.start

    @property
    def total(self) -> int:
        return int(self.lengths.sum())

    def take(self, rows: NDArray[np.bool_]) -> "Ranges":
        return Ranges(self.start[rows], self.stop[rows])

    def outside(self, cover: "Ranges") -> "Ranges":
        """The ranges that do not lie wholly in `cover`."""
        if not cover:
            return self
        first, stop = (
            self.start.searchsorted(cover.start),
            self.stop.searchsorted(cover.stop, "right"),
        )
        kept = np.ones(len(self), bool)
        kept[rows_between(first, np.maximum(stop, first))[0]] = False
        return self.take(kept)

    def counts(self, ordered: NDArray[np.int64]) -> NDArray[np.intp]:
        """How many of these increasing samples lie in each range."""
        return ordered.searchsorted(self.stop) - ordered.searchsorted(self.start)

    def contains(self, ordered: NDArray[np.int64]) -> NDArray[np.bool_]:
        """True for each of these increasing samples that lies in a range."""
        if not len(self):
            return np.zeros(len(ordered), bool)
        return Ranges(*np.searchsorted(ordered, [self.start, self.stop])).mask(len(ordered))

    def mask(self, length: int) -> NDArray[np.bool_]:
        """True for each of the first `length` samples that lies in a range. None may lie beyond."""
        edges = np.empty(2 * len(self) + 2, np.int64)
        edges[0], edges[1:-1:2], edges[2::2], edges[-1] = 0, self.start, self.stop, length
        inside = np.zeros(len(edges) - 1, bool)
        inside[1::2] = True
        return inside.repeat(edges[1:] - edges[:-1])

    def overlap(self, start: NDArray[np.int64], stop: NDArray[np.int64]) -> NDArray[np.int64]:
        """How many samples of each given range lie in the set."""
        if not len(self) or not len(start):
            return np.zeros(len(start), np.int64)
        return self._total_before(stop) - self._total_before(start)

    def overlap_between(self, edges: NDArray[np.int64]) -> NDArray[np.int64]:
        """`overlap` with the range between each two of `edges`."""
        return np.diff(self._total_before(edges))

    def within(self, start: int, stop: int) -> int:
        """`overlap` with one range."""
        first, after = self.stop.searchsorted(start, "right"), self.start.searchsorted(stop)
        if first >= after:
            return 0
        inside = np.minimum(self.stop[first:after], stop) - np.maximum(
            self.start[first:after], start
        )
        return int(inside.sum())

    def _total_before(self, samples: NDArray[np.int64]) -> NDArray[np.int64]:
        begun = np.searchsorted(self.start, samples)
        still_to_come = np.maximum(np.append(0, self.stop)[begun] - samples, 0) * (begun > 0)
        return np.append(0, np.cumsum(self.lengths))[begun] - still_to_come


def rows_between(
    first: NDArray[np.intp], stop: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows first[i] <= n < stop[i] for each i in turn, and beside each row its i."""
    counts = stop - first
    owner = np.repeat(np.arange(len(first)), counts)
    return np.arange(len(owner)) + (stop - np.cumsum(counts))[owner], owner
