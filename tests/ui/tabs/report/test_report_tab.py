import pytest

from ecgviewer.core.report_layout import Pacemaker, Part
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.words.narrative import unchecked_findings
from ecgviewer.workspace.clinic_settings import ClinicSettings
from tests.support.scripted import between_sinus, of, vt
from tests.support.tabs import click_row, on_strip, rows
from tests.support.window import activate, button, click, press, rgb, settle, type_text


@pytest.fixture
def page(scripted, show):
    script, _ = between_sinus(of(Rhythm.AF, 60), vt(4, "V"), read=True)
    return show(scripted(script))


@pytest.fixture
def tab(page, keys):
    page.tabs.enter_titled("Report")
    keys("F7")
    return page.tabs.currentWidget()


def open_list(tab, part):
    bar = tab.lists.tabBar()
    index = next(n for n in range(bar.count()) if tab.lists.widget(n).isAncestorOf(part))
    click(bar, bar.tabRect(index).center())
    return part


def pressed(tab, parent, text):
    click(button(parent, text))
    settle(tab.context)


def test_the_draft_follows_the_ticks_until_the_reviewer_writes(tab, keys):
    study, editor = tab.context.study, tab.conclusion.editor
    assert "Not yet checked: atrial fibrillation" in tab.conclusion.unchecked.whole_text
    assert "fibrillation" not in editor.toPlainText()
    keys("Space")
    assert not study.steps, "the first press only shows the finding"
    assert on_strip(tab.context, unchecked_findings(study.snapshot().summary)[0].sample)
    before = rgb(tab.preview.pictures[0])
    keys("Space")
    assert "Atrial fibrillation for" in editor.toPlainText() and not study.notes.conclusion
    assert (rgb(tab.preview.pictures[0]) != before).any()

    click(editor.viewport())
    keys("Ctrl+A")
    type_text("Ζάλη <b>V")
    click_row(tab.findings.table, 1)
    keys("Space")
    assert study.notes.conclusion == editor.toPlainText() == "Ζάλη <b>V"
    assert not study.beats.decided.any()
    pressed(tab, tab, "Use Draft")
    assert study.notes.conclusion.startswith("Ζάλη <b>V\n") and "4 beats" in study.notes.conclusion
    assert not tab.conclusion.use_draft.isEnabled()


def test_a_cleared_editor_stays_empty_while_the_reviewer_is_in_it(tab, keys):
    pressed(tab, tab, "Use Draft")
    editor = tab.conclusion.editor
    assert tab.context.study.notes.conclusion == editor.toPlainText()
    click(editor.viewport())
    keys("Ctrl+A", "Backspace")
    tab.conclusion.save()
    settle(tab.context)
    assert editor.toPlainText() == ""
    keys("F6")
    assert "Sinus rhythm" in editor.toPlainText()


def test_a_stock_phrase_is_inserted_and_typing_is_stored_on_closing(window, tab, home):
    ClinicSettings(phrases=("Rest & repeat.",)).write(home)
    menu = tab.conclusion.phrases.menu()
    menu.popup(tab.conclusion.phrases.pos())
    click(menu, menu.actionGeometry(menu.actions()[0]).center())
    study = tab.context.study
    window.close()
    assert study.notes.conclusion.endswith(".\nRest & repeat.")


def test_a_strip_is_swapped_captioned_left_out_and_added(tab, keys):
    strips, context = open_list(tab, tab.strips), tab.context
    assert rows(strips.table)[0][0] == "Page 1: Atrial fibrillation"
    click_row(strips.table, 0)
    context.selection.go_to(2000)
    pressed(tab, strips, "Swap")
    keys("F2")
    type_text("At rest")
    keys("Return")
    assert rows(strips.table)[0] == ["Page 1: Sinus rhythm", "At rest"]
    pressed(tab, strips, "Reset")
    keys("X")
    assert rows(strips.table)[0][0] == "Left out: Page 1: Atrial fibrillation"
    pressed(tab, strips, "Add")
    assert rows(strips.table)[-1][0].startswith("Added: ") and context.study.notes.bookmarks
    assert not context.beats.decided.any()


def test_sections_the_form_and_the_pacemaker_are_chosen(tab, keys):
    sections, study, pages = open_list(tab, tab.sections), tab.context.study, len(tab.preview.pages)
    for part in (Part.STRIPS, Part.METHOD, Part.TEMPLATES, Part.MEASUREMENTS):
        sections.switches[part].setFocus()
        keys("Space")
    assert len(tab.preview.pages) < pages
    sections.mode.setFocus()
    keys("Down", "Tab")
    type_text("60")
    keys("Return")
    assert study.notes.layout.pacemaker == Pacemaker("AAI", 60)
    while study.steps:
        study.undo()
    tab.form.setFocus()
    keys("Up")
    assert sections.switches[Part.STRIPS].isChecked() and len(tab.preview.pages) <= 3


def test_a_click_opens_the_pages_large_with_the_words_just_typed(tab):
    click(tab.conclusion.editor.viewport())
    type_text("Mine")
    before = tab.preview.pages
    click(tab.preview.viewport())
    settle(tab.context)
    assert tab.large.preview.pages is tab.preview.pages is not before
    assert tab.large.preview.pictures[0].width() > tab.preview.pictures[0].width()
    activate(tab.large)
    press("Esc")
    assert not tab.large.isVisible()
