import os
import shutil
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget

from ecgviewer.formats.wfdb import physionet
from tests.support.labels import labels
from tests.support.recording_files import edf_signal, wave_mv, write_edf, write_wfdb
from tests.support.window import (
    answering,
    button,
    choose,
    click,
    clicking,
    drop,
    entering,
    opened,
    press,
    shown_text,
    turn,
    type_text,
    wait_until,
)


def on_screen(window):
    """The recording, without waiting for its analysis."""
    wait_until(lambda: not window.app.activities.running)
    return window.page and window.page.context.recording


def ticking(*rows):
    def answer(dialog):
        listing = dialog.findChild(QListWidget)
        for row in range(listing.count()):
            if (row in rows) != (listing.item(row).checkState() == Qt.CheckState.Checked):
                listing.setCurrentRow(row)
                press("Space")
        click(button(dialog, "Open"))

    return answer


def test_a_dropped_recording_opens_and_a_photo_leaves_it_open(window, demo_header, tmp_path):
    drop(window, demo_header)
    page = opened(window)
    # Markup in a name is shown as it is. Windows allows no such name.
    photo = tmp_path / ("scan.ecg" if os.name == "nt" else "<i>scan.ecg")
    photo.write_bytes(b"\xff\xd8\xff" + bytes(999))
    drop(window, photo)
    assert opened(window) is page
    assert f"{photo.name} is a picture" in shown_text(page.notices)


def test_a_recording_that_opens_under_a_dialog_waits_for_it(window, page, tmp_path):
    def answer(dialog):
        window.open_commands.open_path(write_wfdb(tmp_path, wave_mv()))
        window.open_commands.wait(60)
        turn(80)
        assert window.page is page
        entering("Kept")(dialog)

    with answering(answer):
        press("B")
    assert page.context.study.notes.bookmarks[0].text == "Kept"
    assert on_screen(window).path.name == "rec.hea"


def test_a_bare_column_of_numbers_is_asked_for_its_rate_once(window, tmp_path):
    path = tmp_path / "watch.csv"
    np.savetxt(path, wave_mv(2000, 1).T)

    def answer(dialog):
        entering("fast")(dialog)
        assert "is not a rate" in shown_text(dialog)
        entering("512,0 Hz")(dialog)

    with answering(answer):
        drop(window, path)
        wait_until(lambda: window.page)
    assert on_screen(window).fs == 512
    press("Ctrl+W")
    choose(window, "File", "Open Recent", "watch.csv")
    assert on_screen(window).fs == 512


def test_the_user_chooses_and_overrules_the_ecg_channels(window, tmp_path):
    waves = wave_mv(1000, 3)
    names = ("EEG Fz", "Pleth", "EMG")
    signals = [edf_signal(wave, label=name) for wave, name in zip(waves, names, strict=True)]

    def in_preview(dialog):
        assert "seems to hold a pulse wave, EEG, EMG" in shown_text(dialog)
        click(dialog.rows[1].trace)
        click(button(dialog, "Open"))

    with answering(in_preview):
        drop(window, write_edf(tmp_path / "night.edf", signals))
        wait_until(lambda: window.page)
    assert on_screen(window).leads == ("Pleth",)
    with answering(ticking(0, 2)):
        choose(window, "File", "Choose ECG Channels")
    assert on_screen(window).leads == ("EEG Fz", "EMG")
    choose(window, "View", "Leads", "EEG Fz")
    assert window.page.context.display.leads == (1,)
    press("Ctrl+W", "Return")
    assert on_screen(window).leads == ("EEG Fz", "EMG")


def test_a_truncated_recording_opens_with_a_warning(window, tmp_path):
    drop(window, write_wfdb(tmp_path, wave_mv(), record_line="rec 2 250 5000"))
    assert on_screen(window).n_samples == 1000
    wait_until(lambda: window.notices.shown)
    assert window.notices.shown.text in window.page.context.recording.warnings


def test_a_moved_recording_is_asked_for_and_another_is_refused(window, demo_header, tmp_path):
    moved = demo_header.parent.rename(tmp_path / "moved") / demo_header.name
    window.start_page.reload()
    entry = window.start_page.table.row.entry
    gone = replace(entry, path=demo_header)
    with answering(entering(write_wfdb(tmp_path, wave_mv()))):
        window.open_commands.open_entry(gone)
        wait_until(lambda: window.notices.shown)
    assert "is not the recording that this review is of" in shown_text(window.notices)
    with answering(entering(moved)):
        window.open_commands.open_entry(gone)
        wait_until(lambda: window.page)
    assert window.page.context.study.analyzed


def test_a_review_travels_to_a_colleague_as_one_file(page, new_window, tmp_path, monkeypatch):
    press("Right", "Q")
    ours = labels(page.context.study)
    parcel = shutil.copytree(page.context.recording.path.parent, tmp_path / "parcel")
    with answering(entering(parcel / "mine")):
        press("Ctrl+S")
    wait_until(lambda: not page.context.activities.running)
    monkeypatch.setenv("ECGVIEWER_HOME", str(tmp_path / "colleague"))
    colleague = new_window()
    drop(colleague, parcel / "mine.ecgreview")
    study = opened(colleague).context.study
    assert (labels(study), study.steps, study.recording.path.parent) == (ours, 1, parcel)


class Files(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for PhysioNet, on loopback."""
    write_wfdb(tmp_path / "files" / "mitdb" / "1.0.0", wave_mv())
    (tmp_path / "content" / "mitdb").mkdir(parents=True)
    with HTTPServer(("127.0.0.1", 0), partial(Files, directory=tmp_path)) as server:
        monkeypatch.setattr(physionet, "PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def download(window, record):
    def answer(dialog):
        type_text(record)
        clicking("Download")(dialog)

    with answering(answer):
        choose(window, "File", "Open from PhysioNet")
    return on_screen(window)


def test_open_from_physionet(window, server):
    assert download(window, "none") is None
    assert "has no record 'none'" in shown_text(window.notices)
    assert download(window, "rec").leads == ("V1", "V2")


def test_physionet_out_of_reach(window, server):
    server.shutdown()
    server.server_close()
    assert download(window, "rec") is None
    assert "Cannot reach PhysioNet" in shown_text(window.notices)
