import numpy as np
import pytest
from PySide6.QtCore import QPointF

from ecgviewer.core.labels import Group
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.page.page_tab import PageTab
from ecgviewer.workspace.open_study import passing_study
from tests.support.labels import surest
from tests.support.recording_files import write_wfdb
from tests.support.scripted import FS
from tests.support.tabs import count_of, on_strip
from tests.support.window import click, drag, pixels, settle, type_text, wait_until


@pytest.fixture
def tab(enter):
    return enter("Page")


def place(tab, sample):
    page = tab.view.page
    return (page.corner(sample) + QPointF(5, 5 + page.row_px / 2)).toPoint()


def test_pages_turn_by_key_and_take_the_strip_along(tab, keys):
    minute = 60 * tab.context.recording.fs
    keys("Home", "PgDown", "Space")
    assert tab.view.page.start == 2 * minute
    assert 2 * minute <= tab.context.selection.place < 3 * minute
    assert tab.position.text() == "3 of 5"
    keys("PgUp")
    assert tab.view.page.start == minute
    for minutes in (2, 5, 10, 15, 30, 60, 60):
        type_text("]")
        settle(tab.context)
        assert tab.view.page.stop - tab.view.page.start == minutes * minute
    assert count_of(current_theme().groups[Group.V], pixels(tab.view), 150) > 50


def test_a_click_selects_a_beat_and_a_drag_a_range(tab, keys):
    context, samples = tab.context, tab.context.beats.sample
    keys("Home")
    click(tab.view, place(tab, samples[70]))
    assert context.selection.current == samples[70]
    assert on_strip(context, samples[70])
    drag(tab.view, place(tab, samples[20] - 40), place(tab, samples[60] + 40))
    assert context.selection.samples.tolist() == samples[20:61].tolist()


def test_ectopic_beats_are_coloured_as_they_are_labelled_now(tab, keys):
    def red():
        settle(tab.context)
        pixels(tab.view)
        settle(tab.context)
        return count_of(current_theme().groups[Group.V], pixels(tab.view), 150)

    study = tab.context.study
    tab.context.selection.select(surest(study, "V"))
    assert red() > 50
    study.relabel(study.beats.sample, "N")
    assert red() == 0
    keys("Ctrl+Z")
    assert red() > 50


def test_the_pages_turn_by_themselves_to_the_end_or_until_a_click(tab, keys):
    tab.stay.setCurrentIndex(0)
    keys("Home", "T")
    wait_until(lambda: tab.view.number == 1)
    click(tab.view)
    wait_until(lambda: not tab.play.isChecked())
    assert tab.view.number < 4
    keys("T")
    wait_until(lambda: not tab.play.isChecked())
    assert tab.position.text() == "5 of 5"


@pytest.mark.parametrize(("seconds", "page_s"), [(10, 10), (1800, 60), (20_000, 120)])
def test_the_page_fits_the_recording_and_shows_every_lead(qtbot, tmp_path, seconds, page_s):
    wave = np.tile(np.sin(np.arange(FS) / 3), seconds)
    with passing_study(write_wfdb(tmp_path, np.stack([wave, wave]))) as study:
        tab = PageTab(context := ReviewContext(study))
        tab.refresh()
        context.close()
    assert (tab.view.length_s, tab.view.leads) == (page_s, (0, 1))
