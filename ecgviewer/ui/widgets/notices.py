"""Messages that stay in sight until they are dealt with, without stopping the work."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QSizePolicy

from ecgviewer.ui.widgets.controls import push_button, tool_button
from ecgviewer.ui.widgets.plain_text import plain_label

Level = Literal["info", "warning", "error", "urgent"]
#: Buttons as (text, what it does). Mark the letter for Alt with &.
Offers = tuple[tuple[str, Callable[[], object]], ...]

#: The room for the sign, the count of further notices and the button that dismisses.
_MARGINS_PX = 140
_MOST_LINES = 6
#: From the least serious to the most.
_SIGNS: dict[Level, str] = {"info": "ℹ", "warning": "⚠", "error": "✖", "urgent": "⚠"}


@dataclass(frozen=True)
class Notice:
    text: str
    level: Level = "info"
    offers: Offers = ()
    #: A later notice on the same topic replaces this one.
    topic: str = ""
    #: It tells of what the user has just asked for, so it lies over earlier warnings.
    awaited: bool = False

    @property
    def rank(self) -> int:
        levels = list(_SIGNS)
        return max(levels.index(self.level), levels.index("warning") * self.awaited)


class NoticeBar(QFrame):
    """Shows one notice; dismissing it uncovers the next.

    An urgent notice cannot be dismissed: whoever posted it withdraws it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.notices: list[Notice] = []
        self._sign = plain_label()
        self._text = plain_label(wrap=True)
        self._text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._more = plain_label(role="muted")
        self._buttons = QHBoxLayout()
        self._close = tool_button(tip="Dismiss (Esc)", icon="close")
        self._close.setAccessibleName("Dismiss")
        self._close.clicked.connect(self.dismiss)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 2, 6, 2)
        layout.addWidget(self._sign)
        layout.addWidget(self._text, 1)
        layout.addLayout(self._buttons)
        layout.addWidget(self._more)
        layout.addWidget(self._close)
        self.hide()

    @property
    def shown(self) -> Notice | None:
        """The latest of the most serious ones."""
        ranked = sorted(self.notices, key=lambda notice: notice.rank)
        return ranked[-1] if ranked else None

    def post(self, notice: Notice) -> None:
        if notice in self.notices:
            return
        self.notices = [
            old
            for old in self.notices
            if old.text != notice.text and not (notice.topic and old.topic == notice.topic)
        ]
        self.notices.append(notice)
        self._show()

    def post_error(self, message: str, topic: str = "error") -> None:
        self.post(Notice(message, "error", topic=topic))

    def withdraw(self, topic: str) -> None:
        if any(notice.topic == topic for notice in self.notices):
            self.notices = [notice for notice in self.notices if notice.topic != topic]
            self._show()

    def dismiss(self) -> None:
        if (notice := self.shown) and notice.level != "urgent":
            self.notices.remove(notice)
            self._show()

    def _show(self) -> None:
        while (item := self._buttons.takeAt(0)) and (old := item.widget()):
            old.hide()
            old.deleteLater()
        notice = self.shown
        if notice:
            self._sign.setText(_SIGNS[notice.level])
            self._text.setText(notice.text)
            self._more.setText(f"{len(self.notices) - 1} more" if len(self.notices) > 1 else "")
            self._close.setVisible(notice.level != "urgent")
            for text, act in notice.offers:
                self._buttons.addWidget(button := self._button(text, act))
                button.show()
            self.setProperty("notice", notice.level)
            for widget in (self, self._sign, self._text):
                self.style().polish(widget)
            self._fit_text()
        self.setVisible(notice is not None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        # A new height in the midst of a layout would leave the text where it was.
        QTimer.singleShot(0, self, self._fit_text)

    def _fit_text(self) -> None:
        """Set the height to the wrapped text's. Qt would keep room for one word a line."""
        line_px, room_px = self.fontMetrics().height(), self.width()
        buttons_px = sum(
            b.sizeHint().width() + 6 for b in self.findChildren(QPushButton) if not b.isHidden()
        )
        text_px = self._text.heightForWidth(max(room_px - buttons_px - _MARGINS_PX, 200))
        self.setFixedHeight(min(max(text_px, line_px), _MOST_LINES * line_px) + 12)

    def _button(self, text: str, act: Callable[[], object]) -> QPushButton:
        button = push_button(text)
        button.clicked.connect(self.dismiss)
        button.clicked.connect(lambda: act())
        return button
