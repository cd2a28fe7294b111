"""Painting minutes of the signal in rows, like lines of text, with a lane for each lead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QBrush, QFont, QImage, QPainter, QPen

from ecgviewer.core.beats import Beats
from ecgviewer.core.clock import format_clock, format_duration
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import BLOCKS
from ecgviewer.core.spans import SpanKind
from ecgviewer.dsp.display import FilteredSignal, finite_median
from ecgviewer.findings.episodes.episode import EpisodeKind, Episodes
from ecgviewer.findings.rhythms.bands import bands_between
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.ui.look.beat_kinds import BeatKind, kinds_of
from ecgviewer.ui.look.drawing import draw_curve, draw_tag, scaled_font
from ecgviewer.ui.look.theme import Theme, faded, span_colour
from ecgviewer.ui.widgets.episode_titles import band_name
from ecgviewer.ui.widgets.pictures import painted

_ROW_LENGTHS_S = (10, 15, 20, 30, 60, 120, 180, 300, 600)
#: On paper a row of 15 mm holds a beat, and a second is 25 mm long.
_SECOND_IN_ROW_HEIGHTS = 25 / 15
_LOWEST_ROW_PX = 11
_LOWEST_ROW_WITH_LETTERS_PX = 30
_LOWEST_SMOOTH_ROW_PX = 18
_CLOCK_PX = 62
_NARROWEST_NAMED_PAUSE_PX = 36
#: The part of the trace around an ectopic beat that takes its colour.
_TINTED_S = (0.12, 0.36)
#: Every two seconds hold a beat, so their median range is the height of the usual one.
_BEAT_WINDOW_S = 2
_LEAST_HEIGHT_MV = 0.3
#: No label shows these, so a tint alone would be overlooked.
_WITH_A_RAIL = (SpanKind.AV_BLOCK_2, *(each.mark_kind for each in BLOCKS))
_SHORT_NAMES = {
    EpisodeKind.NO_CAPTURE: "No capture",
    EpisodeKind.ST_SHIFT: "ST shift",
}


@dataclass(frozen=True)
class PageLayout:
    start: int
    row_samples: int
    rows: int
    width: int
    height: int

    @classmethod
    def of(cls, start: int, length_s: int, fs: float, size: QSize, lanes: int) -> "PageLayout":
        """The layout with as many rows as keep the beats nearest to their true proportions."""
        width, height = max(size.width(), 2 * _CLOCK_PX), max(size.height(), 1)
        ideal = np.sqrt(_SECOND_IN_ROW_HEIGHTS * height / lanes * length_s / width)
        choices = [length_s // row_s for row_s in _ROW_LENGTHS_S if length_s % row_s == 0]
        fitting = [rows for rows in choices if height / rows / lanes >= _LOWEST_ROW_PX] or choices[
            -1:
        ]
        rows = min(fitting, key=lambda rows: abs(np.log(rows / ideal)))
        return cls(start, -(-round(length_s * fs) // rows), rows, width, height)

    @property
    def stop(self) -> int:
        return self.start + self.rows * self.row_samples

    @property
    def row_px(self) -> float:
        return self.height / self.rows

    @property
    def sample_px(self) -> float:
        return (self.width - _CLOCK_PX) / self.row_samples

    def corner(self, sample: float) -> QPointF:
        """The top of the row at that time."""
        row, offset = divmod(sample - self.start, self.row_samples)
        return QPointF(_CLOCK_PX + offset * self.sample_px, row * self.row_px)

    def sample_at(self, point: QPointF) -> int:
        row = min(max(int(point.y() // self.row_px), 0), self.rows - 1)
        offset = min(max((point.x() - _CLOCK_PX) / self.sample_px, 0), self.row_samples - 1)
        return self.start + row * self.row_samples + int(offset)

    def areas(self, start: float, stop: float) -> Iterator[QRectF]:
        """A range of time as one rectangle for each row that it touches."""
        start, stop = max(start, self.start), min(stop, self.stop)
        while start < stop:
            end = min(stop, start + self.row_samples - (start - self.start) % self.row_samples)
            corner = self.corner(start)
            yield QRectF(corner.x(), corner.y(), (end - start) * self.sample_px, self.row_px)
            start = end


@dataclass(frozen=True)
class Traces:
    """The signal of a page without its labels, which is the slow part to paint."""

    signal: FilteredSignal
    leads: tuple[int, ...]
    layout: PageLayout
    theme: Theme
    pixel_ratio: float

    def image(self) -> QImage:
        size = QSize(self.layout.width, self.layout.height)
        return painted(size, self.pixel_ratio, self._paint)

    def _paint(self, painter: QPainter, size: QSize) -> None:
        layout = self.layout
        starts = range(layout.start, layout.stop, layout.row_samples)
        rows = np.stack([self.signal.read(n, n + layout.row_samples) for n in starts])
        lane_px = layout.row_px / len(self.leads)
        # Smoothing is slow, and only blurs a trace whose beats are a few pixels apart.
        roomy = lane_px >= _LOWEST_SMOOTH_ROW_PX
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, roomy)
        painter.setPen(QPen(faded(self.theme.trace, 0.8 if roomy else 0.55), 0))
        for lane, lead in enumerate(self.leads):
            own = rows[:, lead] - finite_median(rows[:, lead, ::8])[:, None]
            low, high = _usual_range_mv(own, round(_BEAT_WINDOW_S * self.signal.recording.fs))
            px_per_mv = 0.62 * lane_px / max(high - low, _LEAST_HEIGHT_MV)
            for number, row in enumerate(own):
                y = np.clip(((low + high) / 2 - row) * px_per_mv, -0.8 * lane_px, 0.6 * lane_px)
                y += number * layout.row_px + (lane + 0.58) * lane_px
                draw_curve(painter, _CLOCK_PX, layout.sample_px, y)


def paint_page(
    painter: QPainter,
    traces: Traces,
    image: QImage,
    snapshot: Snapshot,
    font: QFont,
) -> None:
    """Paint `image`, the picture of `traces`, with ectopic beats, rhythms, pauses and times."""
    layout, theme, recording = traces.layout, traces.theme, traces.signal.recording
    painter.setFont(scaled_font(font, 0.8))
    painter.drawImage(0, 0, image)
    _paint_ectopic_beats(painter, traces, snapshot.beats)
    episodes = snapshot.episodes
    _paint_pauses(painter, traces, episodes.accepted.of_kind(EpisodeKind.PAUSE))
    _paint_blocks(painter, traces, snapshot)
    for band in bands_between(snapshot, layout.start, layout.stop):
        span = band.span
        colour = theme.urgent if band.uncompared else span_colour(span.kind, theme)
        hatched = QBrush(faded(colour, 0.4), Qt.BrushStyle.FDiagPattern)
        areas = list(layout.areas(span.start, span.stop))
        for area in areas:
            painter.fillRect(
                area, hatched if span.kind == SpanKind.UNREADABLE else faded(colour, 0.1)
            )
            if span.kind in _WITH_A_RAIL:
                painter.fillRect(area.adjusted(0, area.height() - 2, 0, 0), colour)
        widest, metrics = max(areas, key=QRectF.width, default=QRectF()), painter.fontMetrics()
        name = band_name(band, metrics, widest.width())
        if metrics.horizontalAdvance(name) < widest.width():
            draw_tag(painter, widest.topLeft(), name, colour, faded(theme.surface, 0.8))
    painter.setPen(theme.muted)
    for start in range(layout.start, min(layout.stop, recording.n_samples), layout.row_samples):
        clock = format_clock(round(recording.clock_s(start)), recording.start_time, day=False)
        if len(traces.leads) > 1 and start > layout.start:
            painter.fillRect(
                QRectF(0, int(layout.corner(start).y()), layout.width, 1), theme.border
            )
        margin = QRectF(0, layout.corner(start).y(), _CLOCK_PX - 6, layout.row_px)
        painter.drawText(margin, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, clock)


def _paint_ectopic_beats(painter: QPainter, traces: Traces, beats: Beats) -> None:
    layout, theme = traces.layout, traces.theme
    before, after = (seconds * traces.signal.recording.fs for seconds in _TINTED_S)
    shown = beats.between(layout.start, layout.stop)
    rows = shown.start + np.flatnonzero(beats.group[shown] != Group.N)
    symbols = beats.symbol[rows]
    columns = (beats.sample[rows], kinds_of(symbols, beats.group[rows]), symbols)
    ectopic = list(zip(*(column.tolist() for column in columns), strict=True))
    painter.save()
    painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceAtop)
    for sample, kind, _ in ectopic:
        for area in layout.areas(sample - before, sample + after):
            painter.fillRect(area, theme.groups[kind])
    painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)
    lettered = layout.row_px >= _LOWEST_ROW_WITH_LETTERS_PX
    painter.setFont(scaled_font(painter.font(), 1 if lettered else 0.65, bold=True))
    metrics = painter.fontMetrics()
    offset = QPointF(3 if lettered else -metrics.averageCharWidth() / 2, metrics.capHeight() + 1)
    for sample, kind, symbol in ectopic:
        painter.setPen(theme.groups[kind])
        text = symbol if lettered and kind != BeatKind.PACED else BeatKind(kind).sign
        painter.drawText(layout.corner(sample) + offset, text)
    painter.restore()


def _paint_blocks(painter: QPainter, traces: Traces, snapshot: Snapshot) -> None:
    """A named rail under each lost capture and ST shift, and a P at each blocked P wave."""
    layout, theme, metrics = traces.layout, traces.theme, painter.fontMetrics()
    for episode in _on_page(layout, snapshot.episodes.accepted.of_kind(*_SHORT_NAMES)):
        if snapshot.span_of(episode):
            continue
        colour, name = theme.urgent if episode.urgent else theme.doubt, _SHORT_NAMES[episode.kind]
        areas = list(layout.areas(episode.start, episode.stop))
        for area in areas:
            painter.fillRect(area, faded(colour, 0.07))
            painter.fillRect(area.adjusted(0, area.height() - 2, 0, 0), colour)
        widest = max(areas, key=QRectF.width)
        if (
            layout.row_px >= _LOWEST_SMOOTH_ROW_PX
            and metrics.horizontalAdvance(name) < widest.width()
        ):
            corner = widest.bottomLeft() - QPointF(0, metrics.height() + 3)
            draw_tag(painter, corner, name, colour, faded(theme.surface, 0.8))
    if snapshot.conduction and layout.row_px >= _LOWEST_SMOOTH_ROW_PX:
        blocked = snapshot.conduction.blocked
        painter.setPen(theme.doubt)
        offset = QPointF(-metrics.horizontalAdvance("P") / 2, layout.row_px / 2)
        for sample in blocked[slice(*blocked.searchsorted([layout.start, layout.stop]))].tolist():
            painter.drawText(layout.corner(sample) + offset, "P")


def _paint_pauses(painter: QPainter, traces: Traces, pauses: Episodes) -> None:
    layout, theme = traces.layout, traces.theme
    for pause in _on_page(layout, pauses):
        colour = theme.urgent if pause.urgent else theme.doubt
        painter.setPen(colour)
        for area in layout.areas(pause.start, pause.stop):
            painter.fillRect(area, faded(colour, 0.14))
            if area.width() > _NARROWEST_NAMED_PAUSE_PX:
                above = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop
                painter.drawText(area, above, format_duration(pause.duration_s))


def _on_page(layout: PageLayout, episodes: Episodes) -> Episodes:
    return episodes.take((episodes.start < layout.stop) & (episodes.stop > layout.start))


def _usual_range_mv(rows: NDArray[np.float32], window: int) -> tuple[float, float]:
    windows = rows[:, : rows.shape[1] // window * window].reshape(-1, window)
    low, high = finite_median(np.stack([windows.min(1), windows.max(1)]))
    return float(low), float(high)
