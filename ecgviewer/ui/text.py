"""Showing text that users or files supply, which Qt would otherwise take for HTML."""

import html

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel


def plain_label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A label that shows any text as it is. Roles: "title", "heading", "muted", "urgent"."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    label.setProperty("role", role)
    return label


def plain_tooltip(text: str) -> str:
    """A tooltip that shows `text` as it is; tooltips have no plain mode."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def counted(count: int, noun: str) -> str:
    """ "1 beat", "1,204 beats"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
