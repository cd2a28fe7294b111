"""A value through the recording, over clock time, with a marker where the strip is."""

from collections.abc import Callable
from math import ceil

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsRectItem

from ecgviewer.core.clock import format_clock
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import runs_of
from ecgviewer.ui.charts.chart import Chart, GridAxis
from ecgviewer.ui.look.drawing import polygon
from ecgviewer.ui.look.theme import Theme, current_theme, faded
from ecgviewer.ui.state.review_context import ReviewContext

Values = NDArray[np.float64]
#: Gives the lowest, mean and highest value between each two samples, and NaN where there is none.
Trend = Callable[[NDArray[np.int64]], tuple[Values, Values, Values]]

_LEFT_PX = 68
_TOP_PX = 4
_RIGHT_PX = 8
_AXIS_PX = 16
_FONT_PX = 10
_SHORTEST_S = 120
#: A value is averaged over at least this many pixels, and at least this long.
_BIN_PX = 2
_SHORTEST_BIN_S = 4
_VALUE_TICK_PX = 11
_MOST_VALUE_TICKS = 5
_CLOCK_TICK_PX = 110
_DAY_S = 86_400
_CLOCK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200)


class ClockAxis(pg.AxisItem):
    """An axis of samples, with ticks at round times of day."""

    def __init__(self, recording: Recording) -> None:
        super().__init__("bottom")
        self._fs, self._began = recording.fs, recording.start_time
        self._clock_s = recording.clock_s

    def follow(self, recording: Recording) -> None:
        """Take a start time that has been corrected."""
        if recording.start_time != self._began:
            self._began, self.picture = recording.start_time, None
            self.update()

    def tickSpacing(self, low: float, high: float, size_px: float) -> list[tuple[float, float]]:
        least_s, began = _CLOCK_TICK_PX * (high - low) / self._fs / size_px, self._began
        days_s = ceil(least_s / _DAY_S) * _DAY_S
        step_s = next((step for step in _CLOCK_STEPS_S if step >= least_s), days_s)
        since_midnight_s = 3600 * began.hour + 60 * began.minute + began.second if began else 0
        return [(step_s * self._fs, -since_midnight_s * self._fs)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        texts = [format_clock(round(self._clock_s(sample)), self._began) for sample in values]
        whole_minutes = self._began and spacing >= 60 * self._fs
        return [text.removesuffix(":00") for text in texts] if whole_minutes else texts

    def boundingRect(self) -> QRectF:
        """Leave room at both ends, since pyqtgraph leaves out a label that does not fit."""
        return self.rect().adjusted(-_LEFT_PX, 0, _RIGHT_PX, 0)


class _ValueAxis(GridAxis):
    def __init__(self, unit: str) -> None:
        super().__init__()
        self._unit = unit

    def tickSpacing(self, low: float, high: float, size_px: float) -> list[tuple[float, float]]:
        """The closest round steps whose labels do not touch."""
        least = (high - low) * max(_VALUE_TICK_PX / size_px, 1 / _MOST_VALUE_TICKS)
        power = 10 ** np.floor(np.log10(least))
        return [(next(power * step for step in (1, 2, 2.5, 5, 10) if power * step >= least), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{round(value, 6):g} {self._unit}" for value in values]


class TrendChart(Chart):
    """The mean as a line, in a band from the lowest to the highest. A click moves the strip."""

    def __init__(
        self,
        context: ReviewContext,
        name: str,
        unit: str,
        *,
        always_shown: tuple[float, float],
        ever_shown: tuple[float, float] = (-np.inf, np.inf),
        decimals: int = 0,
    ) -> None:
        """The value axis fits the values on show, between `always_shown` and `ever_shown`."""
        super().__init__(name, zoom_y=False)
        self.context = context
        self.trend: Trend | None = None
        self._unit, self._decimals = unit, decimals
        self._always_shown, self._ever_shown = always_shown, ever_shown
        self._drawn = np.empty((4, 0))
        self.small_font.setPixelSize(_FONT_PX)
        self.value_axis = self.add_axis(_ValueAxis(unit))
        self.clock_box = self.add_box()
        self.clock_axis = self.add_axis(ClockAxis(context.recording), self.clock_box)
        self.clock_axis.setStyle(tickTextOffset=1)
        self._band = self.add_item(QGraphicsPathItem())
        self._line = self.add_item(pg.PlotCurveItem(connect="finite", antialias=True))
        for item in (self._band, self._line):  # the marker and the readout move over them
            item.setCacheMode(item.CacheMode.DeviceCoordinateCache)
        self._marker = QGraphicsRectItem()
        self.addItem(self._marker)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        length = context.recording.n_samples
        self.set_whole(QRectF(0, 0, length, 1), length / context.recording.fs / _SHORTEST_S)
        context.viewport.moved.connect(self._follow_strip)
        context.changed.connect(lambda: self.clock_axis.follow(context.recording))

    def link_time(self, other: "TrendChart") -> None:
        """Show the same time as `other`, whichever of the two is zoomed or panned."""
        self._show_time_of(other)
        other.moved.connect(lambda: self._show_time_of(other))
        self.moved.connect(lambda: other._show_time_of(self))

    @property
    def plot_area(self) -> QRectF:
        """The pixels between the axes."""
        width, height = self.width() - _LEFT_PX - _RIGHT_PX, self.height() - _TOP_PX - _AXIS_PX
        return QRectF(_LEFT_PX, _TOP_PX, max(width, _BIN_PX), max(height, 1))

    @property
    def edges(self) -> NDArray[np.int64]:
        """The first sample of each pixel, and the end of the last."""
        shown, width_px = self.shown, int(self.plot_area.width())
        return np.linspace(shown.left(), shown.right(), width_px + 1).round().astype(np.int64)

    def edges_around(self, pixel: QPointF, reach_px: int) -> NDArray[np.int64]:
        """The samples that far to the left and to the right of a point."""
        sides = (self.to_data(pixel + QPointF(side * reach_px, 0)).x() for side in (-1, 1))
        return np.array([round(sample) for sample in sides])

    def lay_out(self) -> None:
        self.place(self.plot_area)
        self.place(self.plot_area, self.clock_box)

    def show_all_corner(self) -> QPoint:
        """Between the two axes, where it hides no data."""
        return QPoint(2, self.height() - self.show_all.height())

    def style_items(self, theme: Theme) -> None:
        self.value_axis.style_lines(theme)
        self._band.setPen(Qt.PenStyle.NoPen)
        self._band.setBrush(faded(theme.accent, 0.25))
        self._line.setPen(QPen(theme.accent, 0))
        self._marker.setPen(QPen(theme.text, 0))
        self._marker.setBrush(faded(theme.accent, 0.18))

    def draw(self) -> None:
        self.clock_box.setXRange(self.shown.left(), self.shown.right())
        self._place_marker()
        bins = self.edges[:: self._bin_px]
        values = self.trend(bins) if self.trend else np.full((3, len(bins) - 1), np.nan)
        drawn = np.stack([(bins[:-1] + bins[1:]) / 2, *values])
        if not np.array_equal(drawn, self._drawn, equal_nan=True):  # few edits change a trend
            self._drawn = drawn
            self._draw_trend(*drawn)

    def describe(self, pixel: QPointF) -> str:
        if pixel.x() < self.plot_area.left():
            return ""
        text = self.context.clock(self.to_data(pixel).x())
        edges = self.edges_around(pixel, max(self._bin_px // 2, _BIN_PX))
        if self.trend and np.isfinite(mean := self.trend(edges)[1][0]):
            text += f" · {mean:.{self._decimals}f} {self._unit}"
        return text

    def press(self, pixel: QPointF) -> None:
        self.context.selection.go_to(round(self.to_data(pixel).x()))

    def drag(self, pixel: QPointF) -> None:
        self.context.viewport.centre_on(self.to_data(pixel).x())

    def drawBackground(self, painter: QPainter, area: QRectF) -> None:
        painter.fillRect(area, current_theme().surface)

    @property
    def _bin_px(self) -> int:
        px_per_s = self.context.recording.fs * self.plot_area.width() / self.shown.width()
        return min(max(ceil(_SHORTEST_BIN_S * px_per_s), _BIN_PX), int(self.plot_area.width()))

    def _draw_trend(self, x: Values, low: Values, mean: Values, high: Values) -> None:
        low, mean, high = np.clip(
            [np.fmin(low, mean), mean, np.fmax(high, mean)], *self._ever_shown
        )
        floor = np.nanmin(low, initial=self._always_shown[0])
        ceiling = np.nanmax(high, initial=self._always_shown[1])
        self.box.setYRange(floor, ceiling, padding=0.05)
        # Not hidden: pyqtgraph gives a hidden axis no width, and later paints it without labels.
        self.value_axis.setOpacity(float(np.isfinite(mean).any()))
        band = QPainterPath()
        for run in map(slice, *runs_of(np.isfinite(low))):
            band.addPolygon(polygon(np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]]))
        self._band.setPath(band)
        self._line.setData(x, mean)

    def _show_time_of(self, other: "TrendChart") -> None:
        left, right = other.shown.left(), other.shown.right()
        if max(abs(left - self.shown.left()), abs(right - self.shown.right())) >= 1:
            self.box.setXRange(left, right)
            self._show_moved()

    def _follow_strip(self) -> None:
        shown, middle = self.shown, self.context.viewport.middle
        if not shown.left() <= middle <= shown.right():
            self.pan(QPointF(middle - shown.center().x(), 0))
        self._place_marker()

    def _place_marker(self) -> None:
        """Mark the strip's range, on whole pixels so that most of its steps repaint nothing."""
        area = self.plot_area
        left, right = (round(self.to_pixel(sample).x()) for sample in self.context.viewport.range)
        marker = QRectF(left - 1, 1, max(right - left, 2) + 1, area.bottom() - 1)
        marker &= area.adjusted(-1, -_TOP_PX, 2, 0)
        self._marker.setRect(marker)
        self._marker.setVisible(not marker.isEmpty())
