"""The list of keys under Help, made from the menus themselves."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import QSize
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QMenu,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.widgets.menu_entries import actions_in

Section = tuple[str, Sequence[tuple[str, str]]]

_NATIVE = QKeySequence.SequenceFormat.NativeText


def menu_keys(menu: QMenu) -> Section:
    rows = [
        (" or ".join(key.toString(_NATIVE) for key in action.shortcuts()), meaning(action))
        for action in actions_in(menu)
        if action.shortcuts()
    ]
    return menu.title().replace("&", ""), rows


def meaning(action: QAction) -> str:
    """What an action does: its "What's this" text if it has one, or else its menu text."""
    return action.whatsThis() or action.text().replace("&", "")


def show_keys(parent: QWidget, sections: Iterable[Section]) -> None:
    tree = QTreeWidget(columnCount=2)
    tree.setHeaderHidden(True)
    tree.setRootIsDecorated(False)
    search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
    sections = list(sections)

    def fill(wanted: str = "") -> None:
        tree.clear()
        for title, rows in sections:
            found = [row for row in rows if wanted.casefold() in " ".join((title, *row)).casefold()]
            if found:
                heading = QTreeWidgetItem(tree, [title])
                heading.setFont(0, scaled_font(tree.font(), bold=True))
                heading.setSizeHint(0, QSize(0, 2 * tree.fontMetrics().height()))
                heading.addChildren([QTreeWidgetItem(list(row)) for row in found])
        tree.expandAll()

    fill()
    tree.resizeColumnToContents(0)
    search.textChanged.connect(fill)
    dialog = QDialog(parent)
    dialog.setWindowTitle("Keys")
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    for widget in (search, tree, buttons):
        layout.addWidget(widget)
    dialog.resize(720, 600)
    dialog.exec()
    dialog.deleteLater()
