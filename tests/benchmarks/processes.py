"""The time and memory that a command takes, over all its processes."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_SAMPLE_EVERY_S = 0.02
#: Looking for new children costs far more than reading the memory of known ones.
_SEARCH_EVERY_S = 0.25
_THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    #: The highest sum of resident memory.
    peak_mb: float
    printed: str


def run_module(module: str, *arguments: object, workspace: Path, **variables: str) -> Usage:
    """Run `python -m module` as a user would: with no limit on its threads."""
    environment = {name: value for name, value in os.environ.items() if name not in _THREAD_LIMITS}
    environment |= {"ECGVIEWER_HOME": str(workspace), **variables}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
        started = searched = time.perf_counter()
        process = psutil.Popen(command, stdout=output, env=environment)
        family, peak, cpu_s = [process], 0, {}
        while process.poll() is None:
            if time.perf_counter() - searched > _SEARCH_EVERY_S:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                searched = time.perf_counter()
            resident = 0
            for member in family:
                with suppress(psutil.Error):  # it has just ended
                    resident += member.memory_info().rss
                    cpu_s[member.pid] = sum(member.cpu_times()[:2])
            peak = max(peak, resident)
            time.sleep(_SAMPLE_EVERY_S)
        wall_s = time.perf_counter() - started
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return Usage(wall_s, sum(cpu_s.values()), peak / 1e6, output.read())
