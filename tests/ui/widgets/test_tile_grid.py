"""A day's worth of tiles, each painted in a colour that tells its number."""

import pytest
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor

from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.widgets.tile_grid import TileGrid
from tests.support.window import (
    activate,
    click,
    drag,
    near,
    pixels,
    press,
    turn,
    wheel,
)

COUNT = 100_001


class ColouredTiles(TileGrid):
    picked = frozenset()

    def paint_tile(self, painter, index, area):
        painter.fillRect(area, QColor.fromRgb(index))

    def is_picked(self, index):
        return index in self.picked

    def pick(self, indices, *, toggle):
        self.picked = self.picked ^ set(indices) if toggle else set(indices)


@pytest.fixture
def grid():
    """Four columns and three rows, with two pixels to spare below them."""
    apply_theme("light")
    grid = ColouredTiles("Tiles", QSize(100, 80))
    grid.resize(440, 272)
    grid.set_count(COUNT)
    activate(grid)
    yield grid
    grid.close()
    grid.deleteLater()


def painted(grid):
    """The numbers of the tiles on screen, in reading order."""
    picture = pixels(grid.viewport())
    assert near(picture[-2:], current_theme().window).all(), "a row is cut off"
    points = [grid.tile_area(index).center() for index in grid.in_sight()]
    return [QColor(*picture[at.y(), at.x()].tolist()).rgb() & 0xFFFFFF for at in points]


def test_keys_and_the_wheel_go_by_whole_rows_to_the_last_tile(grid):
    assert painted(grid) == list(range(12))
    wheel(grid, (50, 50), up=-120)
    assert painted(grid) == list(range(12, 24))
    press("End")
    assert (grid.picked, painted(grid)) == ({COUNT - 1}, list(range(COUNT - 9, COUNT)))
    click(grid.viewport(), (300, 230))
    assert grid.picked == {COUNT - 1}, "there is no tile in that cell"
    press("Left", "PgUp")
    assert (grid.picked, painted(grid)[3]) == ({COUNT - 14}, COUNT - 14)


def test_shift_picks_a_run_in_reading_order_and_ctrl_adds_or_removes(grid):
    shift, control = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
    click(grid.viewport(), grid.tile_area(2).center())
    click(grid.viewport(), grid.tile_area(5).center(), shift)
    click(grid.viewport(), grid.tile_area(3).center(), control)
    press("Ctrl+Down", "Space")
    assert grid.picked == {2, 4, 5, 7}
    press("Ctrl+A")
    assert len(grid.picked) == COUNT


def test_the_place_is_kept_through_a_resize_and_a_shorter_list(grid):
    grid.set_current(50_011)
    grid.resize(540, 272)
    turn()
    assert painted(grid) == list(range(50_000, 50_015))
    grid.set_count(COUNT - 1000)
    assert painted(grid)[0] == 50_000
    grid.set_count(7)
    turn()
    assert (grid.current, painted(grid)) == (6, list(range(7)))


def test_the_grid_is_never_taken_for_a_text_field(grid):
    drag(grid.viewport(), grid.tile_area(0).center(), grid.tile_area(5).center())
    assert grid.picked == {0}
    assert not grid.testAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled)
