"""The tabs under the strip."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QTabWidget, QWidget

from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.desk import Desk
from ecgviewer.ui.dialogs.key_list import Section
from ecgviewer.ui.models_view import ModelsTab
from ecgviewer.ui.text import plain_label


class TabArea(QTabWidget):
    """Says whether the keys go to the strip or to the tab, since a label key depends on it."""

    def __init__(self, context: ReviewContext, desk: Desk) -> None:
        super().__init__()
        self._context, self._desk = context, desk
        self.keyboard_hint = plain_label(role="muted")
        self.keyboard_hint.setContentsMargins(0, 0, 10, 3)
        self.setCornerWidget(self.keyboard_hint)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabBarClicked.connect(self.enter)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow_focus)

    @property
    def key_sections(self) -> list[Section]:
        return [
            (f"{self.tabText(index)} tab", getattr(self.widget(index), "KEYS", ()))
            for index in range(self.count())
        ]

    def populate(self) -> None:
        from ecgviewer.ui.tabs import create_tabs  # kept off the path to the first trace

        for title, tab in (
            *create_tabs(self._context),
            ("Models", ModelsTab(self._context, self._desk)),
        ):
            self.setTabToolTip(self.addTab(tab, title), f"Ctrl+{self.count()}")
        self._follow_focus(None, QApplication.focusWidget())

    def enter(self, index: int) -> None:
        """Open a tab and give it the keyboard."""
        if tab := self.widget(index):
            self.setCurrentIndex(index)
            tab.setFocus()

    def _follow_focus(self, _: QWidget | None, focus: QWidget | None) -> None:
        inside = focus is not None and self.isAncestorOf(focus)
        where = "this tab" if inside else "the strip"
        self.keyboard_hint.setText(f"Keys go to {where} · F6 switches · F1 lists them")
        if self.tabBar().property("keyboard") != inside:
            self.tabBar().setProperty("keyboard", inside)
            self.tabBar().style().polish(self.tabBar())
            self.tabBar().update()
