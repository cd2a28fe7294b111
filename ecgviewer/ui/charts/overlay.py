"""One template's beats over one another, where a box picks out those that pass through it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPolygonF

from ecgviewer.ui.charts.picking_area import PickingArea
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import Theme, current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_waves import Lanes, Waves, WaveSource, overlay_pen, some_of
from ecgviewer.ui.widgets.pictures import Pictures

#: The overlay shows this many of the least typical beats, and as many again from the rest.
_DRAWN = 50
#: The box is tested against every beat, this many at a time so that other views get their turn.
_BATCH = 500


class _Overlaid(NamedTuple):
    waves: Waves
    lanes: Lanes

    @classmethod
    def of(cls, source: WaveSource, samples: NDArray[np.int64]) -> "_Overlaid | None":
        waves = source.beats(samples)
        return cls(waves, source.lanes(waves, 0.97)) if len(waves) else None


class Overlay(PickingArea):
    #: The samples of the beats that pass through the box, least typical first.
    picked = Signal(object)

    def __init__(self, context: ReviewContext) -> None:
        super().__init__("Beats of the template, overlaid", lasso=False)
        self.context = context
        self.setMinimumWidth(170)
        #: While the box is being tested: how many beats are done.
        self.searched: int | None = None
        self._samples = self._drawn = np.empty(0, np.int64)
        self._overlaid: _Overlaid | None = None
        self._hits = np.empty(0, bool)
        self._pictures = Pictures(context, self)
        context.display.changed.connect(self._read)

    def show_beats(self, least_typical_first: NDArray[np.int64]) -> None:
        self.stop_search()
        self._samples = least_typical_first
        strays, others = np.split(least_typical_first, [_DRAWN])
        drawn = np.concatenate([strays, some_of(others, _DRAWN)])
        if not np.array_equal(drawn, self._drawn):
            self._drawn = drawn
            self._read()

    def _read(self) -> None:
        self.stop_search()
        self._overlaid = None
        work = partial(_Overlaid.of, WaveSource.of(self.context), self._drawn)
        self.context.compute((self, "waves"), work, self._take)

    def stop_search(self) -> None:
        self.searched = None
        self.set_region(QPolygonF())

    def plot_area(self) -> QRect:
        return self.rect().adjusted(6, 6, -6, -20)

    def paint_plot(self, painter: QPainter) -> None:
        theme = current_theme()
        if self._overlaid is None:
            return
        hits = self._hits & (not self.region.isEmpty())
        version = (self._drawn.tobytes(), hits.tobytes())
        paint = partial(_paint_overlay, self._overlaid, hits, theme)
        self._pictures.draw(painter, self.plot_area(), None, version, paint)
        hint = "Drag a box over strays"
        if self.searched is not None:
            hint = f"Searching: {self.searched:,} of {len(self._samples):,}"
        painter.setFont(scaled_font(self.font(), 0.85))
        WaveSource.of(self.context).name_lanes(painter, self.plot_area(), theme.muted)
        below = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
        painter.drawText(self.rect().adjusted(0, 0, 0, -4), below, hint)

    def pick(self, region: QPolygonF) -> None:
        if self._overlaid:
            (waves, lanes), box = self._overlaid, region.boundingRect()
            self._hits = lanes.crossing(waves, box)
            # Beats in time order are read many times faster.
            self._search(np.sort(self._samples), lanes, box, [])

    def _take(self, overlaid: _Overlaid | None) -> None:
        self._overlaid, self._hits = overlaid, np.zeros(len(self._drawn), bool)
        self.update()

    def _search(
        self, samples: NDArray[np.int64], lanes: Lanes, box: QRectF, found: list[NDArray[np.int64]]
    ) -> None:
        done = len(found) * _BATCH
        self.searched = done if done < len(samples) else None
        self.update()
        if self.searched is None:
            self.picked.emit(self._samples[np.isin(self._samples, np.concatenate(found))])
            return
        source, batch = WaveSource.of(self.context), samples[done : done + _BATCH]

        def go_on(hits: NDArray[np.int64]) -> None:
            if self.searched is not None:
                self._search(samples, lanes, box, [*found, hits])

        self.context.compute(
            (self, "search"), lambda: batch[lanes.crossing(source.beats(batch), box)], go_on
        )


def _paint_overlay(
    overlaid: _Overlaid, hits: NDArray[np.bool_], theme: Theme, painter: QPainter, size: QSize
) -> None:
    waves, lanes = overlaid
    for part, colour in ((waves[~hits], theme.trace), (waves[hits], theme.accent)):
        if len(part):
            lanes.draw(painter, size, part, overlay_pen(colour, len(part)))
