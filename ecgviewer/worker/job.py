"""The parent's side of a job: start it, watch it, stop it."""

import json
import logging
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from ecgviewer.core import errors
from ecgviewer.core.progress import Progress

REQUEST_FILE = "request.json"
PROGRESS_FILE = "progress"
OUTCOME_FILE = "outcome.json"

#: The first argument that makes a frozen program act as the worker.
WORKER_FLAG = "--worker"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """A call of `function(folder, progress, **arguments)`.

    The arguments and the returned value are JSON. Arrays travel as files in `folder`, and so does
    everything else, because a windowed program has no standard streams.
    """

    #: "module:name", so that the parent need not import it.
    function: str
    folder: Path
    arguments: dict[str, Any]

    def run_here(self, progress: Progress) -> Any:
        return resolve_name(self.function)(self.folder, progress, **self.arguments)


class ChildProcess:
    """A job that is running in a process of its own."""

    def __init__(self, job: Job) -> None:
        self._folder = job.folder
        self._progress = 0.0
        request = {"function": job.function, "arguments": job.arguments, "parent": os.getpid()}
        (job.folder / REQUEST_FILE).write_text(json.dumps(request), encoding="utf-8")
        frozen = getattr(sys, "frozen", False)
        # -P: a file in the user's current folder must not stand in for a module.
        entry = [WORKER_FLAG] if frozen else ["-P", "-m", "ecgviewer.worker.child"]
        search_path = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]
        self._process = subprocess.Popen(
            [sys.executable, *entry, str(job.folder)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, search_path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    @property
    def progress(self) -> float:
        try:
            share = float((self._folder / PROGRESS_FILE).read_text(encoding="ascii"))
        except (OSError, ValueError):  # not written yet, or caught half written
            return self._progress
        self._progress = max(self._progress, share)
        return self._progress

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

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
