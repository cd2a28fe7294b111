"""The parent's side of a worker process, which runs one job after another."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

#: The first argument that makes a frozen program act as the worker.
WORKER_FLAG = "--worker"

#: Idle threads of torch and NumPy sleep. If they spin, one busy core halves the speed of a job.
_NO_SPINNING = {
    "OMP_WAIT_POLICY": "PASSIVE",
    "KMP_BLOCKTIME": "0",
    "OPENBLAS_THREAD_TIMEOUT": "4",
}
_LOGGED_BYTES = 16_000

#: Variables for workers alone. They may hold a password, which a PDF viewer must not inherit.
worker_environment: dict[str, str] = {}

_log = logging.getLogger(__name__)


def name_of(function: Callable[..., object]) -> str:
    """The name as `pkgutil.resolve_name` takes it."""
    return f"{function.__module__}:{function.__qualname__}"


class Worker:
    """Takes its orders as lines of JSON on its standard input."""

    def __init__(self) -> None:
        frozen = getattr(sys, "frozen", False)
        # -P: a file in the user's current folder must not stand in for a module.
        entry = [WORKER_FLAG] if frozen else ["-P", "-m", "ecgviewer.worker.child"]
        search_path = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]
        # A file, since nobody would read a pipe until the worker had filled it and stopped.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, *entry, str(os.getpid())],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            env={
                **_NO_SPINNING,
                **os.environ,
                **worker_environment,
                "PYTHONPATH": os.pathsep.join(filter(None, search_path)),
            },
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def order(self, **order: str) -> None:
        assert self.process.stdin
        with suppress(OSError):  # it has died, which whoever waits for the job will find
            self.process.stdin.write(json.dumps(order).encode("ascii") + b"\n")

    def kill(self) -> None:
        """End it. If it has died by itself, log the last that it wrote."""
        assert self.process.stdin
        if not (self.alive or self._errors.closed):
            self._errors.seek(max(self._errors.seek(0, os.SEEK_END) - _LOGGED_BYTES, 0))
            written = self._errors.read().decode(errors="replace")
            _log.error("The worker stopped, exit status %s:\n%s", self.process.returncode, written)
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        self._errors.close()


class _Spare:
    """At most one idle worker, kept so that the next job need not wait for torch to load."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: Worker | None = None

    def take(self) -> Worker:
        """The idle worker, or else a new one."""
        worker = self._swap(None)
        if worker and worker.alive:
            return worker
        if worker:
            worker.kill()
        return Worker()

    def keep(self, worker: Worker | None) -> None:
        """Make `worker` the idle one, and end the one that was."""
        if former := self._swap(worker):
            former.kill()

    def warm_up(self, function: Callable[[], None]) -> None:
        """Have the idle worker call `function`, which loads what later jobs will need."""
        with suppress(OSError):  # the first job reports it
            worker = self.take()
            worker.order(call=name_of(function))
            self.keep(worker)

    def _swap(self, worker: Worker | None) -> Worker | None:
        with self._lock:
            former, self._worker = self._worker, worker
        return former


spare_worker = _Spare()
