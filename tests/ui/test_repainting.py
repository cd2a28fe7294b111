"""Views skip the parts that an edit has left alone, and must skip no others."""

import pytest

from ecgviewer.ui.tabs.tab_table import STAGES
from tests.support.window import pixels, rgb, settle


@pytest.mark.parametrize("title", [title for tabs in STAGES.values() for title in tabs])
def test_after_edits_the_screen_is_what_a_whole_repaint_gives(window, page, enter, keys, title):
    enter(title)
    page.context.selection.select(page.context.beats.sample[:6])
    page.strip.setFocus()
    for key in ("V", "Shift+V", "N", "Shift+V", "X", "Ctrl+Z", "Ctrl+Z", "W"):
        keys(key)
        settle(page.context)
        on_screen = window.screen().grabWindow(window.winId()).toImage()
        assert (rgb(on_screen) == pixels(window)).all(), key
