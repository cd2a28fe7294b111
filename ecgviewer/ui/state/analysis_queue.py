"""Recordings that are analysed in the background, one after another."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.ui.state.activities import Activities, Activity
from ecgviewer.workspace.background import start_analysis_of


class AnalysisQueue(QObject):
    changed = Signal()

    def __init__(self, activities: Activities) -> None:
        super().__init__(activities)
        self._activities = activities
        self._activity: Activity | None = None
        #: The first is being analysed.
        self.waiting: list[Path] = []
        #: With the reason. A bad file does not hold up the others.
        self.failed: dict[Path, str] = {}
        activities.cancelled.connect(self._cancelled)

    def add(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self.failed.pop(path, None)
            if path not in self.waiting:
                self.waiting.append(path)
        self._go_on()

    def drop(self, path: Path) -> None:
        """Forget a recording, because it is being opened or removed."""
        self.failed.pop(path, None)
        if self._activity and self.waiting[0] == path:
            activity, self._activity = self._activity, None
            self._activities.cancel(activity)
        self.waiting = [waiting for waiting in self.waiting if waiting != path]
        self._go_on()

    def stop(self) -> None:
        if self._activity:
            self._activities.cancel(self._activity)

    def _cancelled(self, activity: Activity) -> None:
        if activity is self._activity:
            self._activity, self.waiting = None, []
            self.changed.emit()

    def _go_on(self) -> None:
        while self.waiting and self._activity is None:
            path = self.waiting[0]
            try:
                activity = Activity(
                    start_analysis_of(path), f"Analysing {path.name}", self._ended, self._ended
                )
            except EcgViewerError as error:
                self.failed[self.waiting.pop(0)] = str(error)
            else:
                self._activity = self._activities.start(activity)
        self.changed.emit()

    def _ended(self, failure: str | None) -> None:
        path, self._activity = self.waiting.pop(0), None
        if failure:
            self.failed[path] = failure
        self._go_on()
