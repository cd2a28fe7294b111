"""One template's beats over one another, where a box picks out those that pass through it."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QPolygonF

from ecgviewer.ui.charts.picking_chart import PickingChart
from ecgviewer.ui.look.drawing import extremes
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_waves import (
    MAX_LANES,
    SHAPE_WINDOW_S,
    LeadScales,
    Waves,
    WaveSource,
    overlay_pen,
    some_of,
)

#: The overlay shows this many of the least typical beats, and as many again from the rest.
_DRAWN = 50
#: The box is tested against every beat, this many at a time so that other views get their turn.
_BATCH = 500
_CLOSEST_ZOOM = 10
#: Across: ms from the beat's mark. Down: the lanes, as `LeadScales.heights` gives them.
_WHOLE = QRectF(-1000 * SHAPE_WINDOW_S[0], 0, 1000 * sum(SHAPE_WINDOW_S), 1)


class _Overlaid(NamedTuple):
    waves: Waves
    scales: LeadScales

    @classmethod
    def of(cls, source: WaveSource, samples: NDArray[np.int64]) -> "_Overlaid | None":
        waves = source.remembered_beats(samples)
        return cls(waves, source.scales(waves, 0.97)) if len(waves) else None


class Overlay(PickingChart):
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
        #: What the curves were last drawn from.
        self._look: object = None
        self.box.invertY()
        self.add_axis(pg.AxisItem("bottom")).setTickDensity(1.5)
        self._hint = self.add_text()
        self._names = [self.add_text() for _ in range(MAX_LANES)]
        #: The beats that miss the box, and those that pass through it.
        self._curves = [self.add_item(pg.PlotCurveItem(antialias=True)) for _ in range(2)]
        for curve in self._curves:  # the box and the readout move over them
            curve.setCacheMode(curve.CacheMode.DeviceCoordinateCache)
        self.set_whole(_WHOLE, _CLOSEST_ZOOM)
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
        self._overlaid = None  # the old curves stand in until the new ones are read
        work = partial(_Overlaid.of, WaveSource.of(self.context), self._drawn)
        self.context.compute((self, "waves"), work, self._take)

    def stop_search(self) -> None:
        self.searched = None
        self.set_region(QPolygonF())
        self._show_hint()
        if self._hits.any():
            self._hits = np.zeros_like(self._hits)
            self.redraw()

    def lay_out(self) -> None:
        self.place(QRectF(6, 18, self.width() - 12, max(self.height() - 38, 1)))
        self._hint.setPos(8, 4)

    def draw(self) -> None:
        self._show_hint()
        self._name_lanes()
        if self._overlaid is None:
            return
        (waves, scales), theme = self._overlaid, current_theme()
        px_per_sample = self.box.width() * _WHOLE.width() / self.shown.width() / waves.shape[-1]
        samples_per_px = round(1 / px_per_sample)
        look = (self._hits.tobytes(), samples_per_px, theme)
        if look == self._look:
            return
        self._look = look
        parts = ((waves[~self._hits], theme.trace), (waves[self._hits], theme.accent))
        for curve, (part, colour) in zip(self._curves, parts, strict=True):
            curve.setVisible(len(part) > 0)
            if len(part):
                x, y = _joined(scales.heights(part), samples_per_px)
                # Said point by point, the gaps cost pyqtgraph a fraction of its own search.
                known = np.isfinite(y)
                joins, pen = np.roll(known, -1)[known], overlay_pen(colour, len(part))
                curve.setData(x[known], y[known], connect=joins, skipFiniteCheck=True, pen=pen)

    def describe(self, pixel: QPointF) -> str:
        if self._overlaid is None or not self.box.geometry().contains(pixel):
            return ""
        at, context = self.to_data(pixel), self.context
        lane, mv = self._overlaid.scales.value_at(at.y())
        lead = context.recording.leads[context.display.leads[lane]]
        return f"{at.x():+.0f} ms · {lead} {mv:+.2f} mV"

    def pick(self, region: QPolygonF) -> None:
        if self._overlaid:
            (waves, scales), box = self._overlaid, region.boundingRect()
            box = QRectF(
                (box.left() - _WHOLE.left()) / _WHOLE.width(),
                box.top(),
                box.width() / _WHOLE.width(),
                box.height(),
            )
            self._hits = scales.crossing(waves, box)
            self.redraw()
            # Beats in time order are read many times faster.
            self._search(np.sort(self._samples), scales, box, [])

    def _take(self, overlaid: _Overlaid | None) -> None:
        self._overlaid, self._hits = overlaid, np.zeros(len(self._drawn), bool)
        self._look = None
        if overlaid is None:
            for curve in self._curves:
                curve.hide()
        self.redraw()

    def _show_hint(self) -> None:
        hint = "Drag a box over strays" if len(self._samples) else ""
        if self.searched is not None:
            hint = f"Searching: {self.searched:,} of {len(self._samples):,}"
        self._hint.setText(hint)

    def _name_lanes(self) -> None:
        """Each name stands at the top of as much of its lane as is on show."""
        leads = self.context.display.leads[:MAX_LANES] if len(self._samples) else ()
        area = self.box.geometry()
        for lane, name in enumerate(self._names):
            name.setVisible(lane < len(leads))
            if lane < len(leads):
                top, bottom = (self.to_pixel(0, edge / len(leads)).y() for edge in (lane, lane + 1))
                top, bottom = max(top, area.top()), min(bottom, area.bottom())
                name.setText(self.context.recording.leads[leads[lane]])
                name.setPos(area.left() + 2, top + 2)
                name.setVisible(bottom - top > name.boundingRect().height())

    def _search(
        self,
        samples: NDArray[np.int64],
        scales: LeadScales,
        box: QRectF,
        found: list[NDArray[np.int64]],
    ) -> None:
        done = len(found) * _BATCH
        self.searched = done if done < len(samples) else None
        self._show_hint()
        if self.searched is None:
            self.picked.emit(self._samples[np.isin(self._samples, np.concatenate(found))])
            return
        source, batch = WaveSource.of(self.context), samples[done : done + _BATCH]

        def go_on(hits: NDArray[np.int64]) -> None:
            if self.searched is not None:
                self._search(samples, scales, box, [*found, hits])

        self.context.compute(
            (self, "search"), lambda: batch[scales.crossing(source.beats(batch), box)], go_on
        )


def _joined(heights: Waves, samples_per_px: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The x and y of all the curves in `heights` as one line, with a NaN after each curve."""
    y, width = heights.reshape(-1, heights.shape[-1]), _WHOLE.width()
    if samples_per_px > 2:
        kept = y.shape[1] // samples_per_px * samples_per_px
        width *= kept / y.shape[1]
        y = extremes(y[:, :kept].ravel(), samples_per_px).reshape(len(y), -1)
    x = _WHOLE.left() + np.arange(y.shape[1] + 1) * width / (y.shape[1] - 1)
    return np.tile(x, len(y)), np.column_stack([y, np.full(len(y), np.nan)]).ravel()
