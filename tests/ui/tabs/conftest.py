import pytest

from tests.support.window import press, settle


@pytest.fixture
def keys(page):
    """Presses keys in the whole window, and waits after each until every view has caught up."""

    def press_and_settle(*pressed):
        for key in pressed:
            press(key)
            settle(page.context)

    return press_and_settle


@pytest.fixture
def enter(page, keys):
    """Goes to a tab by its key, and returns it."""

    def enter_tab(title):
        titles = [page.tabs.tabText(index) for index in range(page.tabs.count())]
        keys(f"Ctrl+{titles.index(title) + 1}")
        return page.tabs.currentWidget()

    return enter_tab
