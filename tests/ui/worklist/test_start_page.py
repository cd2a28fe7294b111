from pathlib import Path

import pytest

from ecgviewer.workspace.open_study import open_in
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
    assert window.app.workspace.reviews()[0].findings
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


def reviewed(workspace, folder, gap):
    """A review of beats a second apart, but for `gap` seconds without any."""
    with open_in(workspace, write_wfdb(folder, wave_mv(250 * (3 + gap)))) as study:
        fs = round(study.recording.fs)
        for second in (0, 1, 1 + gap, 2 + gap):
            study.insert(second * fs + 10, "N")
        return study.folder


def listed(window):
    window.start_page.reload()
    table = window.start_page.table
    return [(item.text(1), item.text(3)) for item in map(table.topLevelItem, range(3))]


def test_the_worklist_shows_findings_with_urgent_ones_first(window, tmp_path):
    for name, gap in (("calm", 1), ("urgent", 4), ("mild", 2)):
        reviewed(window.app.workspace, tmp_path / name, gap)
    (urgent, _), (mild, _), (calm, _) = shown = listed(window)
    assert [Path(name).parts for name in (urgent, mild, calm)] == [
        (name, "rec.hea") for name in ("urgent", "mild", "calm")
    ]
    assert [text.split(" · ")[0] for _, text in shown[:2]] == ["⚠ Pause 4 s", "Pause 2 s"]
    assert "Pause" not in shown[2][1]
    press("Ctrl+F")
    type_text("pause")
    assert len(rows(window)) == 2
    press("Ctrl+N")
    wait_until(lambda: window.page)
    assert window.page.context.recording.path.parent.name == "urgent"


def test_findings_that_are_outdated_or_damaged_are_not_shown(window, tmp_path):
    workspace = window.app.workspace
    folders = [reviewed(workspace, tmp_path / str(gap), gap) for gap in (3, 4, 5)]
    (folders[0] / "triage.json").write_text('{"revision": "', encoding="utf-8")
    with open_in(workspace, tmp_path / "4" / "rec.hea") as study:
        study.undo()  # as if the program were killed now
        assert [text.split()[0] for _, text in listed(window)] == ["⚠", "Open", "Open"]


def test_a_review_reopens_where_it_was_left(window, page, keys):
    context = page.context
    context.selection.go_to(70_000)
    keys("Right", "Ctrl+5", "F6")
    start, beat = context.viewport.start, context.selection.current
    press("Ctrl+W", "Return")
    wait_until(lambda: window.page)
    page = opened(window)
    assert page.context.viewport.start == pytest.approx(start, abs=5)
    assert page.context.selection.current == beat
    assert (page.tabs.tabText(page.tabs.currentIndex()), page.strip.hasFocus()) == ("Page", True)
