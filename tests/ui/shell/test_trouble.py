import gc
import weakref
from contextlib import contextmanager
from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, QTimer
from PySide6.QtWidgets import QApplication

from ecgviewer.ui.shell.unexpected import reporting_errors
from ecgviewer.ui.state.preferences import Preferences
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels
from tests.support.recording_files import wave_mv, write_wfdb
from tests.support.window import activate, drop, opened, press, shown_text, wait_until


@contextmanager
def full_disk():
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_an_edit_that_the_disk_refuses_is_not_shown_as_saved(page):
    before = labels(page.context.study)
    press("Right")
    with full_disk():
        press("Q")
    assert labels(page.context.study) == before
    assert page.notices.shown.level == "error"
    assert "not saved" in shown_text(page.status) and "✓ saved" not in shown_text(page.status)
    press("Q")
    assert "✓ saved" in shown_text(page.status)
    assert page.notices.shown is None


def test_an_unwritable_workspace_is_reported(new_window, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECGVIEWER_HOME", str(tmp_path / "file" / "workspace"))
    with reporting_errors(Workspace()):
        window = new_window()
        drop(window, write_wfdb(tmp_path, wave_mv()))
        wait_until(lambda: window.notices.shown)
    assert "Cannot write in the workspace" in shown_text(window.notices)


def test_a_recording_that_vanishes_is_reported_and_labels_are_still_stored(page):
    page.context.recording.path.with_suffix(".dat").unlink()
    press("End")
    wait_until(lambda: "moved or deleted" in shown_text(page.notices))
    press("Q")
    assert labels(page.context.study)[page.context.selection.current] == "Q"


def test_two_windows_on_one_review_lose_nothing(window, page, new_window):
    second = new_window()
    drop(second, page.context.recording.path)
    other = opened(second).context
    activate(window)
    press("Home", "Q")
    activate(second)
    wait_until(lambda: labels(other.study)[page.context.selection.current] == "Q")
    second.page.strip.setFocus()
    press("End", "F")
    activate(window)
    press("Right", "A")
    assert page.context.beats.symbol[[0, 1, -1]].tolist() == ["Q", "A", "F"]


@pytest.mark.qt_no_exception_capture
def test_an_unexpected_error_is_shown_and_logged_without_its_words(window, page):
    study, workspace = page.context.study, window.app.workspace
    study.set_notes(replace(study.notes, conclusion="Secret" + "Name"))
    with reporting_errors(workspace):
        QTimer.singleShot(0, lambda: {}[study.notes.conclusion])
        wait_until(QApplication.activeModalWidget)
        box = QApplication.activeModalWidget()
        assert str(workspace.log_file) in box.text()
        box.close()
    log = workspace.log_file.read_text()
    assert "KeyError" in log and "SecretName" not in log
    activate(window)
    press("Right", "Q")
    assert study.beats.symbol[0] == "Q"


def test_a_closed_review_is_let_go(window, demo_header):
    drop(window, demo_header)
    study = weakref.ref(opened(window).context.study)
    press("Ctrl+W")
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert study() is None


@pytest.mark.parametrize("text", ["", "[1]", '{"px_per_mm": 0, "theme": [], "reviewer": 3}'])
def test_damaged_preferences_give_way_to_the_defaults(tmp_path, text):
    (tmp_path / "settings.json").write_text(text)
    assert Preferences.read(tmp_path / "settings.json") == Preferences()
