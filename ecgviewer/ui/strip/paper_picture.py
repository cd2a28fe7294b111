"""The paper with its traces: the costly layer of the strip, kept as a picture until it changes."""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QSize
from PySide6.QtGui import QFont, QPainter, QPixmap

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.dsp.display import finite_median
from ecgviewer.ui.look import ecg_paper
from ecgviewer.ui.look.strip_scale import (
    GAINS_MM_MV,
    fitting_gain,
    typical_height_mv,
    usual_reaches_mv,
)
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip import traces
from ecgviewer.ui.strip.geometry import StripGeometry

_HEADROOM_MM = 1.5
#: The part of a beat that is not to be cut off: its QRS and its T wave.
_JUDGED_S = (0.15, 0.4)
#: What is this many times as tall as the median beat must not flatten the others.
_ARTEFACT = 4


class PaperPicture:
    def __init__(self, context: ReviewContext) -> None:
        self._context = context
        self.picture = QPixmap()
        self.gain_mm_mv = ecg_paper.STANDARD_GAIN_MM_MV
        #: Why the signal could not be read; empty if it could.
        self.trouble = ""
        self._shows: tuple[object, ...] = ()
        self._labels = b""
        #: Measured once, so that the baselines stay where they are while the strip scrolls.
        self._reaches_mv: NDArray[np.float32] | None = None
        #: Those of the leads on show, while the usual ones would cut off a beat that is judged.
        self._widened_mv: NDArray[np.float32] | None = None

    @property
    def reaches_mm(self) -> tuple[tuple[float, float], ...]:
        """How far the beats of each lead on show reach (above, below) its baseline."""
        if self._reaches_mv is None:
            return ()
        shown = self._reaches_mv[list(self._context.display.leads)]
        if self._widened_mv is not None and len(self._widened_mv) == len(shown):
            shown = np.maximum(shown, self._widened_mv)
        return tuple(map(tuple, (shown * self.gain_mm_mv + _HEADROOM_MM).tolist()))

    def bring_up_to_date(
        self, geometry: StripGeometry, gain_mm_mv: float | None, font: QFont, ratio: float
    ) -> StripGeometry:
        """Repaint if anything changed, choosing a gain for None. Returns the geometry drawn."""
        context, beats = self._context, self._context.beats
        visible = beats.between(geometry.start, geometry.stop)
        usable = context.study.snapshot().lead_usable
        judged = self._judged(beats.sample[visible])
        marks = (beats.sample[visible].tobytes(), id(usable), judged.tobytes())
        labels = beats.symbol[visible].tobytes()
        look = (
            gain_mm_mv,
            context.display.signal,
            context.display.leads,
            current_theme(),
            font,
            ratio,
        )
        if self.trouble or (geometry, marks, look) != self._shows:
            signal = self._read(geometry)
            gains = [gain_mm_mv] if gain_mm_mv else self._automatic_gains(signal, geometry)
            needed_mv = _needed_mv(signal, beats.sample[visible], judged, geometry)
            geometry = self._fitted(geometry, gains, needed_mv)
            self._draw(geometry, signal, usable, font, ratio)
            self._shows = (geometry, marks, look)
        elif labels != self._labels:  # the gain and the baselines stay as they are
            self._draw(geometry, self._read(geometry), usable, font, ratio)
        self._labels = labels
        return geometry

    def _automatic_gains(self, signal: NDArray[np.float32], geometry: StripGeometry) -> list[float]:
        """The gain at which the beats fit, and then each lower one."""
        beats = self._context.beats
        samples = beats.sample[beats.between(geometry.start, geometry.stop)] - geometry.start
        heights_mv = typical_height_mv(signal, samples, geometry.fs)
        best = fitting_gain(heights_mv, geometry.lane_height / geometry.px_per_mm, self.gain_mm_mv)
        return [gain for gain in reversed(GAINS_MM_MV) if gain <= best]

    def _judged(self, visible: NDArray[np.int64]) -> NDArray[np.int64]:
        """The beats that are not to be cut off: the selected one, or all around a question."""
        start, stop = self._context.asked or (0, 0)
        if ((visible >= start) & (visible < stop)).any():
            return visible
        return visible[visible == self._context.selection.current]

    def _fitted(
        self, geometry: StripGeometry, gains: list[float], needed_mv: NDArray[np.float32]
    ) -> StripGeometry:
        """Take the first gain that holds what is needed, on the usual baselines if they will do."""
        for choice in product(gains, (None, needed_mv)):
            self.gain_mm_mv, self._widened_mv = choice
            geometry = replace(geometry, reaches_mm=self.reaches_mm)
            reaches_px = (needed_mv * self.gain_mm_mv * geometry.px_per_mm).tolist()
            if all(
                traces.fits(geometry, lead % geometry.rows, *reach)
                for lead, reach in enumerate(reaches_px)
            ):
                break
        return geometry

    def _read(self, geometry: StripGeometry) -> NDArray[np.float32]:
        context = self._context
        try:
            signal = context.display.signal.read(geometry.start, geometry.stop + 1)[
                list(context.display.leads)
            ]
            if self._reaches_mv is None and len(context.beats):
                self._reaches_mv = usual_reaches_mv(context.display.signal, context.beats.sample)
        except EcgViewerError as error:
            self.trouble = str(error)
            return np.full((len(context.display.leads), geometry.length + 1), np.nan, np.float32)
        self.trouble = ""
        if not context.display.signal.filters.baseline:
            signal -= finite_median(signal)[:, None]
        return signal

    def _draw(
        self,
        geometry: StripGeometry,
        signal: NDArray[np.float32],
        usable: NDArray[np.bool_] | None,
        font: QFont,
        ratio: float,
    ) -> None:
        context, gain, size = self._context, self.gain_mm_mv, QSize(geometry.width, geometry.height)
        if self.picture.size() != size * ratio:
            self.picture = QPixmap(size * ratio)
        self.picture.setDevicePixelRatio(ratio)
        self.picture.fill(current_theme().surface)
        area, origin = geometry.paper.adjusted(-geometry.left, 0, 0, 0), geometry.origin_x
        with QPainter(self.picture) as painter:
            painter.setFont(font)
            for column in range(geometry.columns):
                ecg_paper.draw_paper(
                    painter, area, geometry.px_per_mm, QPointF(origin, geometry.top)
                )
                first = column * geometry.rows
                leads = context.display.leads[first : first + geometry.rows]
                for row, lead in enumerate(leads):
                    if usable is not None:
                        traces.draw_noise(painter, geometry, row, usable[lead])
                    traces.draw_lead(
                        painter, geometry, row, signal[first + row], gain, context.beats
                    )
                names = [context.recording.leads[lead] for lead in leads]
                traces.draw_gutter(painter, geometry, names, gain)
                painter.translate(geometry.column_width, 0)


def _needed_mv(
    signal: NDArray[np.float32],
    visible: NDArray[np.int64],
    judged: NDArray[np.int64],
    geometry: StripGeometry,
) -> NDArray[np.float32]:
    """How far the median of the `visible` beats reaches (above, below) each lead's baseline.

    Where one of the `judged` ones reaches further and is no artefact, how far that one does.
    """
    if not len(visible):
        return np.zeros((len(signal), 2), np.float32)
    before, after = (round(seconds * geometry.fs) for seconds in _JUDGED_S)
    places = (visible - geometry.start)[:, None] + np.arange(-before, after)
    beats = np.nan_to_num(signal.take(places, axis=1, mode="clip"))
    reaches = np.stack([beats.max(axis=2), -beats.min(axis=2)], axis=1).clip(0)
    usual = np.sort(reaches)[..., (len(visible) - 1) // 2]
    if not len(judged):
        return usual
    reaches = reaches[..., visible.searchsorted(judged)]
    heights = reaches.sum(axis=1).max(axis=0)
    return np.maximum(usual, reaches[..., heights <= _ARTEFACT * np.median(heights)].max(axis=2))
