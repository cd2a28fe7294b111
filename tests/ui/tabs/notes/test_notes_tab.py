import pytest

from ecgviewer.core.notes import TimedNote
from ecgviewer.core.recording import RecorderEvent
from ecgviewer.ui.tabs.notes.notes_tab import NotesTab
from tests.support.tabs import click_row, on_strip, rows
from tests.support.window import activate, click, press, settle, type_text


@pytest.fixture
def tab(enter):
    return enter("Notes")


def test_typing_in_any_script_is_stored_labels_nothing_and_can_be_undone(tab, keys):
    study = tab.context.study
    tab.context.selection.select([study.beats.sample[3]])
    type_text("Vera <b>Иванова</b> 王")
    keys("Return")
    keys("F6")
    assert study.notes.patient.name == "Vera <b>Иванова</b> 王"
    assert not study.beats.decided.any()
    while study.steps:
        keys("Ctrl+Z")
    assert tab.patient.fields["name"].text() == ""


def test_a_diary_entry_is_added_visited_reworded_and_removed(tab, keys):
    context, diary = tab.context, tab.diary
    at = round(150 * context.recording.fs)
    click(diary.time)
    type_text("0:02:30")
    keys("Tab")
    type_text("Dizzy")
    keys("Return")
    assert context.study.notes.diary == (TimedNote(at, "Dizzy"),)
    assert "bpm" in diary.rhythm.whole_text
    click_row(diary.table, 0)
    assert on_strip(context, at)
    keys("F2")
    type_text("Faint")
    keys("Return")
    assert rows(diary.table) == [["0:02:30", "Faint"]]
    keys("X")
    assert context.study.notes.diary == ()
    assert not context.beats.decided.any()


def test_a_time_outside_the_recording_is_refused_and_the_text_kept(page, tab, keys):
    click(tab.bookmarks.text)
    type_text("Run")
    click(tab.bookmarks.time)
    type_text("3:00:00")
    keys("Return")
    assert page.notices.shown
    assert (tab.bookmarks.text.text(), tab.context.study.notes.bookmarks) == ("Run", ())
    keys("Backspace", "Return")
    assert tab.context.study.notes.bookmarks == (TimedNote(tab.context.selection.place, "Run"),)


def test_text_that_is_still_being_typed_is_stored_on_closing(window, tab):
    study = tab.context.study
    type_text("Unsaved")
    window.close()
    assert study.notes.patient.name == "Unsaved"


def test_the_recorders_marks_are_listed_and_cannot_be_removed(context, window, qtbot):
    context.recording.events = (RecorderEvent(20_000, "Button"),)
    qtbot.addWidget(tab := NotesTab(context, window.app))
    activate(tab)
    assert rows(tab.diary.table)[0][1] == "Recorder: Button"
    click_row(tab.diary.table, 0)
    press("F2")
    settle(context)
    assert on_strip(context, 20_000)
    assert not tab.diary.remove.isEnabled()
    assert tab.diary.table.state() != tab.diary.table.State.EditingState


def test_a_word_that_is_typed_one_tab_too_far_edits_no_beat(tab, keys):
    study = tab.context.study
    tab.context.selection.select([study.beats.sample[3]])
    steps = study.steps
    click(tab.diary.text)
    keys("Tab", "P", "A", "I", "N", "Backspace")
    assert tab.diary.add.hasFocus()
    assert study.steps == steps
