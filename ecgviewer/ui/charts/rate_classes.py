"""The rate classes behind the overview's lanes Fast, Irregular and Slow."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal

from ecgviewer.ui.charts.lanes import RateWindows
from ecgviewer.ui.state.activities import Activity
from ecgviewer.ui.state.review_context import ReviewContext

_TITLE = "Classing the rate"


class RateClasses(QObject):
    """While switched on, classes the rate again whenever a beat is added, moved or deleted."""

    #: `windows` has changed.
    changed = Signal()
    #: The job failed or was cancelled.
    switched_off = Signal()

    def __init__(self, context: ReviewContext, parent: QObject) -> None:
        super().__init__(parent)
        self._context = context
        self.windows: RateWindows | None = None
        #: The beats that the latest job was given; None while switched off.
        self._classed: NDArray[np.int64] | None = None
        context.changed.connect(self._follow_edit)
        context.activities.cancelled.connect(self._follow_cancel)

    def switch(self, on: bool) -> None:
        self._classed = self.windows = None
        if activity := self._context.activities.find(_TITLE):
            self._context.activities.cancel(activity)
        self.changed.emit()
        if on:
            self._start()

    def _start(self) -> None:
        context = self._context
        self._classed = context.beats.sample
        start = context.study.start_rate_classes
        if not context.activities.launch(_TITLE, start, self._take, self._give_up):
            self._give_up()

    def _take(self, windows: RateWindows) -> None:
        self.windows = windows
        self.changed.emit()
        self._follow_edit()

    def _follow_edit(self) -> None:
        """One job at a time: edits made meanwhile are caught up with when it ends."""
        if self._classed is None or self._context.activities.find(_TITLE):
            return
        if not np.array_equal(self._classed, self._context.beats.sample):
            self._start()

    def _follow_cancel(self, activity: Activity) -> None:
        if activity.title == _TITLE and self._classed is not None:
            self._give_up()

    def _give_up(self) -> None:
        """Remove the lanes, which would mislead once they no longer fit the beats."""
        self._classed = self.windows = None
        self.changed.emit()
        self.switched_off.emit()
