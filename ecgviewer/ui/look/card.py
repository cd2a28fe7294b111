"""The rounded background that every plot and tile is painted on."""

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from ecgviewer.ui.look.theme import current_theme, faded

_RADIUS_PX = 5


def paint_placeholder(painter: QPainter, area: QRect, text: str) -> None:
    """Paint `text` in the middle of an empty view."""
    painter.setPen(current_theme().muted)
    centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
    painter.drawText(area.adjusted(8, 0, -8, 0), centred, text)


def paint_card(
    painter: QPainter, area: QRectF, *, focused: bool = False, picked: bool = False
) -> None:
    """Paint the background and its outline. Leaves the painter antialiased, with no brush."""
    theme = current_theme()
    width = 2 if focused else 1
    outline = area.adjusted(width / 2, width / 2, -width / 2, -width / 2)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(theme.accent if focused or picked else theme.border, width))
    painter.setBrush(theme.surface)
    painter.drawRoundedRect(outline, _RADIUS_PX, _RADIUS_PX)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if picked:
        painter.fillRect(area.adjusted(1, 1, -1, -1), faded(theme.accent, 0.1))
