"""The overview widget."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QToolTip

from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.labels import Group
from ecgviewer.ui.charts import lanes
from ecgviewer.ui.charts.overview_painting import (
    AXIS_PX,
    Chart,
    draw_axis,
    draw_heart_rate,
    draw_lane,
)
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import counted, plain_tooltip

T = TypeVar("T")

#: In a low window, and in a tall one.
_RATE_PX = (38, 66)
_LANE_PX = (10, 13)
_TALL_WINDOW_PX = 900
_FONT_PX = 10
_SNAP_PX = 6
_ZOOM_PER_NOTCH = 1.5
_SHORTEST_S = 120


class Overview(Panel):
    """A click in a lane goes to the nearest thing in that lane. The wheel zooms."""

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.lanes: list[lanes.Lane] = []
        self._rate_classes: lanes.RateClasses | None = None
        self._shown = (0, context.recording.n_samples)
        self._picture = QPixmap()
        #: Lanes that an edit of beats leaves as they are, with what they were made from.
        self._kept: dict[str, tuple[object, object, Any]] = {}
        self.setAccessibleName("Overview of the recording")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._marker = QRect()
        # Findings follow each edit at once, and drawing before they are in would be done twice.
        context.changed.disconnect(self.invalidate)
        context.findings_ready.connect(self.invalidate)
        context.stepper.changed.connect(self.invalidate)
        context.reading.progressed.connect(self.invalidate)
        context.viewport.moved.connect(self._follow_view)

    @property
    def chart(self) -> Chart:
        return Chart(
            self.width(), self.height(), len(self.lanes), _LANE_PX[self._roomy], *self._shown
        )

    @property
    def _roomy(self) -> bool:
        return self.window().height() >= _TALL_WINDOW_PX

    def show_rate_classes(self, classes: lanes.RateClasses | None) -> None:
        self._rate_classes = classes
        self.invalidate()

    def refresh(self) -> None:
        context, theme, beats = self.context, current_theme(), self.context.beats
        analysed = context.findings and (len(context.findings.beats) or context.study.analyzed)
        episodes = context.findings.summary.episodes if context.findings and analysed else None
        usable, recording = context.study.snapshot().lead_usable, context.recording
        noisy = self._keep(
            "noise", usable, lambda: lanes.noisy_leads(usable, recording.leads, recording.fs, theme)
        )
        self.lanes = [
            lanes.beat_lane(beats, Group.V, theme),
            lanes.beat_lane(beats, Group.S, theme),
            *self._keep("episodes", episodes, lambda: lanes.episode_lanes(episodes, theme)),
            lanes.noise_lane(noisy, episodes, theme),
            lanes.doubt_lane(beats, theme),
            lanes.read_lane(beats, context.study.seen, theme),
        ]
        if (classes := self._rate_classes) is not None:
            self.lanes += self._keep("rate", classes, lambda: lanes.rate_lanes(classes, theme))
        if beat_list := context.stepper.beat_list:
            marks = lanes.Marks("step", theme.accent, beat_list.samples)
            self.lanes.append(lanes.Lane("Steps", (marks,)))
        self.fit_window()

    def fit_window(self) -> None:
        if self.sizeHint().height() != self.height():
            self.updateGeometry()
        self._redraw()

    def zoom(self, factor: float, around: int) -> None:
        recording, (start, stop) = self.context.recording, self._shown
        length = min(max((stop - start) / factor, _SHORTEST_S * recording.fs), recording.n_samples)
        self._show_range(around - (around - start) * length / (stop - start), round(length))

    def sizeHint(self) -> QSize:
        lanes_px = len(self.lanes) * _LANE_PX[self._roomy]
        return QSize(400, _RATE_PX[self._roomy] + lanes_px + AXIS_PX)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            text = plain_tooltip(self.describe(QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), text, self)
            return True
        return super().event(event)

    def describe(self, position: QPointF) -> str:
        """What lies at a point, in words."""
        chart, context = self.chart, self.context
        edges = np.array([chart.sample_at(position.x() + dx) for dx in (-2, 2)])
        lines = [context.clock(chart.sample_at(position.x()))]
        if context.findings and np.isfinite(bpm := context.findings.heart_rate.trend(edges)[1][0]):
            lines[0] += f" · {bpm:.0f} bpm"
        for marks in (marks for lane in self.lanes for marks in lane.marks):
            if count := int(marks.counts(edges)[0]):
                lines.append(counted(count, marks.name) if marks.stop is None else marks.name)
        return "\n".join([*lines, "Click to go there; turn the wheel to zoom."])

    def paintEvent(self, event: QPaintEvent) -> None:
        chart, theme, ratio = self.chart, current_theme(), self.devicePixelRatioF()
        if self._picture.size() != self.size() * ratio:
            self._picture = self._drawn(chart, ratio)
        self._marker = self._marker_in(chart)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            painter.setClipRect(chart.plot.adjusted(-2, -4, 2, 2))
            painter.setPen(theme.text)
            painter.setBrush(faded(theme.accent, 0.18))
            painter.drawRect(self._marker)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        chart, x = self.chart, event.position().x()
        row, sample = chart.lane_at(event.position().y()), chart.sample_at(x)
        nearest = [
            int(marks.start[nearest_indices(marks.start, np.array([sample]))[0]])
            for marks in ([] if row is None else self.lanes[row].marks)
            if len(marks.start)
        ]
        near = [start for start in nearest if abs(chart.x_of(start) - x) <= _SNAP_PX]
        self.context.selection.go_to(
            min(near, key=lambda start: abs(start - sample), default=sample)
        )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.context.viewport.centre_on(self.chart.sample_at(event.position().x()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor = _ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120)
        self.zoom(factor, self.chart.sample_at(event.position().x()))

    def _keep(self, name: str, source: object, make: Callable[[], T]) -> T:
        kept = self._kept.get(name)
        if kept is None or kept[0] is not source or kept[1] is not current_theme():
            kept = self._kept[name] = (source, current_theme(), make())
        return kept[2]

    def _follow_view(self) -> None:
        (start, stop), middle = self._shown, sum(self.context.viewport.range) / 2
        if not start <= middle <= stop:
            self._show_range(middle - (stop - start) / 2, stop - start)
        marker = self._marker_in(self.chart)
        if marker != self._marker:
            self.update((marker | self._marker).adjusted(-1, -1, 2, 2))

    def _marker_in(self, chart: Chart) -> QRect:
        """Where the strip is."""
        left, right = (round(chart.x_of(sample)) for sample in self.context.viewport.range)
        return QRect(left - 1, 1, max(right - left, 2) + 1, int(chart.plot.bottom()))

    def _show_range(self, start: float, length: int) -> None:
        first = max(min(round(start), self.context.recording.n_samples - length), 0)
        self._shown = (first, first + length)
        self._redraw()

    def _redraw(self) -> None:
        self._picture = QPixmap()
        self.update()

    def _drawn(self, chart: Chart, ratio: float) -> QPixmap:
        """All but the marker, which is all that moves while the strip scrolls."""
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(current_theme().surface)
        font = self.font()
        font.setPixelSize(_FONT_PX)
        with QPainter(picture) as painter:
            painter.setFont(font)
            if self.context.findings:
                draw_heart_rate(painter, chart, self.context.findings.heart_rate)
            for row, lane in enumerate(self.lanes):
                draw_lane(painter, chart, row, lane)
            draw_axis(painter, chart, self.context.recording, self.context.clock)
        return picture
