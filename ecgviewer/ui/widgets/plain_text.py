"""Showing text that users or files supply, which Qt would otherwise take for HTML."""

import html

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy


def plain_label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A label that shows any text as it is. Roles: "title", "heading", "muted", "urgent"."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    label.setProperty("role", role)
    return label


class FittedLabel(QLabel):
    """One line of plain text that takes the room that is left, and is cut short to fit it."""

    def __init__(self, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.whole_text = ""
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def set_text(self, text: str) -> None:
        self.whole_text = " ".join(text.split())
        self._fit()

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        room = self.contentsRect().width()
        text = self.fontMetrics().elidedText(self.whole_text, Qt.TextElideMode.ElideRight, room)
        self.setText(text)
        self.setToolTip("" if text == self.whole_text else plain_tooltip(self.whole_text))


def plain_tooltip(text: str) -> str:
    """A tooltip that shows `text` as it is; tooltips have no plain mode."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def percent(share: float) -> str:
    """A percentage, rounded down and never 100%, so a model never seems surer than it is."""
    return f"{min(int(100 * share), 99)}%"


def counted(count: int, noun: str) -> str:
    """ "1 beat", "1,204 beats"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
