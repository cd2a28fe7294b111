from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from ecgviewer.core.signature import Role, User
from ecgviewer.ui.widgets.notices import Notice
from tests.support.window import button, click, press, settle, turn


def place_of_strip(page):
    turn(20)
    return page.strip.mapTo(page.window(), QPoint()).y(), page.strip.height()


def tabs_in_sight(page):
    tabs = page.tabs
    return [tabs.tabText(index) for index in range(tabs.count()) if tabs.isTabVisible(index)]


def test_the_ecg_has_half_of_a_small_screen_and_no_tab_or_message_moves_it(window, page):
    place = place_of_strip(page)
    assert place[1] >= window.height() / 2
    assert page.strip.gain_mm_mv == 10
    page.alarm.post(Notice("Urgent", "urgent"))
    page.notices.post(Notice("A long message. " * 40))
    page.context.stepper.offer(page.context.beats.sample[:5], "Changed")
    for index in range(page.tabs.count()):
        page.tabs.enter(index)
        settle(page.context)
        assert place_of_strip(page) == place
    page.notices.dismiss()
    assert place_of_strip(page) == place
    assert window.height() == 768


def test_large_tabs_give_the_strip_back_as_it_was(page):
    press("Ctrl+Down")
    place, tabs_px = place_of_strip(page), page.tabs.height()
    press("F7")
    assert page.tabs.height() > tabs_px + 200
    click(button(page.tabs, "Enlarge"))
    assert abs(place_of_strip(page)[1] - place[1]) <= 4


def test_only_the_tabs_of_one_stage_show_and_a_stage_reopens_where_it_was_left(page):
    assert tabs_in_sight(page) == ["Review", "Changes"]
    press("Ctrl+5")
    assert tabs_in_sight(page) == ["Templates", "Episodes", "Page", "Intervals", "Trends"]
    click(button(page.tabs, "Write up"))
    assert "Notes" in tabs_in_sight(page)
    click(button(page.tabs, "Browse"))
    assert page.tabs.tabText(page.tabs.currentIndex()) == "Page"
    assert [name for name, each in page.tabs.stage_buttons.items() if each.isChecked()] == [
        "Browse"
    ]


def test_an_arrow_in_an_open_menu_goes_to_the_next_menu_and_not_to_the_next_beat(page):
    press("Right")
    beat = page.context.selection.current
    press("Alt+E", "Right")
    assert QApplication.activePopupWidget().title() == "&Label"
    assert page.context.selection.current == beat
    press("Esc", "Esc", "Right")
    assert page.context.selection.current > beat


def test_the_question_for_a_new_user_s_name_takes_no_room_from_the_tabs(window, show, demo_study):
    window.ask_who_is_working()
    turn(20)
    page = show(demo_study)
    strip_px, tabs_px = place_of_strip(page)[1], page.tabs.height()
    window.app.user = User("Reader", Role.PHYSICIAN)
    assert place_of_strip(page)[1] > strip_px
    assert page.tabs.height() == tabs_px
