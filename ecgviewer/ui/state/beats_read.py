"""Notices which beats stay before the reviewer's eyes long enough to be read."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication, QWidget

from ecgviewer.core.errors import StorageError
from ecgviewer.study.storage.rows import locate
from ecgviewer.study.study import Study

_LOOK_MS = 400
#: Nothing is read in less time than this.
_SHORTEST_S = 1.5


class InSight(NamedTuple):
    #: The beats, in time order.
    samples: NDArray[np.int64]
    #: How long it takes to read them all.
    reading_s: float


@dataclass(eq=False)
class _View:
    widget: QWidget
    in_sight: Callable[[], InSight | None]
    samples: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    #: For how many looks in a row each of them has been in sight; -1 once it counts as read.
    looks: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))


class ReadingWatch(QObject):
    """Marks beats as seen in the study, once for each time that they come into sight.

    So a label that changes under the reviewer's eyes, by Retrain, is not taken as read.
    """

    #: More beats have been read.
    progressed = Signal()

    def __init__(self, study: Study, parent: QObject) -> None:
        super().__init__(parent)
        self._study = study
        self._views: list[_View] = []
        self.timer = QTimer(self, interval=_LOOK_MS)
        self.timer.timeout.connect(self._look)
        self.timer.start()

    def watch(self, widget: QWidget, in_sight: Callable[[], InSight | None]) -> None:
        """`in_sight` gives None while the reviewer is not working in that view."""
        self._views.append(_View(widget, in_sight))

    def close(self) -> None:
        self.timer.stop()

    def _look(self) -> None:
        read = [self._newly_read(view) for view in self._views]
        if any(map(len, read)):
            with suppress(StorageError):  # no work is lost, and the next edit reports it
                self._study.mark_beats_seen(np.unique(np.concatenate(read)))
                self.progressed.emit()

    def _newly_read(self, view: _View) -> NDArray[np.int64]:
        shown = view.widget.isVisible() and view.widget.isActiveWindow()
        sight = view.in_sight() if shown and not QApplication.activeModalWidget() else None
        samples, reading_s = sight or (view.samples[:0], 0)
        earlier = np.append(view.looks, 0)[locate(view.samples, samples)]
        view.samples, view.looks = samples, np.where(earlier < 0, -1, earlier + 1)
        read = view.looks >= ceil(1000 * max(reading_s, _SHORTEST_S) / _LOOK_MS)
        view.looks[read] = -1
        return samples[read]
