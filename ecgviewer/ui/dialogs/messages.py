"""Message boxes whose text is shown as it is, never as HTML."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget


def message_box(
    parent: QWidget | None, title: str, text: str, icon: QMessageBox.Icon
) -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    box.setIcon(icon)
    return box


def confirm(parent: QWidget, title: str, text: str, verb: str) -> bool:
    """Ask before something is lost. Enter and Esc both leave it as it is."""
    box = message_box(parent, title, text, QMessageBox.Icon.Warning)
    go_on = box.addButton(f"&{verb}", QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is go_on


def inform(parent: QWidget, title: str, text: str) -> None:
    box = message_box(parent, title, text, QMessageBox.Icon.Information)
    box.exec()
    box.deleteLater()
