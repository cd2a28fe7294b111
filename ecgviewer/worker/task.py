"""A job together with what is done with its result."""

import shutil
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Generic, TypeVar

from ecgviewer.core.errors import EcgViewerError, JobError
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.worker.job import Job, RunningJob

T = TypeVar("T")

_CANCELLED = "Cancelled. Nothing was changed."


class Task(Generic[T]):
    """Runs `job`, hands what it returned to `finish`, and removes the job's folder.

    `finish` runs inside `poll` or `wait`, so on the caller's thread. With `in_process` the job
    does too, which saves a command that has nothing else to do from loading torch for each job.
    `prepare` comes between the two, in a thread, for work that would hold up a window.
    `keep_worker` is as in `RunningJob`.
    """

    def __init__(
        self,
        job: Job,
        finish: Callable[[Any], T],
        *,
        prepare: Callable[[Any], Any] | None = None,
        in_process: bool = False,
        keep_worker: bool = False,
    ) -> None:
        self._job = job
        self._finish = finish
        self._prepare = prepare
        self._prepared: Future[Any] | None = None
        self._error: EcgViewerError | None = None
        self._share = 0.0
        self.done = False
        self.cancelled = False
        try:
            self._child = None if in_process else RunningJob(job, keep_worker=keep_worker)
        except OSError as error:
            self._end()
            raise JobError(f"Cannot start the background job: {error.strerror}") from error

    @property
    def progress(self) -> float:
        return 1.0 if self.done else self._child.progress if self._child else self._share

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    @property
    def result(self) -> T:
        """What `finish` returned, once `done`. Raises the job's error, if it had one."""
        if self._error:
            raise self._error
        return self._result

    def begin(self, pool: Executor | None = None) -> None:
        """Run an `in_process` job from now on, while the caller does something else.

        It runs in `pool`, or in a thread if there is none or it has crashed.
        """

        def note(share: float) -> None:
            if self.cancelled:
                raise JobError(_CANCELLED)
            self._share = share

        if not (self._child or self._prepared or self.done):
            self._prepared = _in_thread(lambda: self._outcome(note, pool))

    def poll(self, progress: Progress = no_progress) -> bool:
        """Whether the task is done. Finishes it if its job has just ended."""
        if self.done:
            return True
        if self._child and not self._child.poll():
            progress(self._child.progress)
            return False
        if self._child and self._prepare:
            self._prepared = self._prepared or _in_thread(self._outcome)
        if self._prepared and not self._prepared.done():
            progress(self.progress)
            return False
        try:
            returned = self._prepared.result() if self._prepared else self._outcome(progress)
            self._result = self._finish(returned)
        except EcgViewerError as error:
            self._error = error
        finally:
            self._end()
        return True

    def wait(self, progress: Progress = no_progress) -> T:
        try:
            while not self.poll(progress):
                time.sleep(0.01)
        finally:
            self.cancel()  # Ctrl+C must not leave the child running
        return self.result

    def cancel(self) -> None:
        if self.done:
            return
        if self._child:
            self._child.kill()
        self.cancelled = True
        self._error = JobError(_CANCELLED)
        self._end()

    def _outcome(self, progress: Progress = no_progress, pool: Executor | None = None) -> Any:
        returned = self._child.result() if self._child else self._run(progress, pool)
        return self._prepare(returned) if self._prepare else returned

    def _run(self, progress: Progress, pool: Executor | None) -> Any:
        if pool:
            with suppress(BrokenExecutor):
                return pool.submit(self._job.run_here, no_progress).result()
        return self._job.run_here(progress)

    def _end(self) -> None:
        self.done = True
        if self._prepared:
            wait([self._prepared])  # it reads the folder
        shutil.rmtree(self._job.folder, ignore_errors=True)


def _in_thread(work: Callable[[], T]) -> Future[T]:
    pool = ThreadPoolExecutor(1, "ecgviewer-task")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future
