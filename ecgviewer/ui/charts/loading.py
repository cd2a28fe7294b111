"""Importing pyqtgraph in short steps, between which the window can respond."""

import sys
from collections.abc import Iterator


def load_pyqtgraph() -> Iterator[None]:
    """A thread cannot do this: PySide makes each class when it is first used, without a lock."""
    if "pyqtgraph" in sys.modules:
        return
    from PySide6 import QtCore, QtGui, QtOpenGL, QtWidgets

    # pyqtgraph names every class of Qt, which is half of its time.
    for module in (QtCore, QtGui, QtOpenGL, QtWidgets):
        for name in dir(module):
            getattr(module, name)
        yield
    # The slowest of its own imports.
    import multiprocessing.connection  # noqa: F401
    import pydoc  # noqa: F401

    yield
    import pyqtgraph  # noqa: F401

    yield
