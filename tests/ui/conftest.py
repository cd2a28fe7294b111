"""Windows for tests. pytest-qt fails a test in which a slot or an event handler raises."""

import threading

import psutil
import pytest
from PySide6.QtCore import QEvent, QSize, QTimer
from PySide6.QtWidgets import QApplication

from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.shell.main_window import MainWindow
from ecgviewer.ui.state.review_context import ReviewContext
from tests.support.window import activate, opened, press, settle

SMALLEST_SCREEN_PX = QSize(1366, 768)
_ABANDONED_DIALOG_MS = 30_000
#: These serve the whole session.
_SERVERS = ("postgres", "Orthanc")


@pytest.fixture(autouse=True)
def nothing_left_behind(qtbot, home):
    """Fails a test that leaves a thread, a process or a window, or is stuck in a dialog."""
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    seen, abandoned = [], []

    def close_abandoned_dialog():
        if dialog := QApplication.activeModalWidget():
            if dialog in seen:
                abandoned.append(dialog.windowTitle())
                dialog.reject()
            seen.append(dialog)

    watchdog = QTimer(interval=_ABANDONED_DIALOG_MS)
    watchdog.timeout.connect(close_abandoned_dialog)
    watchdog.start()
    yield
    watchdog.stop()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    for thread in set(threading.enumerate()) - threads:
        thread.join(5)
        assert not thread.is_alive(), f"the thread {thread.name} is still running"
    left = set(psutil.Process().children()) - children
    assert not [each for each in left if each.name() not in _SERVERS]
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]
    assert not abandoned, "nobody answered a dialog"


@pytest.fixture
def new_window():
    """Makes main windows, each on its start page, and closes them afterwards."""
    windows = []

    def make():
        windows.append(window := MainWindow(SMALLEST_SCREEN_PX))
        activate(window)
        return window

    yield make
    for window in windows:
        window.close()
        window.deleteLater()


@pytest.fixture
def window(new_window):
    return new_window()


@pytest.fixture
def page(window, demo_study):
    """The whole window on the analysed sample recording, with the keyboard on the strip."""
    window.show_review(demo_study)
    page = opened(window)
    page.strip.setFocus()
    page.context.selection.select([])
    page.context.viewport.move_to(0)
    settle(page.context)
    return page


@pytest.fixture
def show(window):
    """Puts a study in the window, and returns its page."""

    def show_study(study):
        window.show_review(study)
        return opened(window)

    return show_study


@pytest.fixture
def context(demo_study):
    """What panels share, without a window: quicker than `page` for one panel alone."""
    apply_theme("light")
    context = ReviewContext(demo_study)
    settle(context)
    yield context
    context.close()
    context.deleteLater()


@pytest.fixture
def keys(page):
    """Presses keys in the whole window, and waits after each until every view has caught up."""

    def press_and_settle(*pressed):
        for key in pressed:
            press(key)
            settle(page.context)

    return press_and_settle


@pytest.fixture
def enter(page, keys):
    """Goes to a tab by its key, and returns it."""

    def enter_tab(title):
        titles = [page.tabs.tabText(index) for index in range(page.tabs.count())]
        keys(f"Ctrl+{(titles.index(title) + 1) % 10}")
        return page.tabs.currentWidget()

    return enter_tab
