"""The overview's chart: heart rate above, lanes below, clock time at the foot."""

from collections import defaultdict
from functools import cache, partial

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QFontMetrics

from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.caching import Memo
from ecgviewer.ui.charts.lanes import Lane
from ecgviewer.ui.charts.trend_chart import Trend, TrendChart
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import Theme, current_theme, faded
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.plain_text import counted

_SNAP_PX = 6
_DESCRIBED_PX = 2
#: Keeps the lowest rate's label off the first lane's.
_GAP_PX = 5
_SHADES = 20
_CAPTION_PAD_PX = 10


class OverviewChart(TrendChart):
    """The heart rate over the lanes. A click in a lane goes to its nearest mark."""

    def __init__(self, context: ReviewContext) -> None:
        name = "Heart rate and events"
        super().__init__(context, name, "bpm", always_shown=(50, 100), ever_shown=(0, 300))
        self.lanes: list[Lane] = []
        self._lane_px = 1
        self._lane_box = self.add_box()
        self._lane_box.invertY()
        self.name_axis = self.add_axis(pg.AxisItem("left"), self._lane_box)
        self.name_axis.setStyle(tickLength=0, tickTextOffset=5)
        self._image = self.add_item(pg.ImageItem(axisOrder="row-major"), self._lane_box)
        self._captions: list[pg.TextItem] = []
        self._written: object = None
        #: Each lane's picture by its name. An edit changes few of them.
        self._pictures: defaultdict[str, Memo[NDArray[np.uint32]]] = defaultdict(Memo)

    def show_findings(self, heart_rate: Trend | None, lanes: list[Lane], lane_px: int) -> None:
        before = [lane.name for lane in self.lanes], self._lane_px
        self.trend, self.lanes, self._lane_px = heart_rate, lanes, lane_px
        if ([lane.name for lane in lanes], lane_px) != before:
            self.lay_out()
        self.redraw()

    def lane_area(self, row: int) -> QRectF:
        area = self.plot_area
        top, bottom = self._tops_px[row : row + 2] + area.bottom() - self._tops_px[-1]
        return QRectF(area.left(), top, area.width(), bottom - top)

    @property
    def captions(self) -> list[str]:
        """The names that stand in the lanes, in no order."""
        return [item.toPlainText() for item in self._captions if item.isVisible()]

    @property
    def _tops_px(self) -> NDArray[np.int64]:
        """Of each lane, from the top of the first, and then the foot of the last."""
        return np.cumsum([0, *(lane.rows * self._lane_px for lane in self.lanes)])

    def lay_out(self) -> None:
        area, tops = self.plot_area, self._tops_px
        lanes_px = int(tops[-1])
        self.place(area.adjusted(0, 0, 0, -lanes_px - _GAP_PX))
        self.place(area, self.clock_box)
        self.place(area.adjusted(0, area.height() - max(lanes_px, 1), 0, 0), self._lane_box)
        # The lanes' picture is made anew for each range, so its box counts in pixels.
        self._lane_box.setRange(QRectF(0, 0, area.width(), max(lanes_px, 1)))
        names = [(tops[row : row + 2].mean(), lane.name) for row, lane in enumerate(self.lanes)]
        self.name_axis.setTicks([names])

    def style_items(self, theme: Theme) -> None:
        super().style_items(theme)
        self.name_axis.setPen(None)

    def draw(self) -> None:
        super().draw()
        self._image.setVisible(bool(self.lanes))
        if self.lanes:
            picture = self._picture()
            # Among a day's thousands of marks, one more or less seldom shows.
            if not np.array_equal(picture, self._image.image):
                self._image.setImage(picture, autoLevels=False)
        self._write_captions()

    def _picture(self) -> NDArray[np.uint8]:
        """RGBA, shape (height, width, 4). One picture is far quicker than an item for each mark."""
        edges, theme, parts = self.edges, current_theme(), []
        for lane in self.lanes:
            height_px = lane.rows * self._lane_px
            key = (edges.tobytes(), height_px, theme, [marks.look for marks in lane.marks])
            draw = partial(_lane_picture, lane, edges, height_px, theme)
            parts.append(self._pictures[lane.name].get(key, draw))
        picture = np.vstack(parts)
        return picture.view(np.uint8).reshape(len(picture), -1, 4)

    def _write_captions(self) -> None:
        """Name each range that has room for it."""
        theme, font, places = current_theme(), scaled_font(self.font(), 0.8), []
        edges, metrics = self.edges, QFontMetrics(font)
        for lane, top in zip(self.lanes, self._tops_px, strict=False):
            for marks in lane.marks:
                if not marks.caption or marks.stop is None:
                    continue
                left, right = edges.searchsorted(marks.start), edges.searchsorted(marks.stop)
                roomy = right - left > metrics.horizontalAdvance(marks.caption) + _CAPTION_PAD_PX
                y = top + lane.rows * self._lane_px / 2
                places += [(marks.caption, x, y) for x in (left + right)[roomy] / 2]
        while len(self._captions) < len(places):
            item = self.add_item(pg.TextItem(anchor=(0.5, 0.5)), self._lane_box)
            item.textItem.document().setDocumentMargin(1)
            self._captions.append(item)
        if (places, theme) == self._written:
            return
        self._written = places, theme
        for item in self._captions[len(places) :]:
            item.hide()
        for item, (text, x, y) in zip(self._captions, places, strict=False):
            item.fill = pg.mkBrush(faded(theme.window, 0.85))
            item.setFont(font)
            item.setText(text, theme.text)
            item.setPos(x, y)
            item.show()

    def describe(self, pixel: QPointF) -> str:
        if not (text := super().describe(pixel)):
            return ""
        edges = self.edges_around(pixel, _DESCRIBED_PX)
        for marks in (marks for lane in self.lanes for marks in lane.marks):
            if count := int(marks.counts(edges)[0]):
                text += f" · {counted(count, marks.name) if marks.stop is None else marks.name}"
        return text

    def press(self, pixel: QPointF) -> None:
        row = int(self._tops_px.searchsorted(self._lane_box.mapSceneToView(pixel).y(), "right")) - 1
        sample = round(self.to_data(pixel).x())
        nearest = [
            int(marks.start[nearest_indices(marks.start, np.array([sample]))[0]])
            for marks in (self.lanes[row].marks if 0 <= row < len(self.lanes) else ())
            if len(marks.start) and not (marks.caption and marks.weight == "light")
        ]
        first, last = self.edges_around(pixel, _SNAP_PX)
        near = [start for start in nearest if first <= start <= last]
        self.context.selection.go_to(
            min(near, key=lambda start: abs(start - sample), default=sample)
        )


def _lane_picture(
    lane: Lane, edges: NDArray[np.int64], height_px: int, theme: Theme
) -> NDArray[np.uint32]:
    picture = np.zeros((height_px, len(edges) - 1), np.uint32)
    rows = picture[1:]
    rows[:] = _blended(theme.window, theme.window, np.ones(1))
    for marks in (marks for marks in lane.marks if len(marks.start)):
        opacities = marks.opacities(edges)
        top, bottom = (int(share * len(rows)) for share in marks.height)
        colours = _blended(theme.window, marks.colour, opacities)
        np.copyto(rows[top : max(bottom, top + 1)], colours, where=opacities > 0)
    return picture


def _blended(base: QColor, colour: QColor, opacities: NDArray[np.floating]) -> NDArray[np.uint32]:
    """`colour` over `base` at each opacity, with the four bytes of a pixel in one number."""
    return _shades(base.getRgb(), colour.getRgb())[np.rint(opacities * _SHADES).astype(np.intp)]


@cache
def _shades(under: tuple[int, ...], over: tuple[int, ...]) -> NDArray[np.uint32]:
    return np.linspace(under, over, _SHADES + 1).astype(np.uint8).view(np.uint32)[:, 0]
