"""The one selection that all panels share: some beats, a range of time, or a point."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QObject, Signal

from ecgviewer.core.beats import nearest_indices
from ecgviewer.study.study import Study
from ecgviewer.ui.state.viewport import Viewport


class Selection(QObject):
    changed = Signal()

    def __init__(self, study: Study, viewport: Viewport, parent: QObject) -> None:
        super().__init__(parent)
        self._study, self._viewport = study, viewport
        #: The samples of the selected beats, in time order.
        self.samples: NDArray[np.int64] = np.empty(0, np.int64)
        #: The sample of the beat in the inspector.
        self.current: int | None = None
        #: The selected time as (start, stop), if there is one.
        self.range: tuple[int, int] | None = None
        #: A moment picked between beats, where a beat would be inserted.
        self.point: int | None = None

    @property
    def place(self) -> int:
        """Where the reviewer is: the selection if that is on the strip, or else its middle."""
        start, stop = self._viewport.range
        for sample in (self.point, self.current):
            if sample is not None and start <= sample < stop:
                return sample
        return (start + min(stop, self._study.recording.n_samples)) // 2

    def select(self, samples: ArrayLike, *, current: int | None = None, show: bool = True) -> None:
        """Select the beats at `samples`, and move the strip to `current` or to the first."""
        self._set(in_order(samples), current, None)
        if show and self.current is not None:
            self._viewport.centre_on(self.current)

    def select_range(
        self,
        start: int,
        stop: int,
        *,
        current: int | None = None,
        point: int | None = None,
        show: bool = True,
    ) -> None:
        """Select a range of time and the beats in it."""
        start, stop = max(int(start), 0), min(int(stop), self._study.recording.n_samples)
        inside = self._study.beats.sample[self._study.beats.between(start, stop)]
        current = current if current is not None and current in inside else None
        self._set(inside, current, (start, stop) if start < stop else None, point)
        if show:
            self._viewport.centre_on(min((start + stop) // 2, start + self._viewport.length // 3))

    def point_at(self, sample: int) -> None:
        self._set(np.empty(0, np.int64), None, None, sample)

    def go_to(self, sample: float) -> None:
        """Centre the strip on a time, and select the nearest beat if that is on the strip."""
        self._viewport.centre_on(sample)
        nearest = self._study.beats.nearest(sample)
        if nearest is not None and self._viewport.shows(self._study.beats.sample[nearest]):
            self.select([self._study.beats.sample[nearest]], show=False)
        else:
            self.select([])

    def go_to_beat(self, sample: int) -> None:
        """Select the beat at `sample`; where there is none (any more), point at the place."""
        self._viewport.centre_on(sample)
        found = self._study.beats.between(sample, sample + 1)
        if found.start < found.stop:
            self.select([sample], show=False)
        else:
            self.point_at(sample)

    def drop_vanished_beats(self) -> None:
        """Keep the selection to beats that exist; after a deletion, go on to the next beat."""
        if self.current is None:
            return
        samples, selected = self._study.beats.sample, self.samples
        if not len(samples):
            self._set(samples, None, self.range)
            return
        kept = selected[samples[nearest_indices(samples, selected)] == selected]
        if not len(kept):
            kept = samples[[min(int(np.searchsorted(samples, self.current)), len(samples) - 1)]]
            # A key must never label a beat that the reviewer has neither chosen nor seen.
            kept = kept[(kept >= self._viewport.start) & (kept < self._viewport.stop)]
        if not np.array_equal(kept, selected):
            self._set(kept, self.current if self.current in kept else None, self.range)

    def _set(
        self,
        samples: NDArray[np.int64],
        current: int | None,
        time_range: tuple[int, int] | None,
        point: int | None = None,
    ) -> None:
        if current is None and len(samples):
            current = int(samples[0])
        self.samples, self.range, self.point = samples, time_range, point
        self.current = None if current is None else int(current)
        self.changed.emit()


def in_order(samples: ArrayLike) -> NDArray[np.int64]:
    """Sorted and without repeats; at no cost for a whole template, which already is."""
    array = np.asarray(samples, np.int64)
    return array if (array[1:] > array[:-1]).all() else np.unique(array)
