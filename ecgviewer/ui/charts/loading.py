"""Importing pyqtgraph while the window goes on responding."""

import gc
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

#: All that pyqtgraph imports of Qt. It goes without the last ones if they are missing.
_QT_MODULES = ("QtCore", "QtGui", "QtWidgets", "QtOpenGL", "QtOpenGLWidgets", "QtSvg", "QtTest")


def load_pyqtgraph() -> Iterator[None]:
    """Short steps, one for each turn of the event loop."""
    if "pyqtgraph" in sys.modules:
        return
    # PySide makes each class when it is first used, without a lock. None is left for the thread.
    for name in _QT_MODULES:
        with suppress(ImportError):
            module = import_module(f"PySide6.{name}")
            for member in dir(module):
                getattr(module, member)
        yield
    pool = ThreadPoolExecutor(1, "ecgviewer-import")
    loading = pool.submit(_import_pyqtgraph)
    pool.shutdown(wait=False)
    while not loading.done():
        yield
    loading.result()


def _import_pyqtgraph() -> None:
    gc.disable()  # a collection in this thread could delete one of the window's widgets
    try:
        import pyqtgraph  # noqa: F401
    finally:
        gc.enable()
