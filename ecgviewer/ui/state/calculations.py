"""Calculations in a thread, whose results arrive in the window's own."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from ecgviewer.core.errors import EcgViewerError

T = TypeVar("T")


class Calculations(QObject):
    """Runs requests in turn. A newer request under the same key drops the older one."""

    failed = Signal(str)
    _finished = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "ecgviewer-views")
        self._latest: dict[Hashable, tuple[Future[Any], Callable[[Any], object]]] = {}
        self._closed = False
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._latest)

    def request(self, key: Hashable, work: Callable[[], T], on_done: Callable[[T], object]) -> None:
        if self._closed:
            return
        if key in self._latest:
            self._latest[key][0].cancel()
        future = self._pool.submit(work)
        self._latest[key] = (future, on_done)
        future.add_done_callback(lambda done: self._finished.emit(key, done))

    def close(self) -> None:
        self._closed = True
        self._latest.clear()
        self._pool.shutdown(cancel_futures=True)

    def _deliver(self, key: Hashable, future: Future[Any]) -> None:
        if key not in self._latest or self._latest[key][0] is not future:
            return
        _, on_done = self._latest.pop(key)
        try:
            result = future.result()
        except EcgViewerError as error:
            self.failed.emit(str(error))
        else:
            on_done(result)
