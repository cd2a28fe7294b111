"""One template's beats over one another, where a box picks out those that pass through it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPolygonF

from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.drawing import scaled_font
from ecgviewer.ui.tabs.widgets.picking_area import PickingArea
from ecgviewer.ui.tabs.widgets.pictures import Pictures
from ecgviewer.ui.tabs.widgets.waves import Lanes, Waves, WaveSource, overlay_pen, spread
from ecgviewer.ui.theme import Theme, current_theme

#: The overlay shows this many of the least typical beats, and as many again from the rest.
_DRAWN = 50
#: The box is tested against every beat, this many at a time so that other views get their turn.
_BATCH = 400


class Overlay(PickingArea):
    #: The samples of the beats that pass through the box.
    picked = Signal(object)

    def __init__(self, context: ReviewContext) -> None:
        super().__init__("Beats of the template, overlaid", lasso=False)
        self.context = context
        self.setMinimumWidth(170)
        #: While the box is being tested: how many beats are done.
        self.searched: int | None = None
        self._samples = self._drawn = np.empty(0, np.int64)
        self._waves: Waves | None = None
        self._hits = np.empty(0, bool)
        self._pictures = Pictures(context, self)
        context.display_changed.connect(lambda: self.show_beats(self._samples))

    def show_beats(self, least_typical_first: NDArray[np.int64]) -> None:
        self.stop_search()
        self._samples, self._waves = least_typical_first, None
        strays, others = np.split(least_typical_first, [_DRAWN])
        self._drawn = np.concatenate([strays, spread(others, _DRAWN)])
        work = partial(WaveSource.of(self.context).beats, self._drawn)
        self.context.compute((self, "waves"), work, self._take_waves)

    def stop_search(self) -> None:
        self.searched = None
        self.set_region(QPolygonF())

    def plot_area(self) -> QRect:
        return self.rect().adjusted(6, 6, -6, -20)

    def paint_plot(self, painter: QPainter) -> None:
        theme = current_theme()
        if self._waves is None or not len(self._waves):
            return
        hits = self._hits & (not self.region.isEmpty())
        version = (self._drawn.tobytes(), hits.tobytes())
        paint = partial(_paint_overlay, self._waves, hits, theme)
        self._pictures.draw(painter, self.plot_area(), None, version, paint)
        hint = "Drag a box over strays"
        if self.searched is not None:
            hint = f"Searching: {self.searched:,} of {len(self._samples):,}"
        painter.setPen(theme.muted)
        painter.setFont(scaled_font(self.font(), 0.85))
        below = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
        painter.drawText(self.rect().adjusted(0, 0, 0, -4), below, hint)

    def pick(self, region: QPolygonF) -> None:
        if self._waves is not None and len(self._waves):
            lanes, box = _lanes(self._waves), region.boundingRect()
            self._hits = lanes.crossing(self._waves, box)
            self._search(lanes, box, [])

    def _take_waves(self, waves: Waves) -> None:
        self._waves, self._hits = waves, np.zeros(len(waves), bool)
        self.update()

    def _search(self, lanes: Lanes, box: QRectF, found: list[NDArray[np.int64]]) -> None:
        done = len(found) * _BATCH
        self.searched = done if done < len(self._samples) else None
        self.update()
        if self.searched is None:
            self.picked.emit(np.concatenate(found))
            return
        source, batch = WaveSource.of(self.context), self._samples[done : done + _BATCH]

        def go_on(hits: NDArray[np.int64]) -> None:
            if self.searched is not None:
                self._search(lanes, box, [*found, hits])

        self.context.compute(
            (self, "search"), lambda: batch[lanes.crossing(source.beats(batch), box)], go_on
        )


def _lanes(waves: Waves) -> Lanes:
    return Lanes.fitting(waves, 0.97)


def _paint_overlay(
    waves: Waves, hits: NDArray[np.bool_], theme: Theme, painter: QPainter, size: QSize
) -> None:
    lanes = _lanes(waves)
    for part, colour in ((waves[~hits], theme.trace), (waves[hits], theme.accent)):
        if len(part):
            lanes.draw(painter, size, part, overlay_pen(colour, len(part)))
