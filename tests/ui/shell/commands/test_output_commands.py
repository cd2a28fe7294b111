import threading

import wfdb

from ecgviewer.core.errors import StorageError
from tests.support.window import (
    PATIENCE_S,
    answering,
    button,
    click,
    clicking,
    entering,
    press,
    settle,
    shown_text,
)


def test_an_export_is_replaced_only_when_the_user_agrees(page, tmp_path):
    (tmp_path / "demo.json").write_text("mine")
    with answering(entering(tmp_path), clicking("Cancel")):
        press("Ctrl+E")
    settle(page.context)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]

    def with_signal(dialog):
        button(dialog, "Add a WFDB copy").setFocus()
        press("Space")
        click(button(dialog, "Export"))

    with answering(entering(tmp_path), clicking("Replace")):
        press("Ctrl+E")
    settle(page.context)
    assert "Exported demo" in shown_text(page.notices)
    with answering(with_signal, clicking("Replace")):
        press("Ctrl+E")
    settle(page.context)
    assert wfdb.rdheader(tmp_path / "demo").sig_len == page.context.recording.n_samples


def test_an_export_that_cannot_be_written_says_why(page, tmp_path):
    (tmp_path / "file").touch()
    with answering(entering(tmp_path / "file" / "out")):
        press("Ctrl+E")
    settle(page.context)
    assert page.notices.shown.level == "error"
    assert "Cannot write" in page.notices.shown.text


def test_the_report_is_finished_even_if_the_window_closes(window, page, tmp_path):
    with answering(entering(tmp_path / "signed")):
        press("Ctrl+P")
    window.close()
    report = (tmp_path / "signed.pdf").read_bytes()
    assert report.startswith(b"%PDF") and report.rstrip().endswith(b"%%EOF")


def test_a_report_that_fails_while_the_review_closes_is_told(window, page, tmp_path, monkeypatch):
    closing, told = threading.Event(), []

    def full_disk(*_, **__):
        closing.wait(PATIENCE_S)
        raise StorageError("No space left on device")

    def read(dialog):
        told.append(dialog.text())
        dialog.accept()

    monkeypatch.setattr("ecgviewer.report.pdf.write_report", full_disk)
    page.context.closing.connect(closing.set)
    with answering(entering(tmp_path / "signed")):
        press("Ctrl+P")
    with answering(read):
        press("Ctrl+W")
    assert "Writing the report failed. No space left" in told[0]
    assert window.page is None
