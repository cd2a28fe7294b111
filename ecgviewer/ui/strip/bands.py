"""Painting ranges of time on the paper: rhythms, unreadable time, notes and the selection."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter

from ecgviewer.core.clock import format_duration
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import Episode
from ecgviewer.findings.rhythms.bands import Band
from ecgviewer.findings.words.headline import SHORT_NAMES
from ecgviewer.ui.look.drawing import draw_tag
from ecgviewer.ui.look.theme import current_theme, faded, span_colour
from ecgviewer.ui.strip.geometry import CLOCK_PX, INTERVALS_PX, StripGeometry
from ecgviewer.ui.widgets.episode_titles import band_name, episode_title

_RAIL_PX = 3
_GRIP_PX = 16
_NOTE_WIDTH_PX = 260


def draw_band(painter: QPainter, geometry: StripGeometry, band: Band) -> None:
    """A rail along the top of the paper, with its name, and a grip at each end that can move."""
    theme, span = current_theme(), band.span
    colour = theme.urgent if band.uncompared else span_colour(span.kind, theme)
    area = geometry.band(span.start, span.stop)
    if span.kind == SpanKind.UNREADABLE:
        painter.fillRect(area, QBrush(faded(colour, 0.35), Qt.BrushStyle.FDiagPattern))
    elif span.kind in (SpanKind.VT, SpanKind.VF):
        painter.fillRect(area, faded(colour, 0.07))
    painter.fillRect(QRectF(area.left(), area.top(), area.width(), _RAIL_PX), colour)
    for edge in (span.start, span.stop):
        if band.marked and geometry.start <= edge <= geometry.stop:
            x = round(geometry.x_of(edge))
            painter.fillRect(QRectF(x, area.top(), 1, area.height()), colour)
            painter.fillRect(QRectF(x - 2, area.top(), 5, _GRIP_PX), colour)
    name = band_name(band, painter.fontMetrics(), area.width())
    draw_tag(painter, area.topLeft(), name, theme.paper, colour)


def draw_episodes(
    painter: QPainter, geometry: StripGeometry, episodes: Sequence[Episode], right: float
) -> list[QRectF]:
    """Findings that follow from labels and waves, as rails along the foot of the paper.

    They are named in the clock's row up to the x `right`, clear of the trace. Where the names
    crowd, the most serious come first. Returns the places of the names.
    """
    theme, metrics, plates = current_theme(), painter.fontMetrics(), list[QRectF]()
    for episode in episodes:
        colour = theme.urgent if episode.urgent else theme.text
        area = geometry.band(episode.start, episode.stop)
        painter.fillRect(QRectF(area.left(), area.bottom() - 2, area.width(), 2), colour)
        title = episode_title(episode)
        if len(episodes) > 1 and title == episode.kind.label:
            title = SHORT_NAMES.get(episode.kind, title)
        text = f"{title}, {format_duration(episode.duration_s)}"
        plate = QRectF(
            0, geometry.bottom + INTERVALS_PX, metrics.horizontalAdvance(text) + 8, CLOCK_PX
        )
        places = (
            area.left(),
            *(other.right() + 2 for other in plates),
            *(other.left() - 2 - plate.width() for other in plates),
        )
        for left in sorted(places, key=lambda left: abs(left - area.left())):
            plate.moveLeft(max(min(left, right - plate.width()), 0))
            if not any(plate.intersects(other) for other in plates):
                plates.append(draw_tag(painter, plate.topLeft(), text, colour, faded(colour, 0.1)))
                break
    return plates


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
