import pytest
from PySide6.QtCore import QPointF

from ecgviewer.core.labels import Group
from ecgviewer.ui.look.theme import current_theme
from tests.support.labels import surest
from tests.support.tabs import count_of, on_strip
from tests.support.window import click, drag, pixels, settle, type_text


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
    assert tab.position.text().split() == ["Page", "3", "of", "5"]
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
