import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from ecgviewer.core.beats import Origin
from ecgviewer.findings.episodes.episode import V_RUN_KINDS
from ecgviewer.ui.look.theme import current_theme
from tests.support.labels import labels, surest
from tests.support.tabs import click_row, click_tile, count_of, on_strip, rows
from tests.support.window import button, click, hover, pixels, press, settle


@pytest.fixture(autouse=True)
def only_beats_in_doubt(monkeypatch):
    monkeypatch.setattr("ecgviewer.study.edits.rhythm_questions.OpenRhythms.stretches", [])
    monkeypatch.setattr("ecgviewer.study.queue.agenda.Agenda.items", [])


@pytest.fixture
def tab(window, enter, keys):
    window.resize(1600, 768)  # wide enough for every label's button
    tab = enter("Review")
    keys("O")
    return tab


def origin(study, sample):
    return study.beats.origin[study.beats.nearest(sample)]


def test_a_key_answers_in_one_undo_step_and_the_strip_goes_to_the_next_question(tab, keys):
    context, study = tab.context, tab.context.study
    asked, before = tab.question.sample, labels(study)
    assert asked == study.next_question() == context.selection.current
    assert "would change" in tab.followers.heading.whole_text
    assert count_of(current_theme().groups[0], pixels(tab.view)) > 200  # the intervals around it

    keys("L")
    changed = len(before.items() - labels(study).items())
    assert (labels(study)[asked], origin(study, asked), study.steps) == ("L", Origin.ANSWERED, 1)
    assert rows(tab.queue.table)[0][0].startswith(f"✓ L · {changed:,} beat")
    assert asked != tab.question.sample == context.selection.current
    assert on_strip(context, context.selection.current)
    assert tab.heading.text().startswith("Question 2")

    keys("Ctrl+Z")
    assert labels(study) == before
    assert (tab.question.sample, context.selection.current, rows(tab.queue.table)) == (
        asked,
        asked,
        [],
    )


def test_agreeing_skipping_and_denying_a_beat(tab, keys):
    study, before = tab.context.study, labels(tab.context.study)
    agreed = tab.question.sample
    keys("Return")
    assert (labels(study)[agreed], origin(study, agreed)) == (before[agreed], Origin.ANSWERED)
    skipped = tab.question.sample
    keys("Space")
    assert (study.steps, tab.question.sample != skipped) == (1, True)
    denied = tab.question.sample
    keys("X")
    assert denied not in labels(study)
    clicked = tab.question.sample
    click(button(tab, "P  Paced"))
    settle(tab.context)
    assert labels(study)[clicked] == "/"

    click_row(tab.queue.table, 0)
    assert tab.context.selection.current == clicked
    assert clicked in tab.context.stepper.beat_list.samples


def test_correcting_another_beat_leaves_the_question_and_drops_it_from_those_shown(tab, keys):
    with_followers(tab, keys)
    point_at(tab, "Enter")
    question, shown = tab.question, tab.followers.beats.samples
    click_tile(tab.followers.beats, 0)
    keys("Q")
    assert tab.question is question
    assert shown[0] not in tab.followers.beats.samples


@pytest.mark.parametrize("detour", ["F6", "Right"])
def test_enter_is_invited_only_while_it_answers_and_the_tab_key_leads_back(tab, keys, detour):
    asked = tab.question.sample
    assert tab.answers.agree.text().startswith("Enter")
    keys(detour)
    assert tab.answers.agree.text().startswith("Yes")
    keys("Ctrl+1")
    assert tab.answers.agree.text().startswith("Enter")
    keys("Return")
    assert origin(tab.context.study, asked) == Origin.ANSWERED


def test_a_review_does_not_lead_with_a_question_that_would_change_nothing(show, demo_study):
    beats = demo_study.beats
    demo_study.confirm(np.setdiff1d(beats.sample, surest(demo_study, "N", 5)))
    tab = show(demo_study).tabs.currentWidget()
    assert tab.question is None
    assert "Press O" in tab.view.placeholder
    press("Ctrl+1", "O")
    settle(tab.context)
    assert tab.question.sample == tab.context.selection.current


def test_a_label_without_a_key_is_chosen_from_the_menu(tab, keys):
    asked, menu = tab.question.sample, tab.answers.other.menu()
    keys("M")
    menu.setActiveAction(next(each for each in menu.actions() if "(a)" in each.text()))
    QTest.keyClick(menu, Qt.Key.Key_Return)
    assert (labels(tab.context.study)[asked], tab.context.study.steps) == ("a", 1)


def test_a_second_key_cannot_answer_a_question_that_was_never_shown(tab):
    asked = tab.question.sample
    for key in "vn":
        QTest.keyClick(tab.view, key)
    settle(tab.context)
    assert (tab.context.study.steps, labels(tab.context.study)[asked]) == (1, "V")


def point_at(tab, text):
    answer = button(tab, text)
    hover(tab.heading, tab.heading.rect().center())  # the last test may have left it on the answer
    hover(answer, answer.rect().center())
    settle(tab.context)


def with_followers(tab, keys):
    """Skip to a question whose answer L would change other beats."""
    while not len(tab.context.study.guide.would_change(tab.question.sample, "L")):
        keys("Space")
    point_at(tab, "L  LBBB")


def test_the_beats_shown_and_counted_are_those_that_the_answer_changes(tab, keys):
    with_followers(tab, keys)
    asked, shown, before = (
        tab.question.sample,
        tab.followers.beats.samples,
        labels(tab.context.study),
    )
    assert tab.followers.heading.text().startswith(f"L would change {len(shown):,} other beat")
    keys("L")
    assert {sample for sample, _ in before.items() - labels(tab.context.study).items()} == {
        asked,
        *shown,
    }


def test_an_answer_that_changes_nothing_else_says_so_in_words(tab):
    study = tab.context.study
    study.confirm(study.beats.sample[study.beats.sample != tab.question.sample])
    settle(tab.context)
    assert tab.followers.heading.text().endswith("would change no other beat")
    assert tab.followers.beats.count == 0


def test_a_button_does_not_answer_for_a_beat_that_is_off_the_strip(tab):
    context, asked = tab.context, tab.question.sample
    context.viewport.centre_on(
        (asked + context.recording.n_samples // 2) % context.recording.n_samples
    )
    click(button(tab, "F  Fusion"))
    assert (context.study.steps, on_strip(context, asked)) == (0, True)
    click(button(tab, "F  Fusion"))
    assert labels(context.study)[asked] == "F"


def test_the_strip_marks_the_question_while_the_tab_is_open(page, tab, enter):
    def marked():
        x = round(page.strip.measures.x_of(tab.question.sample))
        return count_of(current_theme().accent, pixels(page.strip)[:30, x - 15 : x + 15], 10) > 500

    assert marked()
    enter("Notes")
    assert not marked()
    enter("Review")
    assert marked()


def test_a_follower_is_labelled_alone_and_the_question_can_be_gone_back_to(tab, keys):
    context, study = tab.context, tab.context.study
    with_followers(tab, keys)
    alike = int(tab.followers.beats.samples[0])
    click_tile(tab.followers.beats, 0)
    assert context.selection.current == alike
    assert on_strip(context, alike)
    keys("Q")
    assert origin(study, alike) == Origin.REVIEWED
    assert np.count_nonzero(study.beats.decided) == 1
    keys("O")
    assert context.selection.current == tab.question.sample


def test_it_says_when_nothing_is_left_to_ask(tab, keys):
    study = tab.context.study
    study.confirm(study.beats.sample)
    settle(tab.context)
    assert tab.question is None
    assert "Nothing that is left" in tab.view.placeholder
    assert not tab.answers.agree.isEnabled()
    keys("Space", "O")
    assert study.steps == 1


def test_a_run_goes_only_after_a_second_look_and_is_named_until_that_is_undone(page, tab, keys):
    context, study = page.context, page.context.study
    beats = study.beats
    first = next(n for n in range(len(beats)) if "".join(beats.symbol[n : n + 3]) == "VVN")
    study.relabel([beats.sample[first + 2]], "V")
    (run,) = study.snapshot().episodes.of_kind(*V_RUN_KINDS)
    study.answer(surest(study, "V")[0], "/")
    keys("O")
    while study.snapshot().episodes.of_kind(*V_RUN_KINDS):
        assert tab.heading.text().startswith("Second look")
        asked = tab.question.sample
        keys("P")
    assert run.start <= asked < run.stop
    assert page.notices.shown.text.startswith("Answer Paced: no longer found: ")
    assert f"at {context.clock(run.start)} ({run.beats} beats" in page.notices.shown.text
    press("Ctrl+Z")
    assert page.notices.shown is None


def test_a_narrow_tab_drops_the_rarer_labels_and_cuts_no_button_short(tab):
    bar, roomy = tab.answers, tab.answers.sizeHint().width()
    bar.setFixedWidth(roomy - 1)
    settle(tab.context)
    shown = [each for each in bar.findChildren(QPushButton) if each.isVisible()]
    assert all(each.width() >= each.sizeHint().width() for each in shown)
    assert {"N  Normal", "R  RBBB"} & {each.text() for each in shown} == {"N  Normal"}
