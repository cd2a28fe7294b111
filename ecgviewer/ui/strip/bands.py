"""Painting ranges of time on the paper: rhythms, unreadable time, notes and the selection."""

from collections.abc import Iterable

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter

from ecgviewer.core.clock import format_duration
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import Episode
from ecgviewer.ui.look.drawing import draw_tag
from ecgviewer.ui.look.theme import SPAN_NAMES, current_theme, faded, span_colour
from ecgviewer.ui.strip.geometry import StripGeometry

_RAIL_PX = 3
_GRIP_PX = 16
_NOTE_WIDTH_PX = 260


def draw_span(painter: QPainter, geometry: StripGeometry, span: Span) -> None:
    """A rail along the top of the paper, with the span's name and a grip at each end."""
    theme = current_theme()
    colour, area = span_colour(span.kind, theme), geometry.band(span.start, span.stop)
    if span.kind == SpanKind.UNREADABLE:
        painter.fillRect(area, QBrush(faded(colour, 0.35), Qt.BrushStyle.FDiagPattern))
    elif span.kind in (SpanKind.VT, SpanKind.VF):
        painter.fillRect(area, faded(colour, 0.07))
    painter.fillRect(QRectF(area.left(), area.top(), area.width(), _RAIL_PX), colour)
    for edge in (span.start, span.stop):
        if geometry.start <= edge <= geometry.stop:
            x = round(geometry.x_of(edge))
            painter.fillRect(QRectF(x, area.top(), 1, area.height()), colour)
            painter.fillRect(QRectF(x - 2, area.top(), 5, _GRIP_PX), colour)
    name = SPAN_NAMES[span.kind] + (" ✓" if span.by_reviewer else "")
    draw_tag(painter, area.topLeft(), name, theme.paper, colour)


def draw_episode(painter: QPainter, geometry: StripGeometry, episode: Episode) -> None:
    """A finding that follows from the labels, as a rail along the foot of the paper."""
    theme = current_theme()
    colour = theme.urgent if episode.urgent else theme.muted
    area = geometry.band(episode.start, episode.stop)
    painter.fillRect(QRectF(area.left(), area.bottom() - 2, area.width(), 2), colour)
    corner = area.bottomLeft() - QPointF(0, painter.fontMetrics().height() + 3)
    text = f"{episode.title}, {format_duration(episode.duration_s)}"
    text = painter.fontMetrics().elidedText(
        text, Qt.TextElideMode.ElideRight, int(max(area.width(), 240))
    )
    last_left = geometry.column_width - painter.fontMetrics().horizontalAdvance(text) - 8
    corner.setX(max(min(corner.x(), last_left), 0))
    draw_tag(painter, corner, text, colour, faded(theme.paper, 0.85))


def draw_notes(
    painter: QPainter, geometry: StripGeometry, notes: Iterable[tuple[int, str]]
) -> None:
    """A flag for each bookmark, diary entry or recorder event."""
    theme = current_theme()
    for sample, text in notes:
        corner = QPointF(round(geometry.x_of(sample)), geometry.top + _GRIP_PX + 2)
        painter.fillRect(QRectF(corner.x(), geometry.top, 1, _GRIP_PX + 2), theme.good)
        line = " ".join(text.split())
        line = painter.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, _NOTE_WIDTH_PX)
        draw_tag(painter, corner, line, theme.paper, theme.good)


def draw_selection(painter: QPainter, area: QRectF, opacity: float) -> None:
    painter.fillRect(area, faded(current_theme().accent, opacity))
