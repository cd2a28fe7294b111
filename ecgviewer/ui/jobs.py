"""Long work that the window watches: its progress, its cancelling and its end."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Protocol

from PySide6.QtCore import QObject, QTimer, Signal

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.progress import Progress

_POLL_MS = 40


class Watchable(Protocol):
    """What a study's task and a `ThreadTask` have in common."""

    @property
    def progress(self) -> float: ...
    @property
    def result(self) -> Any: ...
    def poll(self) -> bool: ...
    def cancel(self) -> None: ...


class ThreadTask:
    """Work that needs no process of its own. Cancelling stops it at its next word of progress."""

    def __init__(self, work: Callable[[Progress], Any]) -> None:
        self.progress = 0.0
        self._cancelled = threading.Event()
        pool = ThreadPoolExecutor(1, "ecgviewer-task")
        self._future = pool.submit(work, self._report)
        pool.shutdown(wait=False)

    @property
    def result(self) -> Any:
        return self._future.result()

    def poll(self) -> bool:
        return self._future.done()

    def cancel(self) -> None:
        self._cancelled.set()

    def join(self) -> None:
        wait([self._future])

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
        self._timer.timeout.connect(self._poll)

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

    def close(self) -> None:
        """Cancel what can be cancelled, and let files that are being written get finished."""
        for job in list(self.running):
            if not job.cancellable and isinstance(job.task, ThreadTask):
                job.task.join()
            self.cancel(job)

    def _poll(self) -> None:
        for job in list(self.running):
            if job in self.running:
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
