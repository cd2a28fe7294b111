"""The list of keys under Help, made from the menus themselves."""

from collections.abc import Iterable, Sequence

from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMenu,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ecgviewer.ui.actions.menus import actions_in, key_text
from ecgviewer.ui.drawing import scaled_font

Section = tuple[str, Sequence[tuple[str, str]]]


def menu_keys(menu: QMenu) -> Section:
    rows = [(key_text(action), action.text().replace("&", "")) for action in actions_in(menu)]
    return menu.title().replace("&", ""), [row for row in rows if row[0]]


def show_keys(parent: QWidget, sections: Iterable[Section]) -> None:
    tree = QTreeWidget(columnCount=2, headerHidden=True, rootIsDecorated=False)
    for title, rows in sections:
        if rows:
            heading = QTreeWidgetItem(tree, [title])
            heading.setFont(0, scaled_font(tree.font(), bold=True))
            heading.addChildren([QTreeWidgetItem(list(row)) for row in rows])
    tree.expandAll()
    tree.resizeColumnToContents(0)
    dialog = QDialog(parent, windowTitle="Keys")
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(tree)
    layout.addWidget(buttons)
    dialog.resize(680, 600)
    dialog.exec()
    dialog.deleteLater()
