"""The Lorenz plot: each beat's interval before against its interval after."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPen, QPolygonF, QResizeEvent
from PySide6.QtWidgets import QGraphicsEllipseItem, QGraphicsLineItem

from ecgviewer.core.labels import short_name
from ecgviewer.study.storage.rows import locate
from ecgviewer.ui.charts.chart import describe_counts, sign_item
from ecgviewer.ui.charts.picking_chart import CLICK_REACH_PX, PickingChart
from ecgviewer.ui.look.beat_kinds import BeatKind
from ecgviewer.ui.look.theme import Theme
from ecgviewer.ui.state.review_context import ReviewContext

#: The lasso is tested on a grid with this many cells to a side.
_LASSO_CELLS = 1000
_DOT_PX = 2
#: Up to so many beats are drawn with bolder dots, or a lone one would be lost to sight.
_FEW_BEATS = 10_000
_BOLD_DOT_PX = 3
#: Signs nearer to each other than this would only hide one another.
_SIGN_SPACING_PX = 4
_SIGN_PX = 5
#: The opacity of a dot of one beat, out of 255.
_FAINTEST = 110
_UNSELECTED_OPACITY = 0.4
_CLOSEST_ZOOM = 20
_RING_PX = 6


@dataclass(frozen=True, eq=False)
class LorenzPoints:
    sample: NDArray[np.int64]
    group: NDArray[np.int8]
    #: Where each beat is drawn, in ms. An interval beyond the axis lies on the edge.
    x: NDArray[np.float32]
    y: NDArray[np.float32]
    limit_ms: int

    @classmethod
    def of(
        cls,
        sample: NDArray[np.int64],
        group: NDArray[np.int8],
        rr_ms: NDArray[np.floating],
        among: NDArray[np.bool_],
        limit_ms: int,
    ) -> "LorenzPoints":
        known = ~np.isnan(rr_ms)
        rows = np.flatnonzero(among[:-1] & known[:-1] & known[1:])
        drawn = np.clip(rr_ms, 0.01 * limit_ms, 0.99 * limit_ms).astype(np.float32)
        return cls(sample[rows], group[rows], drawn[rows], drawn[rows + 1], limit_ms)

    def take(self, rows: NDArray[np.intp]) -> "LorenzPoints":
        return LorenzPoints(
            self.sample[rows], self.group[rows], self.x[rows], self.y[rows], self.limit_ms
        )

    def within(self, area: QRectF) -> "LorenzPoints":
        if area.contains(QRectF(1, 1, self.limit_ms - 2, self.limit_ms - 2)):
            return self
        across = (self.x >= area.left()) & (self.x < area.right())
        return self.take(np.flatnonzero(across & (self.y >= area.top()) & (self.y < area.bottom())))

    def cells(self, area: QRectF, side: int) -> NDArray[np.int32]:
        """Each point's cell in a square grid over `area`, counted row by row."""
        column = ((self.x - area.left()) * (side / area.width())).astype(np.int32)
        row = ((self.y - area.top()) * (side / area.height())).astype(np.int32)
        return row.clip(0, side - 1) * side + column.clip(0, side - 1)

    def inside(self, region: QPolygonF) -> NDArray[np.int64]:
        """The samples of the beats in `region`."""
        area = region.boundingRect()
        if area.isEmpty():
            return self.sample[:0]
        mask = QImage(_LASSO_CELLS, _LASSO_CELLS, QImage.Format.Format_Alpha8)
        mask.fill(0)
        with QPainter(mask) as painter:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(Qt.GlobalColor.black)
            painter.scale(_LASSO_CELLS / area.width(), _LASSO_CELLS / area.height())
            painter.drawPolygon(region.translated(-area.topLeft()), Qt.FillRule.WindingFill)
        near = self.within(area)
        covered = np.frombuffer(mask.constBits(), np.uint8)
        return near.sample[covered[near.cells(area, _LASSO_CELLS)] > 0]


class _PointCloud(pg.ItemGroup):
    """Normal beats as dots that darken with their number, the others as their signs.

    Both are reduced to a grid over the range on show: a scatter plot of every beat is too slow.
    """

    def __init__(self) -> None:
        super().__init__()
        self._dots = pg.ImageItem(axisOrder="row-major")
        self._signs = {
            g: sign_item(g, _SIGN_PX)
            for g in (BeatKind.PACED, BeatKind.Q, BeatKind.F, BeatKind.S, BeatKind.V)
        }
        for item in (self._dots, *self._signs.values()):
            self.addItem(item)

    def style_items(self, theme: Theme) -> None:
        colours = np.tile(np.array(theme.groups[BeatKind.N].getRgb(), np.uint8), (256, 1))
        colours[:, 3] = np.arange(256)
        self._dots.setLookupTable(colours)
        for group, signs in self._signs.items():
            signs.setBrush(theme.groups[group])

    def show_points(self, points: LorenzPoints, area: QRectF, side_px: float) -> None:
        points = points.within(area)
        normal = points.group == int(BeatKind.N)
        side = max(int(side_px // (_DOT_PX if len(points.x) > _FEW_BEATS else _BOLD_DOT_PX)), 1)
        counts = np.bincount(points.cells(area, side), normal, side * side).reshape(side, side)
        density = np.log(np.maximum(counts, 1)) / np.log(max(counts.max(), 2))
        opacities = np.where(counts > 0, _FAINTEST + (255 - _FAINTEST) * density, 0)
        self._dots.setImage(opacities.astype(np.uint8), autoLevels=False, rect=area)

        others = points.take(np.flatnonzero(~normal))
        side = max(int(side_px // _SIGN_SPACING_PX), 1)
        one_a_cell = np.full((len(BeatKind), side * side), -1)
        one_a_cell[others.group, others.cells(area, side)] = np.arange(len(others.x))
        for group, signs in self._signs.items():
            rows = one_a_cell[group][one_a_cell[group] >= 0]
            signs.setVisible(len(rows) > 0)
            places = others.x[rows], others.y[rows]
            if len(rows) and not np.array_equal(places, signs.getData()):
                signs.setData(*places)


class LorenzPlot(PickingChart):
    #: The samples of the beats in the lasso.
    picked = Signal(object)

    def __init__(self, context: ReviewContext) -> None:
        super().__init__("Lorenz plot", lasso=True)
        self.context = context
        self.points: LorenzPoints | None = None
        for side in ("left", "bottom"):
            self.add_axis(pg.AxisItem(side))
        self._before, self._after = self.add_text("RR before (ms)"), self.add_text("RR after (ms)")
        self._after.setRotation(-90)
        self._diagonal = self.add_item(QGraphicsLineItem())
        self._all, self._selected = self.add_item(_PointCloud()), self.add_item(_PointCloud())
        self._ring = self.add_item(
            QGraphicsEllipseItem(-_RING_PX, -_RING_PX, 2 * _RING_PX, 2 * _RING_PX)
        )
        self._ring.setFlag(self._ring.GraphicsItemFlag.ItemIgnoresTransformations)
        self._ring.hide()
        context.selection.changed.connect(self._draw_selection)

    def set_points(self, points: LorenzPoints) -> None:
        rescaled = self.points is None or self.points.limit_ms != points.limit_ms
        self.points = points
        if rescaled:
            self.set_region(QPolygonF())
            self._diagonal.setLine(QLineF(0, 0, points.limit_ms, points.limit_ms))
            self.set_whole(QRectF(0, 0, points.limit_ms, points.limit_ms), _CLOSEST_ZOOM)
        else:
            self.redraw()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event is not None:
            self.setFixedWidth(min(self.height() + 26, self.window().width() // 3))

    def lay_out(self) -> None:
        side = max(min(self.width() - 70, self.height() - 44), 1)
        self.place(area := QRectF(52, 10, side, side))
        middle = area.center()
        self._before.setPos(
            middle.x() - self._before.boundingRect().width() / 2, area.bottom() + 17
        )
        self._after.setPos(4, middle.y() + self._after.boundingRect().width() / 2)

    def style_items(self, theme: Theme) -> None:
        super().style_items(theme)
        self._diagonal.setPen(QPen(theme.border, 0))
        self._ring.setPen(QPen(theme.text, 1.5))
        for cloud in (self._all, self._selected):
            cloud.style_items(theme)

    def draw(self) -> None:
        if self.points:
            self._all.show_points(self.points, self.shown, self.box.width())
        self._draw_selection()

    def describe(self, pixel: QPointF) -> str:
        """What a click here would select; for one beat, its own intervals and its time."""
        if not self.points or not self.box.geometry().contains(pixel):
            return ""
        reach, at = QPointF(CLICK_REACH_PX, CLICK_REACH_PX), self.to_data(pixel)
        area = QRectF(self.to_data(pixel - reach), self.to_data(pixel + reach)).normalized()
        near, beats = self.points.within(area), self.context.beats
        row = locate(beats.sample, near.sample[:1])
        if len(near.sample) == 1 and 0 < row[0] < len(beats) - 1:
            three = beats.sample[row[0] - 1 : row[0] + 2]
            before, after = 1000 * np.diff(three) / self.context.recording.fs
            beat = f"{short_name(beats.symbol[row[0]])} at {self.context.clock(three[1])}"
            return f"{before:,.0f} ms, then {after:,.0f} ms\n{beat}"
        counts = describe_counts(np.bincount(near.group, minlength=len(BeatKind)))
        return f"{at.x():,.0f} ms, then {at.y():,.0f} ms\n{counts}".strip()

    def pick(self, region: QPolygonF) -> None:
        if self.points:
            self.picked.emit(self.points.inside(region))

    def _draw_selection(self) -> None:
        """Several selected beats stand out from the paled rest. The current one has a ring."""
        points, selection = self.points, self.context.selection
        if points is None or not self.isVisible():
            return
        several = len(selection.samples) > 1
        self._all.setOpacity(_UNSELECTED_OPACITY if several else 1)
        self._selected.setVisible(several)
        if several:
            rows = locate(points.sample, selection.samples)
            self._selected.show_points(points.take(rows[rows >= 0]), self.shown, self.box.width())
        row = locate(
            points.sample, np.array([-1 if selection.current is None else selection.current])
        )[0]
        self._ring.setVisible(bool(row >= 0))
        if row >= 0:
            self._ring.setPos(float(points.x[row]), float(points.y[row]))
