"""The parent's side of a job: start it, watch it, stop it."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgviewer.core import errors
from ecgviewer.core.progress import Progress
from ecgviewer.worker.process import Worker, name_of, spare_worker

REQUEST_FILE = "request.json"
PROGRESS_FILE = "progress"
OUTCOME_FILE = "outcome.json"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """A call of `function(folder, progress, **arguments)`.

    The arguments and the returned value are JSON. They travel as files in `folder`, and so do
    arrays, so that neither side ever waits for the other to read.
    """

    #: At the top level of its module, since the worker finds it by its name.
    function: Callable[..., Any]
    folder: Path
    arguments: dict[str, Any]

    def run_here(self, progress: Progress) -> Any:
        return self.function(self.folder, progress, **self.arguments)


class RunningJob:
    """A job in a worker process. With `keep_worker`, the worker stays for the next job."""

    def __init__(self, job: Job, *, keep_worker: bool) -> None:
        self._folder, self._keep_worker = job.folder, keep_worker
        self._progress = 0.0
        request = {"function": name_of(job.function), "arguments": job.arguments}
        (job.folder / REQUEST_FILE).write_text(json.dumps(request), encoding="utf-8")
        worker = spare_worker.take() if keep_worker else Worker()
        worker.order(run=str(job.folder.absolute()))
        #: None once the job has ended, since the worker may then be another job's.
        self._worker: Worker | None = worker
        self._process = worker.process

    @property
    def pid(self) -> int:
        return self._process.pid

    def poll(self) -> bool:
        """Whether the job has ended."""
        if self._worker and not self._worker.alive:
            self.kill()
        elif self._worker and (self._folder / OUTCOME_FILE).exists():
            if self._keep_worker:
                spare_worker.keep(self._worker)
                self._worker = None
            self.kill()
        return self._worker is None

    @property
    def progress(self) -> float:
        try:
            share = float((self._folder / PROGRESS_FILE).read_text(encoding="ascii"))
        except (OSError, ValueError):  # not written yet, or caught half written
            return self._progress
        self._progress = max(self._progress, share)
        return self._progress

    def kill(self) -> None:
        if self._worker:
            self._worker.kill()
            self._worker = None

    def result(self) -> Any:
        """What the ended job returned. Raises what it raised."""
        try:
            outcome = json.loads((self._folder / OUTCOME_FILE).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            raise errors.JobError(
                f"The background job stopped unexpectedly (exit status {self._process.returncode})."
                " Nothing was changed."
            ) from None
        if "result" in outcome:
            return outcome["result"]
        if "traceback" in outcome:
            _log.error("A background job failed:\n%s", outcome["traceback"])
        raise getattr(errors, outcome["error"], errors.JobError)(outcome["message"])
