"""Thumbnails of single beats, which show and change the shared selection."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPen

from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import short_name
from ecgviewer.ui.look.beat_kinds import kind_of
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import Theme, current_theme, faded
from ecgviewer.ui.state.beats_read import InSight
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_waves import TIMING_WINDOW_S, WaveSource
from ecgviewer.ui.widgets.pictures import Pictures
from ecgviewer.ui.widgets.tile_grid import TileGrid

_CAPTION_PX = 14
_NAME_PX = 26
_SHADED_S = 0.13
_READING_S_A_TILE = 0.2


class BeatGrid(TileGrid):
    def __init__(
        self, context: ReviewContext, name: str, *, timing: bool = False, read: bool = True
    ) -> None:
        """Show each beat alone, or with `timing`, between its neighbours.

        Without `read` the beats only illustrate something, and are never taken as read.
        """
        super().__init__(name, QSize(136 if timing else 84, 62 if timing else 68))
        self._timing = timing
        self.most = 16 if timing else 20
        self.context = context
        self.samples: NDArray[np.int64] = np.empty(0, np.int64)
        self._pictures = Pictures(context, self.viewport(), keep=400)
        context.selection.changed.connect(self.update_tiles)
        context.changed.connect(self.update_tiles)
        if read:
            context.reading.watch(self, self._being_read)

    def show_beats(self, samples: NDArray[np.int64], *, rewind: bool = True) -> None:
        self.samples = samples
        self.set_count(len(samples))
        if rewind:
            self.set_current(0)

    def is_picked(self, index: int) -> bool:
        return position_in(self.context.selection.samples, self.samples[index]) is not None

    def pick(self, indices: NDArray[np.intp], *, toggle: bool) -> None:
        picked, current = self.samples[indices], int(self.samples[self.current])
        if toggle:
            picked = np.setxor1d(self.context.selection.samples, picked, assume_unique=True)
        self.context.selection.select(
            picked, current=current if current in picked else None, show=False
        )
        self.context.viewport.centre_on(current)

    @property
    def has_picks(self) -> bool:
        """Whether the grid has the keyboard and its cursor is on a selected beat."""
        return self.hasFocus() and bool(self.count) and self.is_picked(self.current)

    def edit_picks(self, edit: Callable[[], object]) -> None:
        """Edit the selection, and after a single beat go on to the next."""
        alone = len(self.context.selection.samples) == 1
        edit()
        if alone and self.current + 1 < self.count:
            self.choose(self.current + 1)

    def content_of(self, index: int) -> tuple[int, str, bool, int]:
        """A tile's sample, symbol ("" if it is gone), whether it is decided, and its interval."""
        beats, sample = self.context.beats, int(self.samples[index])
        if (row := position_in(beats.sample, sample)) is None:
            return sample, "", False, 0
        rr = sample - int(beats.sample[row - 1]) if self._timing and row else 0
        return sample, str(beats.symbol[row]), int(beats.origin[row]) >= Origin.TEMPLATE, rr

    def paint_tile(self, painter: QPainter, index: int, area: QRect) -> None:
        theme, (sample, symbol, decided, rr) = current_theme(), self.content_of(index)
        painter.setFont(scaled_font(self.font(), 0.8))
        painter.setPen(theme.muted)
        # The day of a long recording does not fit; the strip gives it.
        clock = self.context.clock(sample).split()[-1]
        name = short_name(symbol) + "✓" * decided if symbol else "✕"
        interval = f"{1000 * rr / self.context.recording.fs:,.0f} ms" if rr else ""
        name_px = max(painter.fontMetrics().horizontalAdvance(name) + 8, _NAME_PX * self._timing)
        if name_px + painter.fontMetrics().horizontalAdvance(interval + clock) <= area.width():
            painter.drawText(area, Qt.AlignmentFlag.AlignRight, clock)
        if symbol:
            painter.setPen(theme.groups[kind_of(symbol)])
        painter.drawText(area.adjusted(name_px, 1, 0, 0), interval)
        painter.setFont(scaled_font(self.font(), 0.9 if len(name) <= 2 else 0.8, bold=True))
        painter.drawText(area, Qt.AlignmentFlag.AlignLeft, name)
        paint = partial(_paint_beat, WaveSource.of(self.context), sample, self._timing, theme)
        self._pictures.draw(painter, area.adjusted(0, _CAPTION_PX, 0, 0), sample, None, paint)

    def _being_read(self) -> InSight | None:
        if not (self.hasFocus() or self.underMouse()):
            return None
        samples = np.sort(self.samples[self.in_sight()])
        return InSight(samples, _READING_S_A_TILE * len(samples))


def position_in(ordered: NDArray[np.int64], value: int) -> int | None:
    """Where `value` is in `ordered`, if it is there."""
    position = int(ordered.searchsorted(value))
    return position if position < len(ordered) and ordered[position] == value else None


def _paint_beat(
    source: WaveSource, sample: int, timing: bool, theme: Theme, painter: QPainter, size: QSize
) -> None:
    if timing:
        before_s, after_s = TIMING_WINDOW_S
        px_s = size.width() / (before_s + after_s)
        band = QRectF((before_s - _SHADED_S) * px_s, 0, 2 * _SHADED_S * px_s, size.height())
        painter.fillRect(band, faded(theme.accent, 0.14))
        wave = source.beats([sample], TIMING_WINDOW_S)
    else:  # a template's overlay has just read its first beats
        wave = source.remembered_beats(np.array([sample]))
    source.scales(wave).draw(painter, size, wave, QPen(theme.trace, 0))
