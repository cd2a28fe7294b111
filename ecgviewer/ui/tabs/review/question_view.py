"""The rhythm around what is asked: its RR intervals and, for a stretch, rows of its trace."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QFocusEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ecgviewer.core.clock import format_duration
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.ui.look.beat_kinds import BeatKind, kinds_of
from ecgviewer.ui.look.card import paint_card, paint_placeholder
from ecgviewer.ui.look.drawing import polygon, scaled_font
from ecgviewer.ui.look.theme import Theme, current_theme, draw_sign, faded
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_waves import GLIMPSE_PX_S, WaveSource, paint_glimpse
from ecgviewer.ui.widgets.pictures import Pictures

Extent = tuple[int, int]

#: The plot reaches this share of a stretch to each side of it, and at least this long.
_MARGIN_SHARE = 0.15
_LEAST_MARGIN_S = 20
_LEAD_IN_S = 5
_AXIS_PX = 40
_INSET_PX = 5
_CAPTION_PX = 14
_ROW_PX = 38
_LEAST_PLOT_PX = 62
#: With more beats than this to a pixel, each is a dot and no longer a sign.
_MOST_SIGNS_A_PX = 0.5
#: The axis is at least this long, so that a steady rhythm looks steady.
_LEAST_RANGE_MS = 400
_LONGEST_MS = 3000
_TICK_MS = 100
_PASSIVE_FOCUS = (Qt.FocusReason.ActiveWindowFocusReason, Qt.FocusReason.PopupFocusReason)
_RIGHT = Qt.AlignmentFlag.AlignRight


class QuestionView(QWidget):
    """The strip shows the question itself. A click here moves the strip along it."""

    #: The user turned to the question, by a click or by bringing the keyboard here.
    entered = Signal()

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        #: The samples in question. A beat's are one sample long.
        self.extent: Extent | None = None
        #: Shown when there is no question.
        self.placeholder = ""
        self._pictures = Pictures(context, self, keep=12)
        self.setAccessibleName("The rhythm around the question")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(300, 40)
        context.viewport.moved.connect(self.update)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_card(painter, QRectF(self.rect()), focused=self.hasFocus())
            if self.extent is None:
                paint_placeholder(painter, self.rect(), self.placeholder)
                return
            painter.setFont(scaled_font(self.font(), 0.8))
            (plot, shown), *rows = self._parts(self.extent)
            self._paint_plot(painter, plot, shown, self.extent)
            source, theme = WaveSource.of(self.context), current_theme()
            for number, (area, (start, _)) in enumerate(rows):
                paint = partial(paint_glimpse, source, start, self.extent, theme)
                self._pictures.draw(painter, area, (number, self.extent), start, paint)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() not in _PASSIVE_FOCUS:
            self.entered.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.entered.emit()
        if self.extent is None or not _is_stretch(self.extent):
            return
        at = event.position().toPoint()
        for area, (start, stop) in self._parts(self.extent):
            if area.contains(at):
                share = (at.x() - area.left()) / area.width()
                self.context.viewport.centre_on(start + share * (stop - start))

    def _parts(self, extent: Extent) -> list[tuple[QRect, Extent]]:
        """The plot and then each row of trace, with the samples that it shows."""
        recording, (start, stop) = self.context.recording, extent
        inside = self.rect().adjusted(_INSET_PX, 3, -_INSET_PX, -3)
        count = max((inside.height() - _LEAST_PLOT_PX) // _ROW_PX, 0) * _is_stretch(extent)
        plot = inside.adjusted(_AXIS_PX, _CAPTION_PX, 0, -count * _ROW_PX - 2)
        margin = round(max(_MARGIN_SHARE * (stop - start), _LEAST_MARGIN_S * recording.fs))
        parts = [(plot, (max(start - margin, 0), min(stop + margin, recording.n_samples)))]
        length = round(inside.width() / GLIMPSE_PX_S * recording.fs)
        lead_in = max(_LEAD_IN_S * recording.fs, (count * length - (stop - start)) / 2)
        first = max(min(round(start - lead_in), recording.n_samples - count * length), 0)
        for number in range(count):
            top = plot.bottom() + 3 + number * _ROW_PX
            begins = first + number * length
            parts.append(
                (QRect(inside.left(), top, inside.width(), _ROW_PX), (begins, begins + length))
            )
        return parts

    def _paint_plot(self, painter: QPainter, area: QRect, shown: Extent, extent: Extent) -> None:
        context, theme, (first, last) = self.context, current_theme(), shown

        def band(start: int, stop: int) -> QRectF:
            scale = area.width() / (last - first)
            left, width = area.left() + (start - first) * scale, (stop - start) * scale
            return QRectF(left, area.top(), width, area.height()).adjusted(-3, 0, 3, 0)

        painter.fillRect(band(*extent), faded(theme.accent, 0.14))
        snapshot = context.study.snapshot()
        paint = partial(_paint_intervals, snapshot, shown, theme)
        beats = snapshot.beats
        rows = slice(max(beats.between(*shown).start - 1, 0), beats.between(*shown).stop)
        drawn = (beats.sample[rows].tobytes(), beats.symbol[rows].tobytes())
        version = (shown, drawn, snapshot.spans, snapshot.verdicts)
        self._pictures.draw(painter, area.adjusted(-_AXIS_PX, 0, 0, 0), extent, version, paint)
        if context.viewport.start < last and context.viewport.stop > first:
            painter.setPen(QPen(theme.accent, 1))
            painter.drawRect(band(*context.viewport.range).adjusted(3, 0, -3, 0) & QRectF(area))
        painter.setPen(theme.muted)
        caption = QRect(area.left(), area.top() - _CAPTION_PX, area.width(), _CAPTION_PX)
        length = format_duration(round((last - first) / context.recording.fs))
        painter.drawText(caption, Qt.AlignmentFlag.AlignLeft, f"RR intervals in ms, over {length}")
        painter.drawText(caption, _RIGHT, "framed: on the strip")


def _is_stretch(extent: Extent) -> bool:
    return extent[1] - extent[0] > 1


def _paint_intervals(
    snapshot: Snapshot, shown: Extent, theme: Theme, painter: QPainter, size: QSize
) -> None:
    """Each beat's sign at the height of the interval before it, beside the axis."""
    beats, intervals = snapshot.beats, snapshot.intervals
    rows = beats.between(*shown)
    rr_ms = 1000 * intervals.rr_s_of_all_beats[rows]
    real = np.isfinite(rr_ms)  # lost signal is not a pause
    if not real.any():
        return
    samples, rr_ms = beats.sample[rows][real], np.minimum(rr_ms[real], _LONGEST_MS)
    spare = max(_LEAST_RANGE_MS - np.ptp(rr_ms), 0) / 2
    low = max(np.floor((rr_ms.min() - spare) / _TICK_MS), 0) * _TICK_MS
    high = np.ceil((rr_ms.max() + spare) / _TICK_MS) * _TICK_MS
    width, height = size.width() - _AXIS_PX, size.height() - 2 * _INSET_PX
    x = _AXIS_PX + (samples - shown[0]) / (shown[1] - shown[0]) * width
    y = _INSET_PX + (high - rr_ms) / (high - low) * height
    painter.setFont(scaled_font(painter.font(), 0.8))
    axis = QRect(0, 0, _AXIS_PX - 4, size.height())
    for value, at, side in (
        (high, _INSET_PX, Qt.AlignmentFlag.AlignTop),
        (low, _INSET_PX + height, Qt.AlignmentFlag.AlignBottom),
    ):
        painter.fillRect(_AXIS_PX, at, width, 1, theme.border)
        painter.setPen(theme.muted)
        painter.drawText(axis, _RIGHT | side, f"{'≥' * int(value >= _LONGEST_MS)}{value:.0f}")
    kinds, crowded = (
        kinds_of(beats.symbol[rows], beats.group[rows])[real],
        len(x) > _MOST_SIGNS_A_PX * width,
    )
    for kind in BeatKind:
        own = kinds == int(kind)
        if crowded:
            painter.setPen(QPen(theme.groups[kind], 1.5))
            painter.drawPoints(polygon(x[own], y[own]))
        else:
            for place in zip(x[own].tolist(), y[own].tolist(), strict=True):
                draw_sign(painter, kind, QPointF(*place), 3)
