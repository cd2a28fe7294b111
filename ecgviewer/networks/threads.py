"""How torch shares its work among the cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from typing import TypeVar

import torch
from threadpoolctl import threadpool_limits

from ecgviewer.networks.memory import keep_freed_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

#: More threads would mostly wait for the interpreter's lock, and each holds a piece in memory.
_most_threads = 4


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _most_threads)


def keep_to_one_core() -> None:
    """For the rest of this process, which has a sibling on each other core."""
    global _most_threads
    _most_threads = 1
    _one_core.__enter__()


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` in a thread for each core, working a few items ahead of the caller.

    One piece a core is much faster than all cores on each small operation, and lets NumPy's share
    of the work run in parallel too.
    """
    keep_freed_memory()
    threads = usable_cores()
    pool = ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(1,))
    pending: deque[Future[Result]] = deque()
    with on_one_core():
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


class _OneCore:
    """The libraries' limits hold for the whole process, so the last thread to leave lifts them."""

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._restore = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._restore.callback(torch.set_num_threads, torch.get_num_threads())
                # Left alone, NumPy's matrix library spins threads of its own against ours.
                self._restore.enter_context(threadpool_limits(1, "blas"))
            self._inside += 1
            torch.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._restore.close()


_one_core = _OneCore()


def on_one_core() -> AbstractContextManager[None]:
    """Run torch in one thread. Small steps that are shared out would each wait for a busy core."""
    return _one_core
