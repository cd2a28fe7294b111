"""What happens to an error that nobody foresaw: it is logged and shown, and the window lives on."""

import logging
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QMessageBox

from ecgviewer import __version__
from ecgviewer.core.errors import EcgViewerError, StorageError
from ecgviewer.ui.dialogs.messages import message_box
from ecgviewer.workspace.workspace import Workspace

_LOG_BYTES = 1 << 20
_log = logging.getLogger("ecgviewer")


@contextmanager
def reporting_errors(workspace: Workspace) -> Iterator[None]:
    try:
        log_file = workspace.log_file
    except StorageError:  # the window still opens, to say what is wrong with the workspace
        log_file = Path(tempfile.mkdtemp(prefix="ecgviewer-"), "ecgviewer.log")
    reporter = _Reporter(log_file)
    handler = RotatingFileHandler(log_file, "a", _LOG_BYTES, 1, "utf-8", delay=True)
    handler.setFormatter(logging.Formatter(f"%(asctime)s ecgviewer {__version__}: %(message)s"))
    _log.addHandler(handler)
    before = sys.excepthook, threading.excepthook
    sys.excepthook = reporter.report
    threading.excepthook = lambda event: reporter.report(*event[:3])
    try:
        yield
    finally:
        sys.excepthook, threading.excepthook = before
        _log.removeHandler(handler)
        handler.close()


class _Reporter(QObject):
    _happened = Signal(str)

    def __init__(self, log_file: Path) -> None:
        super().__init__()
        self._log_file = log_file
        self._box: QMessageBox | None = None
        self._seen: set[str] = set()
        # The error may have come from another thread, or from the middle of painting.
        self._happened.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def report(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if issubclass(kind, KeyboardInterrupt):
            QApplication.closeAllWindows()
        elif isinstance(error, EcgViewerError):
            self._happened.emit(str(error))
        else:
            # The message is left out, since it may quote a patient's name or a file's.
            entry = "".join(traceback.format_tb(trace)) + kind.__name__
            if entry in self._seen:  # an error in painting comes back with every frame
                return
            self._seen.add(entry)
            _log.error("Unexpected error:\n%s", entry)
            self._happened.emit(
                f"Something unexpected went wrong ({kind.__name__}). Every edit that was shown as "
                "saved is stored, and you can go on working.\n\n"
                f"The details, which hold no patient data, are in\n{self._log_file}"
            )

    def _show(self, text: str) -> None:
        if self._box is None or not self._box.isVisible():
            self._box = message_box(None, "Something went wrong", text, QMessageBox.Icon.Warning)
            self._box.show()
