import pytest

from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.study.edits.guided_review import Question
from ecgviewer.ui.look.theme import current_theme
from tests.support.labels import labels
from tests.support.scripted import Script
from tests.support.tabs import click_row, click_tile, count_of, rows
from tests.support.window import button, click, hover, pixels, press, settle, shown_text


@pytest.fixture
def page(scripted, show):
    """Missed AF twice, and then a dropped beat twice."""
    script = Script()
    for part in (lambda: script.missed_af(120), script.missed_af, script.dropped, script.dropped):
        script.sinus()
        part()
    script.sinus()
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
    assert set(labels(study).values()) == {"N"}
    assert "60 beats changed: 60 S to N" in rows(tab.progress.history)[0][0]
    assert tab.heading.text() == "Question 2: Mobitz II AV block?"
    click_row(tab.progress.history, 0)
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


def test_a_second_key_cannot_answer_a_stretch_that_was_never_shown(tab):
    for key in (tab.answers.agree.click, lambda: tab.take_label("N")):
        key()
    settle(tab.context)
    assert tab.context.study.steps == 1


def test_block_is_denied_by_a_click_and_the_one_that_followed_is_named(page, tab, keys):
    keys("Space")
    for text, told in (("3  High", "this stretch alone"), ("N  Sinus", "would follow")):
        hover(button(tab, text), (9, 9))
        assert told in tab.followers.heading.text()
    click(button(tab, "N  Sinus"))
    settle(tab.context)
    assert not tab.context.findings.summary.episodes.of_kind(EpisodeKind.AV_BLOCK_2)
    assert "no longer found: second-degree av block" in shown_text(page.notices).lower()
    assert isinstance(tab.question, Question)
    assert labels(tab.context.study)[tab.question.sample] == "N"  # not an S call in the skipped AF


def test_a_digit_raises_the_degree_of_a_block(tab, keys):
    keys("Space", "3")
    assert tab.context.findings.episodes.of_kind(EpisodeKind.AV_BLOCK_3)[0].verdict == "confirmed"


def test_the_stretch_and_its_like_can_be_read_on_the_strip_before_answering(tab):
    context, question = tab.context, tab.question
    click(tab.view, (tab.view.width() * 0.6, 30))
    assert question.stretch.start < context.viewport.start < question.stretch.stop
    click_tile(tab.followers.stretches, 0)
    assert context.viewport.shows(question.alike[0].start)
    press("F")
    assert {span.kind for span in context.study.snapshot().spans} == {SpanKind.ATRIAL_FLUTTER}
