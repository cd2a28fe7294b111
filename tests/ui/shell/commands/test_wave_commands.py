from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.scripted import FS, Script
from tests.support.tabs import rows
from tests.support.window import (
    LEFT,
    NO_MODIFIER,
    click,
    near,
    on_strip,
    pixels,
    press,
    settle,
    shown_text,
)

#: The peak of the P wave that is not conducted.
BLOCKED = round((1 + 6 * 0.8 - 0.16) * FS)


@pytest.fixture
def page(scripted, show):
    script = Script()
    script.sinus(5)
    script.dropped()
    script.sinus(3, p_wave=False)
    script.sinus(20)
    script.dropped(3)
    script.sinus(20)
    script.sinus(1, rr_s=2.5)
    script.sinus(20)
    page = show(scripted(script))
    page.strip.setFocus()
    page.context.selection.select([])
    page.context.viewport.move_to(0)
    settle(page.context)
    return page


def blocked(page):
    return [sample for sample in page.context.findings.conduction.blocked if sample < 10 * FS]


def painted_at(page, sample, colour):
    """How many pixels above the paper have that colour there."""
    x, top = round(page.strip.measures.x_of(sample)), page.strip.measures.top
    return near(pixels(page.strip)[:top, x - 8 : x + 8], colour, 25).sum()


def choose_on_strip(page, sample, text):
    at, menu = on_strip(page.strip, sample), page.edit_commands.strip_menu
    click(page.strip, at, button=Qt.MouseButton.RightButton)
    page.strip.customContextMenuRequested.emit(QPoint(*map(round, at)))
    action = next(each for each in menu.actions() if each.iconText() == text)
    QTest.mouseClick(menu, LEFT, NO_MODIFIER, menu.actionGeometry(action).center())
    settle(page.context)


def test_one_key_shows_the_wave_marks_and_a_blocked_p_wave_shows_without_it(page, keys):
    theme, beat = current_theme(), page.context.beats.sample[2]
    waves = ((beat - 40, theme.rhythm), (beat + 55, theme.good))
    assert painted_at(page, BLOCKED, theme.doubt) > 30
    assert not any(painted_at(page, *wave) for wave in waves)
    keys("D")
    assert all(painted_at(page, *wave) > 15 for wave in waves)
    keys("D")
    assert not any(painted_at(page, *wave) for wave in waves)


def test_the_inspector_measures_the_beat_or_says_that_it_has_no_p_wave(page):
    for number, pr in ((2, "PR 160"), (7, "no P wave visible")):
        click(page.strip, on_strip(page.strip, page.context.beats.sample[number]))
        settle(page.context)
        assert page.inspector.measures == f"{pr} · QRS 80 · QT 360 ms"


def test_a_blocked_p_wave_is_removed_and_added_by_key(page, keys):
    keys("Shift+B")
    assert page.context.selection.point == BLOCKED
    keys("Shift+X")
    assert blocked(page) == []
    assert painted_at(page, BLOCKED, current_theme().doubt) == 0
    keys("Ctrl+Left", "Ctrl+Right", "Shift+P")
    assert blocked(page) == [pytest.approx(BLOCKED, abs=2)]
    keys("Ctrl+Z", "Ctrl+Z")
    assert (blocked(page), page.context.study.steps) == ([BLOCKED], 0)


def test_a_blocked_p_wave_is_removed_and_added_by_mouse_also_in_a_selected_range(page):
    choose_on_strip(page, BLOCKED + 5, "Remove P Wave")
    assert blocked(page) == []
    page.context.selection.select_range(0, 9 * FS, show=False)
    choose_on_strip(page, BLOCKED - 7, "Add Blocked P Wave")
    assert blocked(page) == [pytest.approx(BLOCKED, abs=2)]  # on its peak


def test_it_says_why_no_p_wave_was_added_or_removed(page, keys):
    keys("Shift+P")
    assert "Click the P wave first" in page.status.message.whole_text
    click(page.strip, on_strip(page.strip, BLOCKED + 100))
    keys("Shift+X")
    assert page.status.message.whole_text == "No P wave is marked here"
    page.context.study.rhythm.mark(SpanKind.AF, 0, 10 * FS)
    keys("Shift+P")
    assert "Clear it first" in page.status.message.whole_text
    assert page.context.study.steps == 1


def test_block_reaches_the_list_the_overview_the_page_and_the_urgent_bar(page, enter):
    assert Rhythm.COMPLETE_BLOCK.label in [marks.name for marks in page.overview.lanes[0].marks]
    assert EpisodeKind.AV_BLOCK_3.label in shown_text(page.alarm)
    titles = {cells[0] for cells in rows(enter("Episodes").table)}
    assert titles >= {
        "Second-degree AV block",
        "⚠ Pause with 3 P waves going on",
        "Pause without P waves",
    }
    view = enter("Page").view
    area = next(view.page.areas(BLOCKED - 100, BLOCKED + 100)).translated(5, 5).toRect()
    rail = pixels(view)[area.top() : area.bottom() + 2, area.left() : area.right()]
    assert near(rail, current_theme().doubt, 25).sum() >= area.width() - 2


def test_a_review_without_waves_says_that_its_analysis_can_be_updated(show):
    stored = Path(__file__).parents[3] / "fixtures" / "version_1"
    Workspace().add_review_file(stored / "drawn.ecgreview")
    page = show(open_in(Workspace(), stored / "drawn.hea", in_process=True))
    assert "P waves, AV block and pacing were not" in shown_text(page.notices)
    assert "Update the analysis" in page.inspector.measures
    steps = page.context.study.steps
    for key in ("D", "Shift+P", "Shift+X", "Shift+B"):
        page.status.message.set_text("")
        press(key)
        assert "Update the Analysis" in page.status.message.whole_text
    assert page.context.study.steps == steps
