"""The rows of the import preview: each channel with a tick box and a few seconds of its signal."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QVBoxLayout, QWidget

from ecgviewer.core.clock import format_clock
from ecgviewer.ui.look.drawing import draw_curve
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.widgets.menu_entries import literal
from ecgviewer.ui.widgets.plain_text import FittedLabel, plain_tooltip

SHOWN_S = 6
ROW_PX = 52
NAME_PX = 230
_TICK_BOX_PX = 36
_MARGIN_PX = 4


class Trace(QWidget):
    """Scaled to its own range, with a line at each second."""

    def __init__(self, tick: QCheckBox) -> None:
        super().__init__()
        self.values: NDArray[np.float32] = np.zeros(0, np.float32)
        self.fs, self.shows_seconds, self._tick = 1.0, True, tick

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._tick.click()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, is_lead = current_theme(), self._tick.isChecked()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.paper if is_lead else theme.window)
            for fifth in range(5 * SHOWN_S if self.shows_seconds else 0):
                if is_lead or fifth % 5 == 0:
                    lines = (theme.grid_minor, theme.grid_major) if is_lead else (theme.border,) * 2
                    x = round(fifth * self.width() / (5 * SHOWN_S))
                    painter.fillRect(x, 0, 1, self.height(), lines[fifth % 5 == 0])
            valid = self.values[np.isfinite(self.values)]
            if len(valid) < 2:
                painter.setPen(theme.muted)
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No signal here")
                return
            middle, span = (valid.max() + valid.min()) / 2, np.ptp(valid) or 1
            y = self.height() / 2 - (self.values - middle) / span * (self.height() - 2 * _MARGIN_PX)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.trace if is_lead else theme.muted)
            draw_curve(painter, 0, self.width() / (SHOWN_S * self.fs), y, heavy=is_lead)


class ChannelRow(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.tick, self.facts = QCheckBox(), FittedLabel("muted")
        # Devices put their own name first, so the end tells the channels apart.
        room = NAME_PX - _TICK_BOX_PX
        shown = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideLeft, room)
        self.tick.setText(literal(shown))
        self.tick.setAccessibleName(name)
        self.tick.setToolTip("" if shown == name else plain_tooltip(name))
        self.trace = Trace(self.tick)
        self.facts.setIndent(20)
        words = QWidget()
        words.setFixedWidth(NAME_PX)
        lines = QVBoxLayout(words)
        lines.setContentsMargins(6, 4, 0, 4)
        lines.setSpacing(2)
        lines.addStretch()
        lines.addWidget(self.tick)
        lines.addWidget(self.facts)
        lines.addStretch()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(words)
        layout.addWidget(self.trace, 1)
        self.setMinimumHeight(ROW_PX)
        self.setMaximumHeight(3 * ROW_PX)


class SecondsRuler(QWidget):
    """Names the seconds under a `Trace`."""

    def __init__(self, trace: Trace) -> None:
        super().__init__()
        self.start_s, self._trace = 0, trace
        self.setFixedHeight(self.fontMetrics().height() + 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        left = self.mapFromGlobal(self._trace.mapToGlobal(QPointF())).x()
        texts = [format_clock(self.start_s + n, None).removeprefix("0:") for n in range(SHOWN_S)]
        if not self._trace.shows_seconds:
            texts = ["The seconds are marked once the sampling rate is known."]
        step = self._trace.width() / len(texts)
        with QPainter(self) as painter:
            painter.setPen(current_theme().muted)
            for n, text in enumerate(texts):
                painter.drawText(QRectF(left + n * step, 0, step, self.height()), text)
