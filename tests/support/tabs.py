"""Reaching into the tabs' grids and tables as a person does."""

from PySide6.QtCore import Qt

from tests.support.window import NO_MODIFIER, click, settle


def click_tile(grid, index, modifiers=NO_MODIFIER):
    click(grid.viewport(), grid.tile_area(index).center(), modifiers)
    settle(grid.context)


def click_row(table, number):
    cell = table.model().index(number, 0)
    table.scrollTo(cell)
    click(table.viewport(), table.visualRect(cell).center())


def rows(table):
    return [list(table.row(number).cells) for number in range(table.count)]


def worklist(window):
    """Each row's texts, by the titles of the columns."""
    model = window.start_page.table.model()
    titles = [model.headerData(n, Qt.Orientation.Horizontal) for n in range(model.columnCount())]
    return [
        {title: model.index(row, column).data() for column, title in enumerate(titles)}
        for row in range(model.rowCount())
    ]


def on_strip(context, sample):
    return context.viewport.shows(sample)


def count_of(colour, painted, tolerance=60):
    """How many of the pixels are near a colour."""
    return int((abs(painted - colour.getRgb()[:3]).sum(axis=2) < tolerance).sum())
