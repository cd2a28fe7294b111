from datetime import datetime

import pytest

from ecgviewer.core.patient import Patient
from ecgviewer.workspace.open_study import open_in
from tests.support.recording_files import wave_mv, write_wfdb
from tests.support.tabs import click_row, rows
from tests.support.window import (
    answering,
    button,
    click,
    clicking,
    press,
    settle,
    shown_text,
    type_text,
    wait_until,
)

KNOWN = Patient("Test Patient", "4711", "1950-01-02", "female")


@pytest.fixture
def tab(window, enter, tmp_path):
    """The Notes tab, in a workspace that has another recording, of the `KNOWN` patient."""
    with open_in(window.app.workspace, write_wfdb(tmp_path, wave_mv())) as study:
        study.insert(100, "N")
        study.set_patient(name=KNOWN.name, identifier="4711", birth_date="1950-01-02", sex="F")
    return enter("Notes")


def fill_in(tab, name, text):
    click(tab.patient.fields[name])
    press("Ctrl+A")
    type_text(text)
    press("Return")
    settle(tab.context)


def test_a_known_identifier_fills_the_form_and_an_earlier_recording_is_one_click_away(window, tab):
    assert not tab.others.isVisible()
    fill_in(tab, "identifier", "4711")
    assert (tab.context.study.notes.patient, tab.patient.sex.currentText()) == (KNOWN, "female")
    assert len(rows(tab.others.table)) == 1
    click_row(tab.others.table, 0)
    wait_until(lambda: window.page.context.recording.path.name == "rec.hea")


@pytest.mark.parametrize(
    ("offer", "name"), [("Use Those", "Test Patient"), ("Same Person", "Other Name")]
)
def test_a_clash_is_shown_and_stored_only_once_it_is_settled(tab, offer, name):
    study = tab.context.study
    fill_in(tab, "name", "Other Name")
    fill_in(tab, "identifier", "4711")
    assert "4711 belongs to another patient: Test Patient, female, born 1950" in shown_text(tab)
    assert study.notes.patient.identifier == ""
    click(button(tab, offer))
    settle(tab.context)
    assert (study.notes.patient.name, study.notes.patient.identifier) == (name, "4711")
    assert "belongs" not in shown_text(tab)


def test_an_older_review_is_offered_what_its_file_states(page, enter):
    page.context.recording.patient = KNOWN
    click(button(tab := enter("Notes"), "Take from the File"))
    settle(page.context)
    assert page.context.study.notes.patient == KNOWN and not tab.patient.remarks.isVisible()


def test_an_impossible_birth_stays_in_its_field_while_the_rest_is_stored(tab):
    fill_in(tab, "birth_date", "1950-02-31")
    fill_in(tab, "name", "Other Name")
    assert "'1950-02-31' is not a date" in shown_text(tab)
    assert tab.context.study.notes.patient == Patient("Other Name")
    with answering(clicking("OK")):  # that it was not stored
        press("Ctrl+W")


def test_a_corrected_start_moves_every_clock_and_can_be_undone(page, tab, keys):
    fill_in(tab, "start_time", "2024-02-30 10:00")
    assert "is not a start" in shown_text(tab)
    fill_in(tab, "start_time", "2024-05-17 23:58")
    fill_in(tab, "start_time", "23:59")
    context = page.context
    assert context.findings.recording.start_time == datetime(2024, 5, 17, 23, 59)
    assert context.clock(120 * context.recording.fs) == "Day 2 00:01:00"
    assert "17 May 2024, 23:59" in page.toolbar.patient.whole_text
    context.viewport.move_to(round(120 * context.recording.fs))
    assert page.strip_bar.time.width() >= page.strip_bar.time.sizeHint().width()
    keys("F6", "Ctrl+Z", "Ctrl+Z")
    assert (context.clock(0), tab.patient.fields["start_time"].text()) == ("0:00:00", "")
