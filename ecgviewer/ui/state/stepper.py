"""The beats that the comma and full stop keys step through, and another opinion's labels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QObject, Signal

from ecgviewer.core.beats import Beats
from ecgviewer.ui.state.selection import Selection, in_order


@dataclass(frozen=True, eq=False)
class BeatList:
    """Beats to step through, such as those that Retrain changed."""

    title: str
    samples: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The labels of a file or a second model, shown under ours on the strip."""

    name: str
    beats: Beats
    disagreements: BeatList


class Stepper(QObject):
    #: `beat_list` or `comparison` changed.
    changed = Signal()

    def __init__(self, selection: Selection, parent: QObject) -> None:
        super().__init__(parent)
        self._selection = selection
        self._offered: BeatList | None = None
        self.comparison: Comparison | None = None

    @property
    def beat_list(self) -> BeatList | None:
        """The latest offer, or else the disagreements."""
        return self._offered or (self.comparison.disagreements if self.comparison else None)

    def offer(self, samples: ArrayLike, title: str, *, begin: bool = True) -> None:
        """Make `samples` the list to step through, and with `begin` go to the first of them."""
        ordered = in_order(samples)
        self._offered = BeatList(title, ordered) if len(ordered) else None
        if len(ordered) and begin:
            self._selection.go_to_beat(int(ordered[0]))
        self.changed.emit()

    def stop(self) -> None:
        """Drop the offered list, or else the comparison."""
        if self._offered:
            self.offer([], "")
        else:
            self.compare_with(None)

    def compare_with(self, comparison: Comparison | None) -> None:
        self.comparison = comparison
        self.changed.emit()
