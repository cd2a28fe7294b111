"""Copies of a command's process, which analyse its short recordings on a core each.

Threads would spend much of a short analysis waiting for the interpreter's lock.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager

from ecgviewer.worker import jobs
from ecgviewer.worker.child import follow_parent


@contextmanager
def process_pool() -> Iterator[Executor | None]:
    """Copies that share one loading of torch. None where a process cannot safely be copied."""
    if sys.platform != "linux" or threading.active_count() > 1 or "torch" in sys.modules:
        yield None
        return
    jobs.load_analysis()
    from ecgviewer.networks.threads import usable_cores

    context = multiprocessing.get_context("fork")
    with ExitStack() as stack:
        try:
            pool = ProcessPoolExecutor(usable_cores(), context, _begin, (os.getpid(),))
            stack.callback(pool.shutdown, cancel_futures=True)
            pool.submit(int).result()  # makes them all now, while this is the only thread
        except (OSError, NotImplementedError, ImportError, BrokenExecutor):
            pool = None  # as in a container with no semaphores, or no room for more processes
        yield pool


def _begin(parent: int) -> None:
    from ecgviewer.networks.threads import keep_to_one_core

    follow_parent(parent)
    if sys.platform == "linux":  # only the parent has anything to clear away
        for request in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(request, signal.SIG_DFL)
    keep_to_one_core()
