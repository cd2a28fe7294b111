from collections import Counter
from datetime import datetime

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QTextBrowser, QTreeWidget, QTreeWidgetItemIterator, QWidget

from ecgviewer.core.labels import Group
from ecgviewer.core.product import DISCLAIMER
from ecgviewer.ui.dialogs.form import InputError
from ecgviewer.ui.dialogs.go_to_time import parse_time
from ecgviewer.ui.dialogs.key_list import meaning
from ecgviewer.ui.widgets.menu_entries import actions_in
from tests.support.window import answering, choose, entering, press, shown_text


def test_keys_step_through_beats_of_a_group(page):
    context, beats = page.context, page.context.beats
    ventricular = beats.sample[beats.group == Group.V]
    press("Shift+V", "Shift+V", "Shift+V", "Ctrl+Shift+V")
    assert context.selection.current == ventricular[1]
    assert context.viewport.start < context.selection.current < context.viewport.stop
    assert not context.study.steps
    press("Esc", "Esc")
    context.viewport.move_to(0)
    press("Shift+D")
    assert context.selection.current == beats.sample[beats.doubtful][0]
    press("End", "Shift+V")
    assert context.selection.current == beats.sample[-1]
    assert page.status.message.text() == "No later V beat"


def test_paging_leaves_no_time_out(page):
    stop = page.context.viewport.stop
    press("PgDown")
    assert 0.9 * stop < page.context.viewport.start < stop
    press("PgUp", "PgUp")
    assert page.context.viewport.start == 0


def test_go_to_time_complains_until_the_time_is_in_the_recording(page):
    def answer(dialog):
        entering("7:00:00")(dialog)
        assert "outside the recording" in shown_text(dialog)
        entering("2:30")(dialog)

    with answering(answer):
        press("Ctrl+G")
    assert sum(page.context.viewport.range) / 2 == pytest.approx(150 * 360, abs=2)


@pytest.mark.parametrize(
    ("text", "hours"), [("23:00", 1), ("01:00:00", 3), ("Day 2 23:00", 25), ("22.30", 0.5)]
)
def test_clock_times_run_past_midnight(text, hours):
    assert parse_time(text, datetime(2021, 5, 3, 22), 48 * 3600) == hours * 3600


@pytest.mark.parametrize("text", ["", "noon", "25:00", "12:60", "Day 1 21:00", "Day 9 01:00"])
def test_other_times_are_refused(text):
    with pytest.raises(InputError):
        parse_time(text, datetime(2021, 5, 3, 22), 48 * 3600)


def test_every_tab_is_one_key_away_and_fits_a_small_screen(window, page):
    for index in range(min(page.tabs.count(), 10)):
        press(f"Ctrl+{(index + 1) % 10}")
        assert page.tabs.widget(index).isAncestorOf(window.focusWidget())
        assert window.minimumSizeHint().boundedTo(window.size()) == window.minimumSizeHint()
    press("F6")
    assert page.strip.hasFocus()


def test_no_key_has_two_meanings_and_help_lists_them_all(window, page):
    menus = [action.menu() for action in window.menuBar().actions()]
    actions = {action for menu in menus for action in actions_in(menu) if action.shortcuts()}
    keys = Counter(key.toString() for action in actions for key in action.shortcuts())
    assert [key for key, count in keys.items() if count > 1] == []

    def check(dialog):
        rows = QTreeWidgetItemIterator(dialog.findChild(QTreeWidget))
        listed = {row.value().text(1) for row in rows}
        assert listed >= set(map(meaning, actions))
        dialog.reject()

    with answering(check):
        press("F1")


def test_about_says_that_it_is_no_medical_device(window):
    def check(dialog):
        assert DISCLAIMER in shown_text(dialog)
        dialog.accept()

    with answering(check):
        choose(window, "Help", "About")


def test_about_names_qt_and_leads_to_the_credits(window):
    def check(dialog):
        assert "Qt" in shown_text(dialog) and "LGPL" in shown_text(dialog)
        next(button for button in dialog.buttons() if button.text() == "C&redits").click()

    def read(dialog):
        assert "Malignant Ventricular Ectopy" in dialog.findChild(QTextBrowser).toPlainText()
        dialog.accept()

    with answering(check, read):
        choose(window, "Help", "About")


@pytest.mark.parametrize("key", ["Return", "Left", "Right", "PgDown", "Home", "Esc"])
def test_a_menu_that_ignores_shortcut_contexts_takes_no_key_from_the_focused_widget(page, key):
    """As the menu bar of macOS does."""
    for action in (action for menu in page.menus for action in menu.actions()):
        action.setShortcutContext(Qt.ShortcutContext.WindowShortcut)
    received = []

    class Listener(QWidget):
        def keyPressEvent(self, event):
            received.append(QKeySequence(event.key()).toString())

    listener = Listener(page.tabs)
    listener.show()
    listener.setFocus()
    press(key)
    assert received == [key]
