from datetime import datetime
from pathlib import Path

import pytest

from ecgviewer.core.notes import Notes
from ecgviewer.core.patient import Patient
from ecgviewer.workspace.open_study import open_in
from tests.support.recording_files import wave_mv, write_wfdb
from tests.support.tabs import worklist
from tests.support.window import (
    activate,
    answering,
    button,
    click,
    clicking,
    drop,
    entering,
    opened,
    press,
    settle,
    shown_text,
    type_text,
    wait_until,
)


def rows(window):
    return {row["File"]: row["Status"][2:] for row in worklist(window)}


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
    with answering(entering("Reader A"), clicking("Sign")):
        press("Ctrl+Return")
    settle(page.context)
    activate(window)
    click(button(page.notices, "Open the Next Recording"))
    assert "No other review is waiting" in shown_text(page.notices)
    press("Ctrl+W")
    assert rows(window) == {"demo.hea": "signed"}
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
    return [(row["File"], row["Findings"]) for row in worklist(window)]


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


def test_patients_are_listed_searched_and_sorted_and_a_clash_is_marked(window, tmp_path):
    workspace = window.app.workspace
    for gap, name in ((2, "<b>Patient</b> B"), (4, "Patient A")):
        reviewed(workspace, tmp_path / str(gap), gap)
        with open_in(workspace, tmp_path / str(gap) / "rec.hea", reviewer=f"Reader {gap}") as study:
            study.set_notes(Notes(Patient(name, "4711", f"195{gap}-01-02")))
            study.patient.correct_start(datetime(2020, 5, gap, 9, 30))
    window.start_page.reload()
    assert [
        [row[key] for key in ("ID", "Born", "Recorded", "Reader")] for row in worklist(window)
    ] == [
        ["4711", "1954-01-02", "2020-05-04 09:30", "Reader 4"],
        ["⚠ 4711", "1952-01-02", "2020-05-02 09:30", "Reader 2"],
    ]
    header = window.start_page.table.horizontalHeader()
    click(header.viewport(), (header.sectionPosition(1) + 20, 5))
    assert [row["Patient"] for row in worklist(window)] == ["<b>Patient</b> B", "Patient A"]
    press("Ctrl+F")
    type_text("4711 1954")
    assert [row["Patient"] for row in worklist(window)] == ["Patient A"]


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
