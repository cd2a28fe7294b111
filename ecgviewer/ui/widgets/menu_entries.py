"""Short ways to fill a menu."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QMenu

from ecgviewer.ui.look.icons import icon as named_icon

T = TypeVar("T")


def add(
    menu: QMenu,
    text: str,
    act: Callable[[], object],
    keys: str | Sequence[str] = (),
    *,
    icon: str = "",
    repeats: bool = False,
    passive: bool = False,
) -> QAction:
    """Add a command. Only one that `repeats` goes on while its key is held down.

    A `passive` key, such as an arrow, belongs to the widget that has the keyboard; the command
    gets it only if that widget has no use for it.
    """
    action = menu.addAction(text)
    action.setShortcuts([QKeySequence(key) for key in ([keys] if isinstance(keys, str) else keys)])
    action.setAutoRepeat(repeats)
    action.setShortcutVisibleInContextMenu(True)
    if passive:
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    if icon:
        action.setIcon(named_icon(icon))
        action.setIconVisibleInMenu(False)
    if keys:
        action.setToolTip(f"{action.iconText()} ({key_text(action)})")
    action.triggered.connect(lambda: act())
    return action


def add_switch(
    menu: QMenu,
    text: str,
    turn: Callable[[bool], object],
    keys: str | Sequence[str] = (),
    *,
    icon: str = "",
) -> QAction:
    action = add(menu, text, lambda: turn(action.isChecked()), keys, icon=icon)
    action.setCheckable(True)
    return action


def add_choices(
    menu: QMenu, texts: Mapping[T, str], chosen: Callable[[], T], choose: Callable[[T], object]
) -> None:
    """One of several values; the menu ticks whichever is `chosen` when it opens."""
    group = QActionGroup(menu)
    actions = {}
    for value, text in texts.items():
        actions[value] = group.addAction(add_switch(menu, text, lambda _, v=value: choose(v)))  # type: ignore[misc]
    menu.aboutToShow.connect(lambda: actions[chosen()].setChecked(True))


class KeyedMenu(QMenu):
    """A menu in which the key that an entry shows, after a tab in its text, chooses it."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.text().isalnum():
            super().keyPressEvent(event)
            return
        # Qt would go to the entry that begins with the letter, which is often another's key.
        for action in self.actions():
            if action.text().endswith(f"\t{event.text().upper()}"):
                self.close()
                action.trigger()
                return


class KeysToMenus(QObject):
    """Lets the menus that it filters keep their keys.

    While the menu bar has the keyboard, Qt would give the arrows to the passive commands in it.
    """

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if claimed := event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
        return claimed


def actions_in(menu: QMenu) -> list[QAction]:
    """The actions of `menu` and of its submenus."""
    return [*menu.actions(), *(a for sub in menu.findChildren(QMenu) for a in sub.actions())]


def key_text(action: QAction) -> str:
    return action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)


def literal(text: str) -> str:
    """`text` escaped for a menu, where & marks a key and a tab begins a shortcut."""
    return " ".join(text.split()).replace("&", "&&")
