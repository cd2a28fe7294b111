import pytest
from PySide6.QtTest import QTest

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.ui.look.theme import current_theme
from tests.support.labels import labels
from tests.support.scripted import Script, between_sinus, of
from tests.support.tabs import click_row, click_tile, count_of, rows
from tests.support.window import click, pixels, press, settle


@pytest.fixture
def page(scripted, show):
    """Missed AF twice, and enough other S beats for those of one stretch to be a small part."""
    script = Script()
    for part in (lambda: script.missed_af(120), script.missed_af):
        script.sinus()
        part()
    script.sinus()
    script.sinus(400, [0.5, 1.0] * 200, "SN")
    return show(scripted(script))


@pytest.fixture
def tab(enter):
    return enter("Review")


def test_a_key_answers_for_the_stretch_and_the_like_one_in_one_undo_step(tab, keys):
    context, study, stretch = tab.context, tab.context.study, tab.question.stretch
    assert tab.heading.text() == "Question 1: Atrial fibrillation?"
    assert context.selection.range == (stretch.start, stretch.stop)
    assert context.viewport.shows(stretch.start)
    assert tab.followers.heading.text().startswith("1 like stretch (")
    assert count_of(current_theme().trace, pixels(tab.view), 250) > 1000
    keys("A")
    assert [span.kind for span in study.snapshot().spans] == [SpanKind.AF] * 2
    assert list(labels(study).values()).count("S") == 200
    assert "60 beats changed: 60 S to N" in rows(tab.queue.table)[-1][0]
    assert context.findings.episodes.of_kind(EpisodeKind.AF)[0].verdict == "confirmed"
    click_row(tab.queue.table, tab.queue.table.count - 1)
    assert context.selection.range == (stretch.start, stretch.stop)
    keys("Ctrl+Z")
    assert (study.snapshot().spans, tab.question.stretch.start) == ((), stretch.start)


def test_enter_leaves_the_findings_as_they_are_and_a_beats_key_does_nothing(page, tab, keys):
    study, before = tab.context.study, labels(tab.context.study)
    keys("L", "R", "9")
    assert study.steps == 0
    assert "about rhythm" in page.status.message.whole_text
    keys("Return")
    assert (study.steps, labels(study), study.snapshot().spans) == (1, before, ())


def test_a_reported_stretch_shows_what_would_follow_its_denial(scripted, show):
    runs = [of(Rhythm.JUNCTIONAL, 20, 1.3, sure=0.7)] * 3
    tab = show(scripted(between_sinus(*runs, read=True)[0])).tabs.currentWidget()
    (row,) = (n for n, (title, _) in enumerate(rows(tab.queue.table)) if "Stretches" in title)
    click_row(tab.queue.table, row)
    settle(tab.context)
    assert tab.followers.heading.text().startswith("2 like stretches (")
    assert "would follow “Sinus”" in tab.followers.heading.whole_text


def test_a_second_key_cannot_answer_a_stretch_that_was_never_shown(tab):
    for key in (tab.answers.agree.click, lambda: tab.take_label("N")):
        key()
    settle(tab.context)
    assert tab.context.study.steps == 1


def test_a_selected_part_is_answered_by_itself_and_the_rest_is_asked_again(tab, keys):
    stretch, study = tab.question.stretch, tab.context.study
    part = stretch.start, stretch.start + (stretch.stop - stretch.start) // 3
    tab.context.selection.select_range(*part)
    assert "selected part alone" in tab.hint.whole_text
    keys("F")
    assert [(span.start, span.stop) for span in study.snapshot().spans] == [part]
    assert "Stretches of AF in doubt" in [title for title, _ in rows(tab.queue.table)]


def test_the_stretch_and_its_like_can_be_read_on_the_strip_before_answering(tab):
    context, question = tab.context, tab.question
    click(tab.view, (tab.view.width() * 0.6, 30))
    assert question.stretch.start < context.viewport.start < question.stretch.stop
    click_tile(tab.followers.stretches, 0)
    assert context.viewport.shows(question.alike[0].start)
    press("F")
    assert {span.kind for span in context.study.snapshot().spans} == {SpanKind.ATRIAL_FLUTTER}


def test_the_key_that_the_menu_shows_gives_that_rhythm(tab, keys):
    stretch = tab.question.stretch
    keys("M")
    QTest.keyClick(tab.answers.other_rhythms.menu(), "2")
    assert tab.context.study.snapshot().rhythms.at(stretch.start + 1) == "mobitz_2"
