"""Buttons and layouts as every panel uses them."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QHBoxLayout,
    QLayout,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ecgviewer.ui.look.icons import icon as named_icon

#: In a row or column, takes up the spare room.
STRETCH = None
#: A wheel event's angle for one notch of a mouse wheel.
WHEEL_NOTCH = 120

W = TypeVar("W", bound=QWidget)
Part = QWidget | QLayout | None


def button(text: str, tip: str, on_click: Callable[[], object] | None = None) -> QPushButton:
    """A button that leaves the keyboard where it is when clicked, so that keys keep working."""
    result = QPushButton(text)
    result.setToolTip(tip)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if on_click:
        result.clicked.connect(lambda: on_click())
    return result


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property by which the style sheet chooses its rule for a widget."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().polish(widget)
        widget.update()


def named(widget: W, name: str, tip: str = "") -> W:
    """`widget`, with a name for screen readers."""
    widget.setAccessibleName(name)
    widget.setToolTip(tip)
    return widget


def open_menu(owner: QPushButton) -> None:
    """Open a button's menu above it, ready for the arrow keys."""
    if owner.isEnabled():
        menu = owner.menu()
        menu.popup(owner.mapToGlobal(QPoint(0, -menu.sizeHint().height())))
        menu.setActiveAction(menu.actions()[0])


def row(*parts: Part | tuple[Part, int], spacing: int = 6) -> QBoxLayout:
    """The parts side by side. A pair gives a part its share of the spare room."""
    return _filled(QHBoxLayout(), parts, spacing)


def column(*parts: Part | tuple[Part, int], spacing: int = 6) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing)


def fill(tab: QWidget, layout: QBoxLayout) -> None:
    """Make `layout` the whole of a tab."""
    layout.setContentsMargins(6, 6, 6, 4)
    tab.setLayout(layout)


def plain_key(event: QKeyEvent) -> Qt.Key | None:
    """The key of a fresh press without Ctrl or Alt. Both Enter keys count as Return."""
    held = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
    if event.modifiers() & held or event.isAutoRepeat():
        return None
    return Qt.Key.Key_Return if event.key() == Qt.Key.Key_Enter else Qt.Key(event.key())


def _filled(
    layout: QBoxLayout, parts: tuple[Part | tuple[Part, int], ...], spacing: int
) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for entry in parts:
        part, share = entry if isinstance(entry, tuple) else (entry, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, share)
        else:
            layout.addLayout(part, share)
    return layout


def tool_button(text: str = "", tip: str = "", *, icon: str = "") -> QToolButton:
    """A flat button that never takes the keyboard, so that the next label key still lands."""
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    if icon:
        button.setIcon(named_icon(icon))
    return button


def push_button(text: str = "", tip: str = "") -> QPushButton:
    """Like `button`, but not even Tab gives it the keyboard."""
    button = QPushButton(text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button


class WheelSteps:
    """Adds up a trackpad's small steps, for what can only move by whole ones."""

    def __init__(self) -> None:
        self._rest = 0

    def take(self, angle: int) -> int:
        """The whole notches that `angle` completes."""
        notches = int((self._rest + angle) / WHEEL_NOTCH)
        self._rest += angle - notches * WHEEL_NOTCH
        return notches
