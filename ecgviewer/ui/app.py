"""Starting the window."""

import gc
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QEventLoop, QLoggingCategory, QTimer
from PySide6.QtWidgets import QApplication
from threadpoolctl import threadpool_limits

from ecgviewer.core.errors import EcgViewerError, StorageError
from ecgviewer.formats.atomic import replacing
from ecgviewer.ui.dialogs.login_dialog import log_in_at_start
from ecgviewer.ui.shell.main_window import USUAL_SIZE_PX, MainWindow
from ecgviewer.ui.shell.review_page import ReviewPage
from ecgviewer.ui.shell.unexpected import reporting_errors
from ecgviewer.workspace.open_study import open_in

#: Python's default of 5 ms lets a busy thread hold up each of a frame's many calls into Python.
_THREAD_SWITCH_S = 0.0005
_SIGNAL_CHECK_MS = 250
_SETTLE_MS = 100
_OPENING_GRACE_S = 0.7


def run(
    record: Path | None,
    *,
    screenshot: Path | None = None,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
) -> int:
    """Show the window until it is closed, or until its picture is in `screenshot`."""
    application = start_application()
    if not (screenshot or log_in_at_start()):
        return 0
    window = MainWindow(USUAL_SIZE_PX if screenshot else None)
    try:
        with reporting_errors(window.app.workspace):
            if screenshot:
                _take_picture(window, record, screenshot, leads, fs)
                return 0
            window.ask_who_is_working()
            show_window(window, record, leads, fs)
            for request in (signal.SIGINT, signal.SIGTERM):
                signal.signal(request, lambda *_: QApplication.exit())
            # Python notices a signal only while Python code runs.
            heartbeat = QTimer(window, interval=_SIGNAL_CHECK_MS)
            heartbeat.timeout.connect(lambda: None)
            heartbeat.start()
            return application.exec()
    finally:
        window.close()


def start_application() -> QCoreApplication:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    threadpool_limits(1, "blas")  # its threads would spin against the window's after each product
    gc.freeze()  # spares each later collection a walk through all that the imports made
    QApplication.setDesktopFileName("ecgviewer")
    return QApplication.instance() or QApplication(["ecgviewer"])


def show_window(
    window: MainWindow,
    record: Path | None,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
) -> None:
    """Show the window, after a short wait for `record` so that it is in the first frame."""
    if record and record.is_dir():
        window.open_commands.open_paths([record])
    elif record:
        window.open_commands.open_path(record, leads, fs)
        window.open_commands.wait(_OPENING_GRACE_S)
    window.show()
    QTimer.singleShot(0, window.app.activities.poll)


def _take_picture(
    window: MainWindow,
    record: Path | None,
    path: Path,
    leads: Sequence[str] | None,
    fs: float | None,
) -> None:
    """Save the settled window as a PNG. Errors are raised, since nobody can answer a dialog."""
    QLoggingCategory.setFilterRules("default.warning=false")  # of what needs a real screen
    if record:
        window.show_review(open_in(window.app.workspace, record, leads=leads, fs=fs))
    window.show()
    if page := window.page:
        _wait_until_settled(page)
        if not page.context.study.analyzed:
            raise EcgViewerError(page.notices.shown.text if page.notices.shown else "Not analysed")
    with replacing(path) as scratch:
        scratch.touch()  # raises with the reason, which Qt would keep to itself
        if not window.grab().save(str(scratch), "PNG"):
            raise StorageError(f"Cannot write {path}")


def _wait_until_settled(page: ReviewPage) -> None:
    context, quiet_turns = page.context, 0
    while quiet_turns < 2 and not context.closed:
        loop = QEventLoop()
        QTimer.singleShot(_SETTLE_MS, loop.quit)
        loop.exec()
        busy = context.busy or not page.tabs.ready
        quiet_turns = 0 if busy else quiet_turns + 1
