"""The Go menu."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from ecgviewer.core.labels import Group
from ecgviewer.ui.dialogs.go_to_time import ask_time
from ecgviewer.ui.state.navigation import Navigator
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.menu_entries import add


class GoCommands:
    """The commands that move the strip, in pairs of (earlier, later)."""

    def __init__(self, context: ReviewContext, page: QWidget) -> None:
        self._context = context
        self._page = page
        go = Navigator(context)
        self.menu = menu = QMenu("&Go", page)
        self.time = add(menu, "Go to &Time…", self._ask_time, "Ctrl+G", icon="clock")
        menu.addSeparator()
        self.ventricular = self._pair(
            "V Beat", partial(go.to_group, Group.V), "Ctrl+Shift+V", "Shift+V"
        )
        self.supraventricular = self._pair(
            "S Beat", partial(go.to_group, Group.S), "Ctrl+Shift+S", "Shift+S"
        )
        self.doubtful = self._pair("Doubtful Beat", go.to_doubtful, "Ctrl+Shift+D", "Shift+D")
        self.listed = self._pair("Change or Disagreement", go.to_listed, ",", ".")
        menu.addSeparator()
        self._pair("Beat", go.step_beat, "Left", "Right", passive=True)
        self._pair("Screen", go.turn_page, "PgUp", "PgDown", passive=True)
        add(menu, "Start of Recording", lambda: go.to_end(-1), "Home", passive=True)
        add(menu, "End of Recording", lambda: go.to_end(1), "End", passive=True)
        menu.addSeparator()
        for text, step, modifiers in (
            ("Select Beats", partial(go.step_beat, extend=True), "Shift"),
            ("Move Cursor", go.step_point, "Ctrl"),
            ("Select Time", partial(go.step_point, extend=True), "Ctrl+Shift"),
        ):
            for side, direction in (("Left", -1), ("Right", 1)):
                act, keys = partial(step, direction), f"{modifiers}+{side}"
                add(menu, f"{text} to the {side}", act, keys, repeats=True, passive=True)

    def _pair(
        self, what: str, step: Callable[[int], None], back: str, on: str, *, passive: bool = False
    ) -> tuple[QAction, QAction]:
        options = partial(add, self.menu, repeats=True, passive=passive)
        later = options(f"Next {what}", lambda: step(1), on, icon="next")
        return options(f"Previous {what}", lambda: step(-1), back, icon="previous"), later

    def _ask_time(self) -> None:
        sample = ask_time(self._page, self._context.recording, self._context.selection.place)
        if sample is not None:
            self._context.selection.go_to(sample)
