"""The tabs under the strip."""

from collections.abc import Iterator

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication, QTabWidget, QWidget

from ecgviewer.ui.dialogs.key_list import Section
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import restyle
from ecgviewer.ui.widgets.plain_text import plain_label


def tab_key(index: int) -> str:
    """The tenth tab has the tenth key of the row, which is 0."""
    return f"Ctrl+{(index + 1) % 10}"


class TabArea(QTabWidget):
    """The tabs, with a hint that says whether keys go to them or to the strip."""

    #: The sizes that it was last laid out for.
    _needs: object = None

    def __init__(self, context: ReviewContext, app: AppContext) -> None:
        super().__init__()
        self._context, self._app = context, app
        self.ready = False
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

    def populate(self) -> Iterator[None]:
        """Add the tabs, one at each step."""
        from ecgviewer.ui.tabs.tab_table import TABS  # the first trace must not wait for these

        for title, make in TABS.items():
            yield
            index = self.addTab(make(self._context, self._app), title)
            self.setTabToolTip(index, tab_key(index))
        self.ready = True
        self._follow_focus(None, QApplication.focusWidget())

    def enter(self, index: int) -> None:
        """Open a tab and give it the keyboard."""
        if tab := self.widget(index):
            self.setCurrentIndex(index)
            tab.clearFocus()  # so that a tab that has it is entered anew, as after a detour
            tab.setFocus()

    def enter_titled(self, title: str) -> None:
        self.enter(self.index_of(title))

    def index_of(self, title: str) -> int:
        return next((n for n in range(self.count()) if self.tabText(n) == title), -1)

    def event(self, event: QEvent) -> bool:
        """Qt would paint the whole tab again whenever a text or a scroll bar in it changes."""
        if event.type() == QEvent.Type.LayoutRequest:
            needs = self.minimumSizeHint(), self.tabBar().sizeHint(), self.keyboard_hint.sizeHint()
            if needs == self._needs:
                return True
            self._needs = needs
        return super().event(event)

    def _follow_focus(self, _: QWidget | None, focus: QWidget | None) -> None:
        if focus is None and self.keyboard_hint.text():  # another program has the keyboard
            return
        inside = focus is not None and self.isAncestorOf(focus)
        where = "this tab" if inside else "the strip"
        self.keyboard_hint.setText(f"Keys go to {where} · F6 switches · F1 lists them")
        restyle(self.tabBar(), "keyboard", inside)
