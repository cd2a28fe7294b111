"""One of a stack of trends: a measurement with its limits, and the reasons for its gaps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from ecgviewer.core.spans import runs_of
from ecgviewer.findings.episodes.episode import format_mv
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.trends.reasons import Reason
from ecgviewer.findings.trends.trends import Series
from ecgviewer.ui.charts.trend_chart import TrendChart
from ecgviewer.ui.look.theme import Theme, current_theme, faded, mixed
from ecgviewer.ui.state.review_context import ReviewContext

_BOTTOM_PX = 5
_STEP_PX = 2
_TICK_PX = 11


@dataclass(frozen=True)
class Measurement:
    series: Series | None = None
    #: Drawn thinly behind it.
    others: Sequence[Series] = ()
    #: Values that get a dashed line.
    limits: Sequence[float] = ()
    #: Time that is shaded.
    episodes: Ranges = field(default_factory=Ranges)
    #: The value axis spans at least this.
    least_span: float = 0.0

    def same_as(self, other: "Measurement") -> bool:
        return self._content == other._content

    @property
    def _content(self) -> tuple[object, ...]:
        curves = [
            (each.values.tobytes(), each.reasons.tobytes())
            for each in filter(None, (self.series, *self.others))
        ]
        return curves, list(self.limits), self.episodes, self.least_span


class MeasureChart(TrendChart):
    def __init__(
        self,
        context: ReviewContext,
        name: str,
        unit: str,
        values_at: Callable[[int], str],
        *,
        with_clock: bool = False,
    ) -> None:
        """`values_at` gives the words for under the pointer, at a sample."""
        self._with_clock = with_clock
        super().__init__(context, name, unit, always_shown=(np.inf, -np.inf))
        self.measurement = Measurement()
        self._values_at = values_at
        self._others = self.add_item(pg.PlotCurveItem(connect="finite", antialias=True))
        self._others.setZValue(-1)
        self._lone = self.add_item(pg.ScatterPlotItem(size=3, pen=None))
        self.value_axis.setGrid(False)  # its lines would cover the limits
        self.clock_axis.setVisible(with_clock)
        self.setMinimumHeight(24)

    def show_measurement(self, measurement: Measurement) -> None:
        if measurement.series and measurement.same_as(self.measurement):
            return  # few edits change one
        self.measurement = measurement
        if measurement.series:
            self.trend = measurement.series.trend
        self.redraw()
        self.viewport().update()

    @property
    def plot_area(self) -> QRectF:
        area = super().plot_area
        if not self._with_clock:
            area.setBottom(max(self.height() - _BOTTOM_PX, area.top() + 1))
        return area

    @property
    def at_strip(self) -> QPointF:
        return QPointF(self.context.viewport.middle, 0)

    def style_items(self, theme: Theme) -> None:
        super().style_items(theme)
        self._others.setPen(QPen(faded(theme.muted, 0.7), 0))
        self._lone.setBrush(theme.accent)

    def draw(self) -> None:
        shown, bins = self.measurement, self.edges[::_STEP_PX]
        x = (bins[:-1] + bins[1:]) / 2
        own = np.array(self.trend(bins)) if self.trend else np.full((3, len(x)), np.nan)
        others = [np.append(series.trend(bins)[1], np.nan) for series in shown.others]
        values = np.concatenate([own.ravel(), *others])
        low, high = 0.0, 1.0
        if np.isfinite(values).any():
            values = np.append(values, shown.limits)
            low, high = np.nanmin(values), np.nanmax(values)
            spare = max(shown.least_span - (high - low), 0) / 2
            low, high = low - spare, high + spare
        self._always_shown = (low, high)
        super().draw()
        self.box.setYRange(low, high, padding=0.08)
        typical = (
            [float(np.nanmedian(own[1]))] if shown.series and np.isfinite(own[1]).any() else []
        )
        self.value_axis.setTicks([self._ticks([*shown.limits, *typical, low, high])])
        self.show_all.setVisible(self._with_clock and self.show_all.isVisible())
        self._others.setData(np.tile(np.append(x, x[-1]), len(others)), np.ravel(others))
        # A line needs two points, and one clean window in hours of noise must still show.
        first, stop = runs_of(np.isfinite(own[1]))
        lone = first[stop - first == 1] if shown.series else first[:0]
        self._lone.setData(x[lone], own[1, lone])
        self.viewport().update()

    def describe(self, pixel: QPointF) -> str:
        if pixel.x() < self.plot_area.left():
            return ""
        sample = round(self.to_data(pixel).x())
        return f"{self.context.clock(sample)} · {self._values_at(sample)}"

    def drawBackground(self, painter: QPainter, area: QRectF) -> None:
        super().drawBackground(painter, area)
        theme, plot, shown = current_theme(), self.plot_area, self.measurement
        painter.save()
        painter.setClipRect(plot)
        for start, stop in shown.episodes.pairs:
            left, right = self.to_pixel(start).x(), self.to_pixel(stop).x()
            width = max(right - left, 2)
            painter.fillRect(
                QRectF(left, plot.top(), width, plot.height()), faded(theme.doubt, 0.2)
            )
        painter.setPen(QPen(theme.doubt, 0, Qt.PenStyle.DashLine))
        for limit in shown.limits if self.value_axis.isVisible() else ():
            y = round(self.to_pixel(0, limit).y())
            painter.drawLine(QPointF(plot.left(), y), QPointF(plot.right(), y))
        if shown.series:
            self._paint_reasons(painter, shown.series)
        painter.restore()

    @property
    def _bin_px(self) -> int:
        return _STEP_PX if self.measurement.series else super()._bin_px

    def _ticks(self, values: Sequence[float]) -> list[tuple[float, str]]:
        """Those of `values` that have room, the first ones first. A low chart has room for two."""
        ticks: dict[float, tuple[float, str]] = {}
        for value in values:
            y = self.to_pixel(0, value).y()
            if all(abs(y - other) >= _TICK_PX for other in ticks):
                text = format_mv(value) if self._unit == "mV" else f"{value:.0f} {self._unit}"
                ticks[y] = (value, text)
        return list(ticks.values())

    def _paint_reasons(self, painter: QPainter, series: Series) -> None:
        """Shade the time without a value, and name its main reason where there is room."""
        theme, plot, edges = current_theme(), self.plot_area, self.edges
        window = (series.edges.searchsorted(edges[:-1], "right") - 1).clip(
            0, len(series.values) - 1
        )
        painter.setFont(self.small_font)
        painter.setPen(theme.muted)
        for first, stop in zip(*runs_of(np.isnan(series.trend(edges)[1])), strict=True):
            gap = QRectF(plot.left() + first, plot.top(), stop - first, plot.height())
            painter.fillRect(gap, mixed(theme.surface, theme.muted, 0.12))
            label = Reason(int(np.bincount(series.reasons[window[first:stop]]).argmax())).label
            if painter.fontMetrics().horizontalAdvance(label) + 4 < gap.width():
                painter.drawText(gap, Qt.AlignmentFlag.AlignCenter, label)
