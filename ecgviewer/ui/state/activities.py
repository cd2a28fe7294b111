"""Long work that the window watches: its progress, its cancelling and its end."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from typing import Any, Protocol

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.progress import Progress

_POLL_MS = 25


class Watchable(Protocol):
    """What a study's task and a `ThreadTask` have in common."""

    @property
    def progress(self) -> float: ...
    @property
    def result(self) -> Any: ...
    def poll(self) -> bool: ...
    def cancel(self) -> None: ...


class ThreadTask:
    """Work that needs no process of its own. Cancelling stops it when it next reports progress.

    The program may end in the middle of it, unless it `writes` a file that the user asked for.
    """

    def __init__(self, work: Callable[[Progress], Any], *, writes: bool = False) -> None:
        self.progress = 0.0
        self.writes = writes
        self._cancelled = threading.Event()
        self._future: Future[Any] = Future()
        threading.Thread(target=self._run, args=(work,), daemon=not writes).start()

    @property
    def result(self) -> Any:
        return self._future.result()

    def poll(self) -> bool:
        return self._future.done()

    def cancel(self) -> None:
        self._cancelled.set()

    def when_done(self, call: Callable[[Any], object]) -> None:
        """Have `call` take the result, in whichever thread. It is not called after an error."""
        self._future.add_done_callback(lambda done: done.exception() or call(done.result()))

    def join(self, timeout_s: float | None = None) -> None:
        wait([self._future], timeout_s)

    def error(self) -> BaseException | None:
        """Wait for the work to end, and return what it raised."""
        return self._future.exception()

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self._future.set_result(work(self._report))
        except Exception as error:
            self._future.set_exception(error)

    def _report(self, share: float) -> None:
        if self._cancelled.is_set():
            raise CancelledError
        self.progress = share


@dataclass(eq=False)
class Activity:
    """A task with its title in the status bar, and what to do when it ends."""

    task: Watchable
    #: What is going on, such as "Analysing".
    title: str
    on_done: Callable[[Any], object] | None = None
    #: Takes the message instead of the `failed` signal.
    on_failed: Callable[[str], object] | None = None
    cancellable: bool = True
    #: Its end may close the review on screen, so it waits for a dialog of that review to close.
    changes_page: bool = False


class Activities(QObject):
    #: An activity began or ended.
    changed = Signal()
    progressed = Signal()
    cancelled = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: list[Activity] = []
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self.poll)

    def start(self, activity: Activity) -> Activity:
        self.running.append(activity)
        self._timer.start()
        self.changed.emit()
        return activity

    def launch(
        self,
        title: str,
        start: Callable[[], Watchable],
        on_done: Callable[[Any], object],
        after_failure: Callable[[], object] = lambda: None,
    ) -> bool:
        """Watch the task that `start` returns. If `start` raises, emit `failed` and give False."""

        def fail(message: str) -> None:
            self.failed.emit(f"{title} failed. {message}")
            after_failure()

        try:
            self.start(Activity(start(), title, on_done, fail))
        except EcgViewerError as error:
            self.failed.emit(str(error))
            return False
        return True

    def find(self, title: str) -> Activity | None:
        return next((activity for activity in self.running if activity.title == title), None)

    def cancel(self, activity: Activity) -> None:
        if activity in self.running:
            self.running.remove(activity)
            activity.task.cancel()
            self.cancelled.emit(activity)
            self.changed.emit()

    @property
    def cancellable(self) -> Activity | None:
        """The latest activity that can be cancelled."""
        return next((activity for activity in reversed(self.running) if activity.cancellable), None)

    def close(self) -> list[str]:
        """Let files that are being written get finished, and cancel the rest.

        Returns a message for each file that could not be written.
        """
        failures = []
        for activity in list(self.running):
            task = activity.task
            if isinstance(task, ThreadTask) and task.writes and (error := task.error()):
                failures.append(f"{activity.title} failed. {error}")
            self.cancel(activity)
        return failures

    def poll(self) -> None:
        for activity in list(self.running):
            if activity in self.running and not (
                activity.changes_page and QApplication.activeModalWidget()
            ):
                self._poll_one(activity)
        if self.running:
            self.progressed.emit()
        else:
            self._timer.stop()

    def _poll_one(self, activity: Activity) -> None:
        ended = True
        try:
            ended = activity.task.poll()
            result = activity.task.result if ended else None
        except EcgViewerError as error:
            (activity.on_failed or self.failed.emit)(str(error))
            return
        finally:
            if ended:
                self.running.remove(activity)
                self.changed.emit()
        if ended and activity.on_done:
            activity.on_done(result)
