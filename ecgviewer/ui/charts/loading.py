"""Importing pyqtgraph in short steps, between which the window can respond."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module

#: The slowest of them.
_ITS_OWN_IMPORTS = (
    *("PySide6.QtOpenGLWidgets", "PySide6.QtTest", "colorama", "cProfile", "importlib.resources"),
    *("multiprocessing.connection", "pydoc", "xml.etree.ElementTree"),
)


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
    for name in _ITS_OWN_IMPORTS:
        with suppress(ImportError):
            import_module(name)
    yield
    import pyqtgraph  # noqa: F401

    yield
