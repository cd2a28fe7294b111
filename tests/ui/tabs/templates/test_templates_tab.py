import numpy as np
import pytest
from PySide6.QtCore import Qt

from ecgviewer.core.labels import Group
from ecgviewer.ui.look.theme import current_theme
from tests.support.labels import labels, surest
from tests.support.tabs import click_tile, count_of, on_strip
from tests.support.window import button, click, drag, pixels, settle


@pytest.fixture
def tab(enter):
    return enter("Templates")


def members(tab, index):
    return tab.grid.samples[tab.grid.templates[index].indices].tolist()


def test_one_key_relabels_or_deletes_a_template_and_goes_on_to_the_next(tab, keys):
    context, study = tab.context, tab.context.study
    before, first, second = labels(study), members(tab, 0), members(tab, 1)
    click_tile(tab.grid, 0)
    assert context.selection.samples.tolist() == first
    assert on_strip(context, context.selection.current)
    keys("P")
    assert labels(study) == before | dict.fromkeys(first, "/")
    assert context.selection.samples.tolist() == second
    keys("X")
    assert labels(study).keys() == before.keys() - set(second)
    keys("Ctrl+Z", "Ctrl+Z")
    assert labels(study) == before
    assert sum(map(len, tab.grid.templates)) == study.snapshot().summary.total_beats


def test_a_group_is_shown_alone_and_marked_as_reviewed(tab, keys):
    beats = tab.context.beats
    click(button(tab, "▼ V"))
    settle(tab.context)
    assert {template.group for template in tab.grid.templates} == {Group.V}
    assert count_of(current_theme().groups[Group.V], pixels(tab.grid), 150) > 300
    keys("Ctrl+A", "K")
    assert np.array_equal(tab.context.beats.decided, beats.group == Group.V)
    assert tab.tally.whole_text == f"{tab.grid.count} of {tab.grid.count} reviewed"
    keys("G")
    assert tab.groups.group != Group.V


def test_beats_are_corrected_one_after_another_least_typical_first(tab, keys):
    context, study = tab.context, tab.context.study
    order = study.templates.least_typical_first(tab.grid.templates[0]).tolist()
    keys("Return")
    assert tab.beats.samples.tolist() == order
    keys("Q", "Return", "X")
    assert [labels(study).get(sample) for sample in order[:4]] == ["Q", "N", None, "N"]
    assert np.count_nonzero(study.beats.decided) == 2
    assert tab.beats.samples.tolist() == [order[1], *order[3:]]
    assert context.selection.current == order[3]
    keys("O")
    assert len(context.selection.samples) == len(order) - 2


def test_splitting_and_merging(tab, keys):
    count, whole = tab.grid.count, members(tab, 0)
    keys("Home", "T")
    assert tab.grid.count == count + 1
    halves = [n for n in range(tab.grid.count) if set(members(tab, n)) <= set(whole)]
    click_tile(tab.grid, halves[0])
    click_tile(tab.grid, halves[1], Qt.KeyboardModifier.ControlModifier)
    keys("M")
    assert (tab.grid.count, members(tab, 0)) == (count, whole)


def test_a_box_picks_out_the_strays(tab, keys):
    context, study = tab.context, tab.context.study
    strays, usual = surest(study, "V", 3), members(tab, 0)
    study.relabel(strays, "N")
    normal = [t for t in study.snapshot().templates if t.group == Group.N]
    mixed = [t for t in normal if {*strays, usual[0]} & {*study.beats.sample[t.indices]}]
    study.templates.merge(mixed)
    settle(context)
    keys("Home")
    # Some 50 ms after the peak a normal complex is over, while a ventricular one still stands.
    drag(tab.overlay.viewport(), tab.overlay.to_pixel(44, 0), tab.overlay.to_pixel(68, 0.45))
    settle(context)
    picked = context.selection.samples.tolist()
    assert set(picked) & set(strays)
    assert len(picked) < len(usual) / 10
    assert sorted(tab.beats.samples) == picked
    keys("T")
    assert picked in [members(tab, n) for n in range(tab.grid.count)]


def test_a_box_is_drawn_by_key_too(tab, keys):
    keys(
        "Home", "Tab", *["Shift+Up"] * 4, *["Shift+Down"] * 1, *["Left"] * 6, *["Up"] * 12, "Space"
    )
    assert 0 < len(tab.context.selection.samples) <= len(members(tab, 0))
    assert "in the box" in tab.heading.whole_text


def test_the_cursor_follows_a_beat_that_is_selected_on_the_strip(tab, keys):
    keys("F6", "Shift+V")
    assert tab.context.selection.current in members(tab, tab.grid.current)
    assert tab.context.selection.current in tab.beats.samples
    keys("Q")
    assert np.count_nonzero(tab.context.beats.decided) == 1
