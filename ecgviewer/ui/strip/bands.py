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
from ecgviewer.ui.widgets.episode_titles import episode_title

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


def draw_episodes(
    painter: QPainter, geometry: StripGeometry, episodes: Iterable[Episode], spared: QRectF
) -> None:
    """Findings that follow from labels and waves, as rails along the foot of the paper.

    The name of one that would cover an earlier one's stands above it, and none covers `spared`.
    """
    theme, metrics, plates = current_theme(), painter.fontMetrics(), list[QRectF]()
    for episode in episodes:
        colour = theme.urgent if episode.urgent else theme.muted
        area = geometry.band(episode.start, episode.stop)
        text = f"{episode_title(episode)}, {format_duration(episode.duration_s)}"
        width, height = metrics.horizontalAdvance(text) + 8, metrics.height() + 1
        left = max(min(area.left(), geometry.column_width - width), 0)
        plate = QRectF(left, area.bottom() - height - 2, width, height)
        if plate.intersects(spared):
            before = spared.left() - width >= max(area.left() - width / 2, 0)
            plate.moveLeft(spared.left() - width if before else spared.right())
        while any(plate.intersects(other) for other in plates):
            plate.translate(0, -height)
        plates.append(plate)
        painter.fillRect(QRectF(area.left(), area.bottom() - 2, area.width(), 2), colour)
        draw_tag(painter, plate.topLeft(), text, colour, faded(theme.paper, 0.85))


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
