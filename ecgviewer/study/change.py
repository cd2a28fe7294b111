"""What one edit did, for the views and for the reviewer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.study.rows import locate

_KINDS_NAMED = 3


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
        samples, old, new = self._differences
        if not len(samples):
            return "No labels changed" if self.beats_changed else self.title
        pairs, counts = np.unique(
            old.view(np.uint32) << 8 | new.view(np.uint32), return_counts=True
        )
        kinds = [
            f"{counts[kind]:,} {_in_words(*divmod(int(pairs[kind]), 256))}"
            for kind in np.argsort(-counts, kind="stable")
        ]
        rest = ", and others" if len(kinds) > _KINDS_NAMED else ""
        return f"{count_beats(len(samples))} changed: {', '.join(kinds[:_KINDS_NAMED])}{rest}"

    @cached_property
    def _differences(self) -> tuple[NDArray[np.int64], NDArray[np.str_], NDArray[np.str_]]:
        """Samples, with the symbols before and after; "" where there was no beat."""
        samples, old, new = self.after.sample, self.before.symbol, self.after.symbol
        if not np.array_equal(self.before.sample, samples):
            gone = self.before.sample[locate(samples, self.before.sample) < 0]
            samples = np.insert(samples, np.searchsorted(samples, gone), gone)
            old, new = (
                np.append(beats.symbol, "")[locate(beats.sample, samples)]
                for beats in (self.before, self.after)
            )
        differs = old.view(np.uint32) != new.view(np.uint32)
        return samples[differs], old[differs], new[differs]


def count_beats(count: int) -> str:
    return "1 beat" if count == 1 else f"{count:,} beats"


def _in_words(old: int, new: int) -> str:
    if old and new:
        return f"{chr(old)} to {chr(new)}"
    return f"{chr(old)} removed" if old else f"{chr(new)} added"
