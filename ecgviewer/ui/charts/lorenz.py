"""The Lorenz plot: each beat's interval before against its interval after."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPolygonF, QResizeEvent, QTransform

from ecgviewer.core.labels import Group
from ecgviewer.ui.charts.picking_area import PickingArea
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import Theme, current_theme, draw_sign, faded
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.pictures import Pictures

#: The lasso is tested on a grid this fine: 2 ms on a plot of 2 s.
_LASSO_CELLS = 1000
_DOT_PX = 2
#: A few lone beats would be lost to sight as dots of that size.
_FEW_BEATS, _BOLD_DOT_PX = 10_000, 3
#: Signs nearer to each other than this would only hide one another.
_SIGN_SPACING_PX = 4
_TICK_MS = 500


@dataclass(frozen=True, eq=False)
class LorenzPoints:
    sample: NDArray[np.int64]
    group: NDArray[np.int8]
    #: Shares of the plot from its top left. An interval beyond the axis lies on the edge.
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
        share = np.clip(rr_ms / limit_ms, 0.01, 0.99).astype(np.float32)
        return cls(sample[rows], group[rows], share[rows], 1 - share[rows + 1], limit_ms)

    def among(self, samples: NDArray[np.int64]) -> "LorenzPoints":
        """Those of the beats at `samples`."""
        rows = np.isin(self.sample, samples, assume_unique=True)
        return LorenzPoints(
            self.sample[rows], self.group[rows], self.x[rows], self.y[rows], self.limit_ms
        )

    def cells(self, side: int) -> NDArray[np.int32]:
        """Each point's cell in a square grid, counted row by row."""
        return (self.y * side).astype(np.int32) * side + (self.x * side).astype(np.int32)

    def inside(self, region: QPolygonF) -> NDArray[np.int64]:
        """The samples of the beats in `region`."""
        mask = QImage(_LASSO_CELLS, _LASSO_CELLS, QImage.Format.Format_Alpha8)
        mask.fill(0)
        with QPainter(mask) as painter:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(Qt.GlobalColor.black)
            outline = QTransform.fromScale(_LASSO_CELLS, _LASSO_CELLS).map(region)
            painter.drawPolygon(outline, Qt.FillRule.WindingFill)
        return self.sample[np.frombuffer(mask.constBits(), np.uint8)[self.cells(_LASSO_CELLS)] > 0]


class LorenzPlot(PickingArea):
    #: The samples of the beats in the lasso.
    picked = Signal(object)

    def __init__(self, context: ReviewContext) -> None:
        super().__init__("Lorenz plot", lasso=True)
        self.context = context
        self.points: LorenzPoints | None = None
        self._pictures = Pictures(context, self, keep=2)
        #: Counts the selections, to tell their pictures apart.
        self._selection = 0
        self.setToolTip("Draw around beats to select them")
        context.selection.changed.connect(self._follow_selection)

    def set_points(self, points: LorenzPoints) -> None:
        if self.points and self.points.limit_ms != points.limit_ms:
            self.set_region(QPolygonF())
        self.points = points
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setFixedWidth(min(self.height() + 24, self.window().width() // 3))

    def plot_area(self) -> QRect:
        side = min(self.width() - 68, self.height() - 44)
        return QRect(50, 10, side, side)

    def pick(self, region: QPolygonF) -> None:
        if self.points:
            self.picked.emit(self.points.inside(region))

    def paint_plot(self, painter: QPainter) -> None:
        if not self.points:
            return
        points, theme = self.points, current_theme()
        self._paint_axes(painter, points.limit_ms)
        paint = partial(_paint_points, points, theme)
        self._pictures.draw(painter, self.plot_area(), None, points, paint)
        if len(self.context.selection.samples) > 1:
            paint = partial(_paint_selected, points, self.context.selection.samples, theme)
            version = (points, self._selection)
            self._pictures.draw(painter, self.plot_area(), "selected", version, paint)
        row = int(np.searchsorted(points.sample, self.context.selection.current or 0))
        if row < len(points.sample) and points.sample[row] == self.context.selection.current:
            place = self.to_pixels().map(QPointF(points.x[row], points.y[row]))
            painter.setPen(theme.text)
            painter.drawEllipse(place, 6, 6)

    def _follow_selection(self) -> None:
        self._selection += 1
        self.update()

    def _paint_axes(self, painter: QPainter, limit_ms: int) -> None:
        theme, area = current_theme(), QRectF(self.plot_area())
        centred = Qt.AlignmentFlag.AlignCenter
        painter.setFont(scaled_font(self.font(), 0.8))
        painter.setPen(theme.border)
        painter.drawRect(area.translated(0.5, 0.5))
        painter.drawLine(area.bottomLeft(), area.topRight())
        painter.setPen(theme.muted)
        tick_ms = _TICK_MS if area.width() * _TICK_MS / limit_ms > 36 else 2 * _TICK_MS
        for ms in range(tick_ms, limit_ms + 1, tick_ms):
            along = area.width() * ms / limit_ms
            painter.drawText(
                QRectF(area.left() + along - 20, area.bottom(), 40, 16), centred, f"{ms}"
            )
            painter.drawText(QRectF(17, area.bottom() - along - 8, 33, 16), centred, f"{ms}")
        below = QRectF(area.left(), area.bottom() + 14, area.width(), 16)
        painter.drawText(below, centred, "RR before (ms)")
        painter.save()
        painter.rotate(-90)
        painter.drawText(QRectF(-area.bottom(), 3, area.height(), 16), centred, "RR after (ms)")
        painter.restore()


def _paint_selected(
    points: LorenzPoints, selected: NDArray[np.int64], theme: Theme, painter: QPainter, size: QSize
) -> None:
    """The selected beats again, over a veil that pales the others."""
    painter.fillRect(QRect(1, 1, size.width() - 1, size.height() - 1), faded(theme.surface, 0.55))
    _paint_points(points.among(selected), theme, painter, size)


def _paint_points(points: LorenzPoints, theme: Theme, painter: QPainter, size: QSize) -> None:
    """Normal beats as a cloud that darkens with their number, the others as their signs."""
    side = max(size.width() // (_DOT_PX if len(points.x) > _FEW_BEATS else _BOLD_DOT_PX), 1)
    counts = np.bincount(points.cells(side)[points.group == int(Group.N)], minlength=side * side)
    painter.drawImage(QRect(0, 0, *size.toTuple()), _cloud(counts, side, theme.groups[Group.N]))
    side = max(size.width() // _SIGN_SPACING_PX, 1)
    cells = points.cells(side)
    for group in (Group.Q, Group.F, Group.S, Group.V):
        rows = np.flatnonzero(points.group == int(group))
        one_a_cell = np.full(side * side, -1)
        one_a_cell[cells[rows]] = rows
        rows = one_a_cell[one_a_cell >= 0]
        for x, y in zip(points.x[rows].tolist(), points.y[rows].tolist(), strict=True):
            draw_sign(painter, group, QPointF(x, y) * size.width(), 2.4)


def _cloud(counts: NDArray[np.intp], side: int, colour: QColor) -> QImage:
    density = np.log(np.maximum(counts, 1)) / np.log(max(counts.max(), 2))
    alpha = np.where(counts > 0, 110 + 145 * density, 0).astype(np.uint32)
    pixels = alpha << 24 | colour.rgb() & 0xFFFFFF
    return QImage(pixels.tobytes(), side, side, QImage.Format.Format_ARGB32).copy()
