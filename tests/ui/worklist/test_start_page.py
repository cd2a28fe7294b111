from tests.support.recording_files import wave_mv, write_wfdb
from tests.support.window import (
    answering,
    button,
    click,
    clicking,
    drop,
    opened,
    press,
    shown_text,
    type_text,
    wait_until,
)


def rows(window):
    table = window.start_page.table
    items = map(table.topLevelItem, range(table.topLevelItemCount()))
    return {item.text(1): item.text(0)[2:] for item in items}


def test_a_dropped_folder_is_analysed_past_a_bad_file(window, tmp_path):
    (tmp_path / "broken.edf").touch()
    write_wfdb(tmp_path / "patient", wave_mv())
    drop(window, tmp_path)
    wait_until(lambda: rows(window))
    assert rows(window) == {"broken.edf": "analysing", "rec.hea": "waiting"}
    wait_until(lambda: not window.app.activities.running)
    assert rows(window) == {"broken.edf": "not analysed", "rec.hea": "new"}
    press("Ctrl+N")
    wait_until(lambda: window.page)
    assert window.page.context.study.analyzed


def test_cancel_stops_the_whole_queue(window, tmp_path):
    drop(window, *(write_wfdb(tmp_path, wave_mv(), name) for name in "ab"))
    wait_until(lambda: len(rows(window)) == 2)
    click(button(window.start_page, "Cancel"))
    assert not (window.app.activities.running or window.app.queue.waiting)


def test_a_folder_without_recordings_is_reported(window, tmp_path):
    drop(window, tmp_path)
    wait_until(lambda: window.notices.shown)
    assert "There are no recordings in" in shown_text(window.notices)


def test_the_status_follows_the_review(window, page):
    press("Right", "V", "Ctrl+W")
    assert rows(window) == {"demo.hea": "in review"}
    press("Return")
    wait_until(lambda: window.page)
    page = opened(window)
    press("Ctrl+Return")
    click(button(page.notices, "Open the Next Recording"))
    assert "No other review is waiting" in shown_text(page.notices)
    press("Ctrl+W")
    assert rows(window) == {"demo.hea": "finished"}
    press("Ctrl+F")
    type_text("nobody")
    assert not rows(window)


def test_removal_asks_and_leaves_nothing_of_the_patient(window, page, home):
    press("Ctrl+8")
    type_text("Testpatient")
    press("Ctrl+W")
    with answering(clicking("Cancel")):
        press("Del")
    assert window.start_page.table.row.entry.patient == "Testpatient"
    with answering(clicking("Remove")):
        press("Del")
    assert not rows(window)
    assert not [f for f in home.rglob("*") if f.is_file() and b"Testpatient" in f.read_bytes()]
    assert (home / "demo" / "demo.hea").exists()
