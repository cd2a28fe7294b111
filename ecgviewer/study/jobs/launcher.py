"""Starts one review's jobs in the worker, and ends them with the review."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ecgviewer.core.errors import EditError, StorageError
from ecgviewer.core.recording import Recording
from ecgviewer.study.state import State
from ecgviewer.study.storage.folders import scratch_folder
from ecgviewer.study.storage.identity import FileWatch
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.stored_analysis import StoredAnalysis
from ecgviewer.worker import jobs
from ecgviewer.worker.files import Source, source_of
from ecgviewer.worker.job import Job
from ecgviewer.worker.process import spare_worker
from ecgviewer.worker.task import Task

T = TypeVar("T")


class Launcher:
    """Starts jobs. The reviewer may edit meanwhile: a result goes under the latest decisions."""

    def __init__(
        self,
        review: Review,
        recording: Recording,
        watch: FileWatch,
        cache: Path,
        *,
        in_process: bool,
    ) -> None:
        self.review, self.recording = review, recording
        self._watch, self._cache, self._in_process = watch, cache, in_process
        self._tasks: list[Task[Any]] = []

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        spare_worker.keep(None)

    def wait(self) -> None:
        """Until every job has ended, and its result is in the review."""
        for task in self._tasks:
            if not task.done:
                task.wait()

    def warm_up(self) -> None:
        """Load torch in a worker now, so that the first Retrain is as quick as the next."""
        if not self._in_process and all(task.done for task in self._tasks):
            spare_worker.warm_up(jobs.warm_up)

    def analysed(self, purpose: str) -> tuple[State, StoredAnalysis]:
        """The latest state and its analysis, which must be whole and of the open leads."""
        state = self.review.latest()
        if not state.analysis or state.damaged or not state.analysis.record.is_of(self.recording):
            raise EditError(f"Analyse the recording before you {purpose}")
        return state, state.analysis

    def source(self, leads: Sequence[str] | None = None) -> Source:
        """How the worker opens the recording: with these leads, or else the open ones."""
        source = source_of(self.recording, self._cache)
        return source | {"leads": list(leads or self.recording.leads)}

    def new_folder(self) -> Path:
        self._watch.check()
        return scratch_folder(self.review.folder)

    def keep(self, file: Path) -> str:
        """Move a job's file into the review, and return its new name."""
        try:
            return file.replace(self.review.new_file()).name
        except OSError as error:
            raise StorageError(f"Cannot save in {self.review.folder}: {error.strerror}") from error

    def start(
        self,
        function: Callable[..., Any],
        folder: Path,
        finish: Callable[[Any], T],
        prepare: Callable[[Any], Any] | None = None,
        **arguments: Any,
    ) -> Task[T]:
        """Run `function` of `worker.jobs`. `finish` and `prepare` are as in `Task`."""

        def checked_finish(returned: Any) -> T:
            self._watch.check()
            # A finding must not be lost because the review was signed while the job ran.
            locked, self.review.locked = self.review.locked, False
            try:
                return finish(returned)
            finally:
                self.review.locked = locked

        job = Job(function, folder, arguments)
        task = Task(
            job, checked_finish, prepare=prepare, in_process=self._in_process, keep_worker=True
        )
        self._tasks = [*(running for running in self._tasks if not running.done), task]
        return task
