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
    """Work that needs no process of its own. Cancelling stops it at its next word of progress.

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

    def join(self, timeout_s: float | None = None) -> None:
        wait([self._future], timeout_s)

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
class Job:
    task: Watchable
    #: What is going on, such as "Analysing".
    title: str
    on_done: Callable[[Any], object] | None = None
    #: Takes the message instead of the `failed` signal.
    on_failed: Callable[[str], object] | None = None
    cancellable: bool = True
    #: Its end may close the review on screen, so it waits for a dialog of that review to close.
    changes_page: bool = False


class Jobs(QObject):
    #: A job began or ended.
    changed = Signal()
    progressed = Signal()
    cancelled = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: list[Job] = []
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self.poll)

    def start(self, job: Job) -> Job:
        self.running.append(job)
        self._timer.start()
        self.changed.emit()
        return job

    def find(self, title: str) -> Job | None:
        return next((job for job in self.running if job.title == title), None)

    def cancel(self, job: Job) -> None:
        if job in self.running:
            self.running.remove(job)
            job.task.cancel()
            self.cancelled.emit(job)
            self.changed.emit()

    @property
    def cancellable(self) -> Job | None:
        """The latest job that can be cancelled."""
        return next((job for job in reversed(self.running) if job.cancellable), None)

    def close(self) -> None:
        """Let files that are being written get finished, and cancel the rest."""
        for job in list(self.running):
            if isinstance(job.task, ThreadTask) and job.task.writes:
                job.task.join()
            self.cancel(job)

    def poll(self) -> None:
        for job in list(self.running):
            if job in self.running and not (job.changes_page and QApplication.activeModalWidget()):
                self._poll_one(job)
        if self.running:
            self.progressed.emit()
        else:
            self._timer.stop()

    def _poll_one(self, job: Job) -> None:
        ended = True
        try:
            ended = job.task.poll()
            result = job.task.result if ended else None
        except EcgViewerError as error:
            (job.on_failed or self.failed.emit)(str(error))
            return
        finally:
            if ended:
                self.running.remove(job)
                self.changed.emit()
        if ended and job.on_done:
            job.on_done(result)
