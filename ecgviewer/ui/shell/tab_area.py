"""The tabs under the strip."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication, QSizePolicy, QTabWidget, QToolButton, QWidget

from ecgviewer.ui.dialogs.key_list import Section
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import restyle, row, tool_button
from ecgviewer.ui.widgets.plain_text import plain_label

_KEYS = "1234567890"


def tab_keys(index: int) -> list[str]:
    """The tab's key in the row of digits; none after the tenth."""
    return [f"Ctrl+{digit}" for digit in _KEYS[index : index + 1]]


class TabArea(QTabWidget):
    """A button for each stage of the review, the tabs of the open stage, and where keys go."""

    #: The sizes that it was last laid out for.
    _needs: object = None

    def __init__(self, context: ReviewContext, app: AppContext) -> None:
        super().__init__()
        self._context, self._app = context, app
        self.ready = False
        self.keyboard_hint = plain_label(role="muted")
        self.room = tool_button()
        self.stage_buttons: dict[str, QToolButton] = {}
        #: The stage of each tab, and the tab at which each stage was left.
        self._stages: list[str] = []
        self._left_at: dict[str, int] = {}
        self._stage_row = row(spacing=2)
        self._stage_row.setContentsMargins(6, 0, 14, 1)
        for corner, layout in (
            (Qt.Corner.TopLeftCorner, self._stage_row),
            (Qt.Corner.TopRightCorner, row(self.keyboard_hint, self.room)),
        ):
            holder = QWidget()
            holder.setLayout(layout)
            self.setCornerWidget(holder, corner)
        # Whatever a tab would like, it takes no room from the strip.
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(3 * self.fontMetrics().height())
        self.currentChanged.connect(self._show_stage)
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
        from ecgviewer.ui.tabs.tab_table import STAGES  # the first trace must not wait for these

        for stage, tabs in STAGES.items():
            self._left_at[stage] = self.count()
            self.stage_buttons[stage] = button = tool_button(stage, ", ".join(tabs))
            button.setProperty("role", "stage")
            button.setCheckable(True)
            button.clicked.connect(partial(self._enter_stage, stage))
            self._stage_row.addWidget(button)
            for title, make in tabs.items():
                yield
                self._stages.append(stage)
                index = self.addTab(make(self._context, self._app), title)
                self.setTabToolTip(index, "".join(tab_keys(index)))
                self._show_stage()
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
        """Skip a layout that changes nothing, for which Qt would paint the whole tab again."""
        if event.type() == QEvent.Type.LayoutRequest:
            needs = self.minimumSizeHint(), self.tabBar().sizeHint(), self.keyboard_hint.sizeHint()
            if needs == self._needs:
                return True
            self._needs = needs
        return super().event(event)

    def _enter_stage(self, stage: str) -> None:
        self.enter(self._left_at[stage])
        self._show_stage()

    def _show_stage(self) -> None:
        current = self.currentIndex()
        if not 0 <= current < len(self._stages):
            return
        stage = self._stages[current]
        self._left_at[stage] = current
        for name, button in self.stage_buttons.items():
            button.setChecked(name == stage)
        self.setTabVisible(current, True)  # first, or Qt would open another
        for index, own in enumerate(self._stages):
            self.setTabVisible(index, own == stage)

    def _follow_focus(self, _: QWidget | None, focus: QWidget | None) -> None:
        if focus is None and self.keyboard_hint.text():  # another program has the keyboard
            return
        inside = focus is not None and self.isAncestorOf(focus)
        where = "this tab" if inside else "the strip"
        self.keyboard_hint.setText(f"Keys go to {where} · F6 switches · F1 lists them")
        restyle(self.tabBar(), "keyboard", inside)
