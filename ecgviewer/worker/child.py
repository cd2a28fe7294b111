"""The worker process: runs the jobs that its parent orders, one at a time."""

import faulthandler
import gc
import json
import os
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NoReturn

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.worker.job import OUTCOME_FILE, PROGRESS_FILE, REQUEST_FILE, Job


def main(parent: int) -> NoReturn:
    faulthandler.enable(2)  # a crash in native code says where it happened
    follow_parent(parent)
    # By its number, since a windowed program may have no `sys.stdin`.
    with open(0, "rb") as orders:
        for order in map(json.loads, orders):
            if "call" in order:
                with suppress(Exception):  # the job that needs it meets the error, and reports it
                    resolve_name(order["call"])()
            else:
                _run_in(Path(order["run"]))
            gc.collect()  # lets go of the recording's files and memory
    os._exit(0)  # unloading torch would take a second


def follow_parent(parent: int) -> None:
    """End with the parent, and not before it."""
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    if sys.platform != "win32":  # Ctrl+C in a terminal is for the parent, which ends its job
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run_in(folder: Path) -> None:
    request = json.loads((folder / REQUEST_FILE).read_text(encoding="utf-8"))
    outcome = _run(Job(resolve_name(request["function"]), folder, request["arguments"]))
    unfinished = folder / f"{OUTCOME_FILE}.part"
    unfinished.write_text(json.dumps(outcome), encoding="utf-8")
    unfinished.replace(folder / OUTCOME_FILE)


def _run(job: Job) -> dict[str, Any]:
    shown = -1.0

    def progress(share: float) -> None:
        nonlocal shown
        if share - shown >= 0.005:
            shown = share
            (job.folder / PROGRESS_FILE).write_text(f"{share:.3f}", encoding="ascii")

    try:
        return {"result": job.run_here(progress)}
    except EcgViewerError as error:
        return {"error": type(error).__name__, "message": str(error)}
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        return {
            "error": "JobError",
            "message": f"The background job failed ({cause}). Nothing was changed.",
            # This goes to the log, so it leaves out the message, which may name a patient's file.
            "traceback": "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__,
        }


def _exit_with(parent: int) -> None:
    """Leave no process behind, even when the window was killed."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]))
