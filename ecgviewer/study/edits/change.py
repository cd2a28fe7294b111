"""What one edit did, for the views and for the reviewer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import are_equal
from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import short_name
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.wording import in_a_sentence
from ecgviewer.study.storage.rows import locate

_NAMED = 3


@dataclass(frozen=True, eq=False)
class Relabelling:
    """The beats that went from one symbol to another; "" where there was, or is, no beat."""

    old: str
    new: str
    samples: NDArray[np.int64]

    @property
    def direction(self) -> str:
        old, new = short_name(self.old), short_name(self.new)
        if old and new:
            return f"{old} to {new}"
        return f"{old} removed" if old else f"{new} added"

    @property
    def title(self) -> str:
        """Such as "41 N to S"."""
        return f"{len(self.samples):,} {self.direction}"

    def still_changed(self, beats: Beats) -> NDArray[np.int64]:
        """The samples of those that are still gone, or have their new label from the model."""
        indices = locate(beats.sample, self.samples)
        if not self.new:
            return self.samples[indices < 0]
        indices = indices[indices >= 0]
        return beats.sample[indices[(beats.symbol[indices] == self.new) & ~beats.decided[indices]]]


@dataclass(frozen=True, eq=False)
class Renaming:
    """The time that went from one rhythm to another."""

    old: Rhythm
    new: Rhythm
    time: Ranges
    fs: float

    @property
    def title(self) -> str:
        """Such as "3 min of AF to sinus"."""
        old, new = (in_a_sentence(each.short_label) for each in (self.old, self.new))
        return f"{format_duration(self.time.total / self.fs)} of {old} to {new}"

    def still_changed(self, snapshot: Snapshot) -> Ranges:
        """The part that has its new rhythm from the model."""
        return (self.time & snapshot.rhythms.ranges(self.new)) - snapshot.settled


@dataclass(frozen=True, eq=False)
class Change:
    title: str
    before: Beats
    after: Beats

    @property
    def beats_changed(self) -> bool:
        """False where only spans, notes or settings changed."""
        return self.before is not self.after

    @property
    def changed(self) -> NDArray[np.int64]:
        """The samples of the beats whose label changed, and of those that came or went."""
        return self._differences[0]

    @property
    def summary(self) -> str:
        """Such as "312 beats changed: 290 N to V, 22 S to N"."""
        if not self.relabellings:
            return "No labels changed" if self.beats_changed else self.title
        named = ", ".join(each.title for each in self.relabellings[:_NAMED])
        rest = ", and others" if len(self.relabellings) > _NAMED else ""
        return f"{count_beats(len(self.changed))} changed: {named}{rest}"

    @cached_property
    def relabellings(self) -> list[Relabelling]:
        """The largest first."""
        samples, old, new = self._differences
        pairs = old.view(np.uint32) << 8 | new.view(np.uint32)
        places = (np.flatnonzero(pairs == pair) for pair in np.unique(pairs))
        found = [Relabelling(str(old[at[0]]), str(new[at[0]]), samples[at]) for at in places]
        return sorted(found, key=lambda each: -len(each.samples))

    @cached_property
    def _differences(self) -> tuple[NDArray[np.int64], NDArray[np.str_], NDArray[np.str_]]:
        """Samples, with the symbols before and after; "" where there was no beat."""
        samples, old, new = self.after.sample, self.before.symbol, self.after.symbol
        if not are_equal(self.before.sample, samples):
            gone = self.before.sample[locate(samples, self.before.sample) < 0]
            samples = np.insert(samples, np.searchsorted(samples, gone), gone)
            old, new = (
                np.append(beats.symbol, "")[locate(beats.sample, samples)]
                for beats in (self.before, self.after)
            )
        differs = np.flatnonzero(old.view(np.uint32) != new.view(np.uint32))
        return samples[differs], old[differs], new[differs]


def count_beats(count: int) -> str:
    return "1 beat" if count == 1 else f"{count:,} beats"
