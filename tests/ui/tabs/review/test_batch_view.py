import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics

from ecgviewer.core.notes import Status
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.study.queue.stakes import FINDINGS
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme
from tests.support.scripted import between_sinus, of, vt
from tests.support.tabs import click_row, click_tile, count_of, rows
from tests.support.window import button, click, opened, pixels, press, settle


@pytest.fixture
def page(scripted, show):
    """Ten runs of SVT, and then an urgent VT."""
    runs = [of(Rhythm.SVT, 6 + number, 0.4) for number in range(10)]
    return show(scripted(between_sinus(*runs, vt(20), read=True)[0]))


@pytest.fixture
def tab(page):
    return page.tabs.currentWidget()


def svt(tab):
    return tab.context.study.snapshot().episodes.of_kind(EpisodeKind.SVT)


def test_it_opens_on_the_urgent_finding_and_enter_leads_to_the_end(page, tab, keys):
    urgent = tab.context.findings.episodes[0]
    assert tab.context.viewport.shows(urgent.start)
    assert tab.heading.text() == "Urgent: Non-sustained ventricular tachycardia?"
    assert rows(tab.queue.table)[1] == ["Supraventricular tachycardia", "10"]
    keys("Return")
    assert page.alarm.shown is None
    assert tab.batch.agree.text() == "Enter  Confirm all 10"
    assert tab.batch.grid.caption(0).startswith("longest · 15 beats")
    assert count_of(current_theme().trace, pixels(tab.batch.grid), 250) > 2000
    keys("Return")
    assert svt(tab).confirmed.all()
    for _ in range(6):
        keys("Return")
    assert "Nothing that is left" in tab.view.placeholder
    assert tab.queue.heading.whole_text == "✓ Nothing left to check"


def test_a_review_that_was_left_elsewhere_reopens_on_its_urgent_finding(window, page, keys):
    path, urgent = page.context.recording.path, page.context.findings.episodes[0]
    page.context.study.confirm(page.context.beats.sample[:1])
    keys("Ctrl+5", "Home")
    window.show_worklist()
    window.open_commands.open_path(path)
    context = opened(window).context
    assert context.study.status == Status.IN_REVIEW
    assert context.viewport.shows(urgent.start)


def test_an_exception_is_rejected_and_only_those_in_sight_are_judged(tab, keys):
    keys("Space", "Right")
    second = tab.question.members[1]
    assert tab.context.selection.range == (second.start, second.stop)
    keys("T")
    assert tab.batch.agree.text() == "Enter  Confirm 7, reject 1"
    keys("Return")
    assert (svt(tab).confirmed.sum(), svt(tab).take(svt(tab).rejected)[0].start) == (
        7,
        second.start,
    )
    keys("Ctrl+Z")
    assert not (svt(tab).confirmed | svt(tab).rejected).any()


def test_x_rejects_those_in_sight_and_the_rest_are_shown_next(tab, keys):
    keys("Return", "X")
    assert (svt(tab).rejected.sum(), len(tab.question.members)) == (8, 2)


@pytest.mark.parametrize(("part", "left"), [(of(Rhythm.SVT, 8, 0.4), 0), (vt(20), 4)])
def test_a_second_page_that_is_rejected_takes_the_rest_unless_they_are_urgent(
    scripted, show, part, left
):
    tab = show(scripted(between_sinus(*[part] * 20, read=True)[0])).tabs.currentWidget()
    assert tab.batch.deny.text() == "X  Reject 8"
    press("X")
    settle(tab.context)
    assert tab.batch.deny.text() == ("X  Reject 8" if left else "X  Reject all 12")
    press("X")
    settle(tab.context)
    episodes = tab.context.findings.episodes.accepted
    assert len(episodes.of_kind(EpisodeKind.SVT, EpisodeKind.VT)) == left


def test_a_rhythm_key_names_the_exceptions(tab, keys):
    keys("Return")
    click_tile(tab.batch.grid, 2)
    third = tab.question.members[2]
    click(button(tab, "T  Exception"))
    keys("A")
    assert tab.context.findings.rhythms.at(third.start) == Rhythm.AF
    assert len(svt(tab)) == 9


def test_what_was_skipped_stays_listed_and_a_click_returns_to_it(tab, keys):
    while tab.question:
        keys("Space")
    assert "skipped" in tab.view.placeholder
    click_row(tab.queue.table, 1)
    settle(tab.context)
    assert tab.heading.text() == "Supraventricular tachycardia?"
    keys("Return")
    assert tab.heading.text().startswith("Urgent")


def test_a_click_tells_the_urgent_episodes_of_a_finding_from_the_others(scripted, show):
    fastest = of(Rhythm.VT, 4, 0.3)
    tab = show(scripted(between_sinus(vt(20), fastest, read=True)[0])).tabs.currentWidget()
    click_row(tab.queue.table, 1)
    settle(tab.context)
    assert tab.heading.text() == "Non-sustained ventricular tachycardia?"


def test_a_digit_raises_the_degree_of_a_block(scripted, show):
    page = show(scripted(between_sinus(of(Rhythm.MOBITZ_2), read=True)[0]))
    press("3")
    settle(page.context)
    assert page.context.findings.episodes.of_kind(EpisodeKind.AV_BLOCK_3)[0].verdict == "confirmed"


def test_no_title_is_cut_off_in_the_list_on_the_smallest_screen(tab):
    table = tab.queue.table
    assert rows(table)[0][0] == "⚠ Non-sustained ventricular tachycardia"
    table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
    settle(tab.context)
    room_px = table.columnWidth(0) - 6  # the margins of a cell
    metrics = QFontMetrics(scaled_font(table.font(), bold=True))
    for kind in FINDINGS:
        assert metrics.horizontalAdvance(f"⚠ {kind.label}") <= room_px
