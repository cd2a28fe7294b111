"""A histogram of beats whose bars select them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ecgviewer.core.labels import Group
from ecgviewer.ui.look.card import paint_card
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme, draw_sign, faded
from ecgviewer.ui.widgets.plain_text import counted


@dataclass(frozen=True)
class Scale:
    """Equal bins from `low` to `high`. The first and the last also take what lies beyond."""

    title: str
    unit: str
    low: int
    high: int
    step: int
    tick: int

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


class Histogram(QWidget):
    """Bars on a logarithmic scale, so that one odd beat in a day still has a bar to click."""

    #: The first and the last of the picked bars.
    picked = Signal(int, int)

    def __init__(self, scale: Scale) -> None:
        super().__init__()
        self.scale = scale
        #: Shape (groups, bins).
        self.counts = np.zeros((len(Group), scale.count), np.int64)
        #: The picked bars as (where the pick began, where it ends).
        self._bars: tuple[int, int] | None = None
        self._hover: int | None = None
        self.setAccessibleName(f"Histogram of {scale.title}")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(260, 70)

    def set_counts(self, scale: Scale, counts: NDArray[np.int64]) -> None:
        if scale != self.scale:
            self._bars = self._hover = None
        self.scale, self.counts = scale, counts
        self.update()

    def clear_pick(self) -> None:
        self._bars = None
        self.update()

    def bar_area(self, first: int, last: int) -> QRectF:
        """The whole height of those bars' columns."""
        plot = QRectF(self.rect()).adjusted(18, 22, -18, -18)
        width = plot.width() / self.scale.count
        left = plot.left() + first * width
        return QRectF(left, plot.top(), (last - first + 1) * width, plot.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            paint_card(painter, QRectF(self.rect()), focused=self.hasFocus())
            if self._bars:
                painter.fillRect(self.bar_area(*sorted(self._bars)), faded(theme.accent, 0.25))
            self._paint_bars(painter)
            self._paint_text(painter)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._bars = (self._bar_at(event), self._bar_at(event))
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._hover = self._bar_at(event)
        if self._bars and event.buttons() & Qt.MouseButton.LeftButton:
            self._bars, self._hover = (self._bars[0], self._hover), None
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._bars and event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(*sorted(self._bars))

    def leaveEvent(self, event: object) -> None:
        self._hover = None
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        filled = np.flatnonzero(self.counts.any(0))
        at = self._bars[1] if self._bars else None
        ahead = {
            Qt.Key.Key_Right: filled if at is None else filled[filled > at],
            Qt.Key.Key_Left: (filled if at is None else filled[filled < at])[::-1],
            Qt.Key.Key_Home: filled,
            Qt.Key.Key_End: filled[::-1],
        }.get(Qt.Key(event.key()))
        if ahead is None:
            event.ignore()
        elif len(ahead):
            bar, extending = int(ahead[0]), event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._bars, self._hover = (
                (self._bars[0] if self._bars and extending else bar, bar),
                None,
            )
            self.update()
            self.picked.emit(*sorted(self._bars))

    def _bar_at(self, event: QMouseEvent) -> int:
        first = self.bar_area(0, 0)
        bar = int((event.position().x() - first.left()) / first.width())
        return min(max(bar, 0), self.scale.count - 1)

    def _paint_bars(self, painter: QPainter) -> None:
        theme, first = current_theme(), self.bar_area(0, 0)
        heights = np.log1p(self.counts) / np.log1p(max(self.counts.max(), 1)) * first.height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        # In each bin the groups stand in front of one another, the smallest foremost.
        for bar in np.flatnonzero(self.counts.any(0)).tolist():
            left = round(first.left() + bar * first.width())
            width = max(round(first.left() + (bar + 1) * first.width()) - left - 1, 1)
            for height, group in sorted(zip(heights[:, bar].tolist(), Group, strict=True))[::-1]:
                if height:
                    area = QRectF(left, first.bottom() - height, width, height)
                    painter.fillRect(area, theme.surface)
                    painter.fillRect(area, faded(theme.groups[group], 1 if group else 0.5))
        for group in map(Group, (np.flatnonzero(self.counts[1:].any(1)) + 1).tolist()):
            peak = int(self.counts[group].argmax())
            top = first.bottom() - heights[group, peak]
            draw_sign(painter, group, QPointF(self.bar_area(peak, peak).center().x(), top - 6))

    def _paint_text(self, painter: QPainter) -> None:
        theme, scale = current_theme(), self.scale
        heading = self.rect().adjusted(9, 4, -9, 0)
        painter.setFont(scaled_font(self.font(), 0.9, bold=True))
        painter.setPen(theme.text)
        painter.drawText(heading, Qt.AlignmentFlag.AlignLeft, f"{scale.title} ({scale.unit})")
        painter.setFont(scaled_font(self.font(), 0.85))
        painter.setPen(theme.muted)
        bars = self._bars if self._hover is None else (self._hover, self._hover)
        remark = "logarithmic height"
        if bars:
            first, last = sorted(bars)
            beats = counted(int(self.counts[:, first : last + 1].sum()), "beat")
            remark = f"{scale.describe(first, last)}: {beats}"
        painter.drawText(heading, Qt.AlignmentFlag.AlignRight, remark)
        for value in range(-(-scale.low // scale.tick) * scale.tick, scale.high + 1, scale.tick):
            bar = (value - scale.low) // scale.step
            foot = self.bar_area(bar, bar).bottomLeft()
            place = QRectF(foot.x() - 25, foot.y(), 50, 16)
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, str(value))
        plot = self.bar_area(0, scale.count - 1)
        painter.setPen(theme.border)
        painter.drawLine(plot.bottomLeft(), plot.bottomRight())
