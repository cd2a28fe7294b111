"""A histogram of beats whose bars select them."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGraphicsRectItem

from ecgviewer.ui.charts.chart import Chart, GridAxis, describe_counts, sign_item
from ecgviewer.ui.look.beat_kinds import BeatKind
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import Theme, faded, mixed
from ecgviewer.ui.widgets.plain_text import counted

_FEWEST_BARS_SHOWN = 8
_SIGN_PX = 8
_COUNT_TICK_PX = 13


@dataclass(frozen=True)
class Binning:
    """Equal bins from `low` to `high`. The first and the last also take what lies beyond."""

    title: str
    unit: str
    low: int
    high: int
    step: int

    @property
    def count(self) -> int:
        return (self.high - self.low) // self.step

    def bins(self, values: NDArray[np.floating]) -> NDArray[np.int16]:
        """The bin of each value, or -1 for NaN."""
        bins = np.clip((values - self.low) / self.step, 0, self.count - 1)
        return np.where(np.isnan(values), -1, bins).astype(np.int16)

    def describe(self, first: int, last: int) -> str:
        low, high = self.low + first * self.step, self.low + (last + 1) * self.step
        if last == self.count - 1:
            return f"{low} {self.unit} or more" if first else "any"
        return f"{low} to {high} {self.unit}" if first else f"under {high} {self.unit}"


class _CountAxis(GridAxis):
    """Powers of ten on an axis of log(1 + count)."""

    def tickValues(
        self, low: float, high: float, size_px: float
    ) -> list[tuple[float, list[float]]]:
        decades = int(np.ceil(_COUNT_TICK_PX * (high - low) / size_px / np.log(5.5)))
        return [(1, np.log1p(10.0 ** np.arange(0, 8, decades)).tolist())]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{np.expm1(value):,.0f}" for value in values]


class Histogram(Chart):
    """Bars on a logarithmic scale, so that one odd beat in a day still has a bar to click."""

    #: The first and the last of the picked bars.
    picked = Signal(int, int)

    def __init__(self, binning: Binning) -> None:
        super().__init__(f"Histogram of {binning.title}", zoom_y=False)
        self.binning = binning
        #: Shape (groups, bins).
        self.counts = np.zeros((len(BeatKind), binning.count), np.int64)
        #: The picked bars as (where the pick began, where it ends).
        self._picked: tuple[int, int] | None = None
        self._count_axis = self.add_axis(_CountAxis())
        self.add_axis(pg.AxisItem("bottom")).setTickDensity(1.6)
        self._title = self.add_text(f"{binning.title} ({binning.unit})")
        self._title.setFont(scaled_font(self.font(), 0.9, bold=True))
        self._remark = self.add_text()
        self._band = self.add_item(QGraphicsRectItem())
        self._bars = [self.add_item(pg.BarGraphItem(x0=[], width=1, height=[])) for _ in BeatKind]
        self._signs = {
            g: self.add_item(sign_item(g, _SIGN_PX)) for g in BeatKind if g != BeatKind.N
        }
        self.setMinimumSize(260, 70)
        self._fit_binning()

    def set_counts(self, binning: Binning, counts: NDArray[np.int64]) -> None:
        rebinned, self.binning, self.counts = binning != self.binning, binning, counts
        if rebinned:
            self._picked = None
            self._fit_binning()
        else:
            self.redraw()

    def clear_pick(self) -> None:
        self._show_pick(None)

    def lay_out(self) -> None:
        self.place(QRectF(46, 20, self.width() - 62, max(self.height() - 40, 1)))
        self._title.setPos(9, 4)
        self._remark.setPos(self._title.boundingRect().width() + 21, 6)

    def style_items(self, theme: Theme) -> None:
        self._title.setBrush(theme.text)
        self._count_axis.style_lines(theme)
        self._band.setPen(Qt.PenStyle.NoPen)
        self._band.setBrush(faded(theme.accent, 0.25))
        for group, bars in zip(BeatKind, self._bars, strict=True):
            colour = mixed(theme.surface, theme.groups[group], 0.5 if group == BeatKind.N else 1)
            bars.setOpts(pen=pg.mkPen(None), brush=colour)
        for group, signs in self._signs.items():
            signs.setBrush(theme.groups[group])
            signs.setPen(theme.surface)

    def draw(self) -> None:
        binning, heights, height_px = self.binning, np.log1p(self.counts), self.box.height()
        # The headroom is for the signs. In steps, so that few edits redraw the axis.
        top = np.ceil(4 * max(heights.max(), 1) * (1 + 1.5 * _SIGN_PX / height_px)) / 4
        self.box.setYRange(0, top)
        lefts = binning.low + binning.step * np.arange(binning.count)
        width = binning.step - min(self.shown.width() / self.box.width(), binning.step / 3)
        for bars, tops, bottoms in zip(self._bars, heights, _hidden_up_to(heights), strict=True):
            seen = tops > bottoms
            bars.setVisible(bool(seen.any()))
            if seen.any():
                bars.setOpts(
                    x0=lefts[seen], width=width, y0=bottoms[seen], height=(tops - bottoms)[seen]
                )
        for group, signs in self._signs.items():
            peak = int(heights[group].argmax())
            signs.setVisible(bool(heights[group, peak]))
            if signs.isVisible():
                above = heights[group, peak] + 0.75 * _SIGN_PX * top / height_px
                signs.setData([lefts[peak] + width / 2], [above])
        self._show_pick(self._picked)

    def describe(self, pixel: QPointF) -> str:
        if not self.box.geometry().contains(pixel):
            return ""
        bar = self._bar_at(pixel)
        counts = describe_counts(self.counts[:, bar]) or "no beats"
        return f"{self.binning.describe(bar, bar)}\n{counts}"

    def zoom_centre(self) -> QPointF:
        return self._band.rect().center() if self._picked else self.shown.center()

    def press(self, pixel: QPointF) -> None:
        self._show_pick((self._bar_at(pixel), self._bar_at(pixel)))

    def drag(self, pixel: QPointF) -> None:
        if self._picked:
            self._show_pick((self._picked[0], self._bar_at(pixel)))

    def release(self) -> None:
        if self._picked:
            self.picked.emit(*sorted(self._picked))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        filled = np.flatnonzero(self.counts.any(0))
        at = self._picked[1] if self._picked else None
        ahead = {
            Qt.Key.Key_Right: filled if at is None else filled[filled > at],
            Qt.Key.Key_Left: (filled if at is None else filled[filled < at])[::-1],
            Qt.Key.Key_Home: filled,
            Qt.Key.Key_End: filled[::-1],
        }.get(Qt.Key(event.key()))
        if ahead is None:
            super().keyPressEvent(event)
        elif len(ahead):
            bar, extending = int(ahead[0]), event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._show_pick((self._picked[0] if self._picked and extending else bar, bar))
            middle = self.binning.low + (bar + 0.5) * self.binning.step
            if not self.shown.left() < middle < self.shown.right():
                self.pan(QPointF(middle - self.shown.center().x(), 0))
            self.release()

    def _fit_binning(self) -> None:
        binning = self.binning
        whole = QRectF(binning.low, 0, binning.high - binning.low, 1)
        self.set_whole(whole, binning.count / _FEWEST_BARS_SHOWN)

    def _bar_at(self, pixel: QPointF) -> int:
        return int(self.binning.bins(np.array([self.to_data(pixel).x()]))[0])

    def _show_pick(self, bars: tuple[int, int] | None) -> None:
        self._picked, binning, remark = bars, self.binning, "beats, on a logarithmic scale"
        self._band.setVisible(bars is not None)
        if bars:
            first, last = sorted(bars)
            left, width = binning.low + first * binning.step, (last + 1 - first) * binning.step
            self._band.setRect(left, 0, width, self.shown.bottom())
            beats = counted(int(self.counts[:, first : last + 1].sum()), "beat")
            remark = f"{binning.describe(first, last)}: {beats}"
        self._remark.setText(remark)


def _hidden_up_to(heights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where each bar comes out from behind the others of its bin; shape (groups, bins).

    The groups stand in front of one another, the smallest foremost, and N behind its equals.
    """
    order = len(heights) - 1 - np.argsort(heights[::-1], axis=0, kind="stable")
    hidden = np.zeros_like(heights)
    np.put_along_axis(hidden, order[1:], np.take_along_axis(heights, order[:-1], 0), 0)
    return hidden
