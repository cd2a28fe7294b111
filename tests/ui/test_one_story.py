"""The strip, the overview, the list and the inspector name the same rhythm."""

import pytest

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.ui.look.theme import current_theme
from tests.support.scripted import FS, between_sinus, of, vt
from tests.support.signing import going_back
from tests.support.tabs import count_of, rows
from tests.support.window import (
    answering,
    button,
    choose,
    click,
    drag,
    entering,
    on_strip,
    pixels,
    press,
    settle,
    shown_text,
)


@pytest.fixture
def script():
    parts = (vt(16), of(Rhythm.WENCKEBACH, 16), of(Rhythm.JUNCTIONAL, 50, 1.1))
    script, script.extents = between_sinus(*parts, lambda s: s.sinus(80, 0.55), read=True)
    script.uncompared.append(script.extents[-1])
    return script


@pytest.fixture
def page(script, scripted, show):
    return show(scripted(script))


def look_at(page, extent):
    page.context.viewport.move_to(extent[0] - FS)
    settle(page.context)
    return [band.span.kind for band in page.context.visible_bands()]


def story(page):
    return [each.rhythm for each in page.context.study.rhythms if each.rhythm != Rhythm.SINUS]


def test_every_view_names_each_rhythm(page, script, enter):
    assert {"Sinus", "Wenckebach", "Junctional", "Wide: to check"} <= {
        *page.overview.chart.captions
    }
    assert [lane.name for lane in page.overview.lanes][:2] == ["Rhythm", "▼ V"]
    titles = [row[0] for row in rows(enter("Episodes").table)]
    assert titles[:3] == [
        "⚠ Non-sustained ventricular tachycardia",
        "Second-degree AV block, Wenckebach",
        "Junctional rhythm",
    ]
    for extent, rhythm in zip(script.extents, story(page), strict=False):
        assert look_at(page, extent) == [rhythm.span_kind]


def test_the_inspector_says_why_a_beat_has_its_label(page, script, keys):
    look_at(page, script.extents[0])
    beats = page.context.beats
    click(page.strip, on_strip(page.strip, beats.sample[beats.between(*script.extents[0])][2]))
    settle(page.context)
    assert page.inspector.title == "V  Ventricular"
    assert page.inspector.details[-1] == "In VT; by itself it looks N"
    keys("N")
    assert page.inspector.details[1].startswith("Decided by")
    assert page.context.visible_bands()[0].span.start > page.context.selection.current


def test_each_of_the_fifteen_can_be_marked_and_taken_off(window, page):
    page.strip.setFocus()
    before, red = page.context.study.rhythms, current_theme().urgent
    for rhythm in Rhythm:
        page.context.selection.select_range(2 * FS, 8 * FS)
        choose(window, "Edit", "Mark Selected Time As", rhythm.label)
        settle(page.context)
        assert [band.span.kind for band in page.context.visible_bands()] == [rhythm.mark_kind]
        assert rhythm != Rhythm.MOBITZ_2 or count_of(red, pixels(page.strip), 10) > 1000
        choose(window, "Edit", "Clear Rhythm or Unreadable Mark")
        settle(page.context)
        assert page.context.study.rhythms == before, rhythm


def test_dragging_the_edge_of_vt_gives_the_beats_outside_their_labels_back(page, script):
    start, stop = script.extents[0]
    look_at(page, (start, stop))
    drag(page.strip, on_strip(page.strip, start), on_strip(page.strip, start + 2 * FS))
    settle(page.context)
    beats = page.context.beats
    assert "".join(beats.symbol[beats.between(start, stop)]) == "N" * 5 + "V" * 11


def test_a_long_mark_says_what_it_has_left_alone(window, page):
    page.context.selection.select_range(0, 60 * FS)
    choose(window, "Edit", "Mark Selected Time As", "Atrial fibrillation")
    settle(page.context)
    assert story(page)[:3] == ["af", "vt", "af"]
    assert page.status.message.whole_text == "Left as it was within the mark: VT"


def test_a_wide_rhythm_is_in_sight_until_it_is_named_and_enter_does_not_name_it(page, keys):
    with answering(entering("Reader A"), going_back("wide")):
        press("Ctrl+Return")
    assert page.context.study.stage == "new"
    assert "no conducted beat to compare" in shown_text(page.notices)
    click(button(page.notices, "Name the R"))
    settle(page.context)
    tab = page.tabs.currentWidget()
    assert tab.heading.text().endswith("Which rhythm?")
    assert len(tab.answers.other_rhythms.menu().actions()) == len(Rhythm)
    keys("Return")
    assert page.context.study.steps == 0
    keys("V")
    assert story(page)[-1] == "vt" and not page.context.findings.uncompared
    keys("Ctrl+Z")
    assert "no conducted beat to compare" in shown_text(page.notices)
