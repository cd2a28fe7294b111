"""Buttons that leave the keyboard where it is, so that the next label key still lands."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QToolButton

from ecgviewer.ui.icons import icon as named_icon


def tool_button(text: str = "", tip: str = "", *, icon: str = "") -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    if icon:
        button.setIcon(named_icon(icon))
    return button


def push_button(text: str = "", tip: str = "") -> QPushButton:
    button = QPushButton(text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button
