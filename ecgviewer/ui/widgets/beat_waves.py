"""Small pictures of the signal: beats over one another in lanes, and glimpses of a rhythm."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QColor, QPainter, QPen

from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.ui.look.drawing import draw_curve
from ecgviewer.ui.look.strip_scale import usual_reaches_mv
from ecgviewer.ui.look.theme import Theme, faded
from ecgviewer.ui.state.review_context import ReviewContext

Waves = NDArray[np.float32]

#: The seconds before and after a beat that show its shape, and those that show its timing.
SHAPE_WINDOW_S = (0.3, 0.5)
TIMING_WINDOW_S = (1.4, 1.2)
#: More lanes than this would be too low to read in a tab.
MAX_LANES = 2
#: A dead lead stays a flat line rather than being blown up into noise.
_LEAST_HEIGHT_MV = 0.4
#: The share of a lane that stays empty above and below, to keep the leads apart.
_LANE_MARGIN = 0.05
_SCRAMBLER = np.uint32(2_654_435_761)

_usual_heights_mv: WeakKeyDictionary[FilteredSignal, Waves] = WeakKeyDictionary()
_remembered: WeakKeyDictionary[FilteredSignal, dict[object, Waves]] = WeakKeyDictionary()
_REMEMBERED_BEATS = 3000
GLIMPSE_PX_S = 28
_SHADED_MARGIN_PX = 5


@dataclass(frozen=True, eq=False)
class WaveSource:
    """The signal and leads as they are on show now. Safe to hand to a thread."""

    signal: FilteredSignal
    leads: tuple[int, ...]
    all_beats: NDArray[np.int64]

    @classmethod
    def of(cls, context: ReviewContext) -> "WaveSource":
        return cls(context.display.signal, context.display.leads[:MAX_LANES], context.beats.sample)

    def beats(self, samples: ArrayLike, window_s: tuple[float, float] = SHAPE_WINDOW_S) -> Waves:
        """Millivolts, shape (beats, lanes, time)."""
        return self.signal.beats(samples, *window_s)[:, list(self.leads)]

    def remembered_beats(self, samples: NDArray[np.int64]) -> Waves:
        """`beats`, for views that draw much the same ones again after an edit."""
        known = _remembered.setdefault(self.signal, {})
        if len(known) > _REMEMBERED_BEATS:
            known = _remembered[self.signal] = {}
        keys = [(sample, self.leads) for sample in samples.tolist()]
        if unread := [key for key in keys if key not in known]:
            known.update(zip(unread, self.beats([sample for sample, _ in unread]), strict=True))
        return np.stack([known[key] for key in keys]) if keys else self.beats(samples)

    def scales(self, waves: Waves, share: float = 1.0) -> "LeadScales":
        """Scales that fit that share of `waves`, so that one artefact does not flatten the rest.

        Only a beat too tall for this patient's scale gets its own, so a small beat looks small.
        """
        valid = np.where(np.isnan(waves), 0, waves)
        # `np.quantile` would take as long as drawing the tile.
        rank = round(share * (len(waves) - 1))
        low, high = np.sort(valid.min(-1), axis=0)[-1 - rank], np.sort(valid.max(-1), axis=0)[rank]
        spare = np.maximum(self._usual_height_mv()[: len(low)] - (high - low), 0) / 2
        return LeadScales((low - spare)[:, None], (high + spare)[:, None])

    def _usual_height_mv(self) -> Waves:
        if not len(self.all_beats):
            return np.full(len(self.leads), _LEAST_HEIGHT_MV, np.float32)
        if self.signal not in _usual_heights_mv:
            heights = usual_reaches_mv(self.signal, self.all_beats).sum(axis=1)
            _usual_heights_mv[self.signal] = np.maximum(heights, _LEAST_HEIGHT_MV)
        return _usual_heights_mv[self.signal][list(self.leads)]


@dataclass(frozen=True, eq=False)
class LeadScales:
    """The millivolts at the bottom and the top of each lead's lane, shape (lanes, 1)."""

    low_mv: Waves
    high_mv: Waves

    def heights(self, waves: Waves) -> Waves:
        """Each point's place from the top (0) to the bottom (1) of the whole picture."""
        in_lane = (self.high_mv - waves) / (self.high_mv - self.low_mv)
        in_lane = np.clip(in_lane * (1 - 2 * _LANE_MARGIN) + _LANE_MARGIN, 0, 1)
        count = len(self.low_mv)
        return (in_lane + np.arange(count, dtype=np.float32)[:, None]) / count

    def value_at(self, height: float) -> tuple[int, float]:
        """The lane and the millivolts at one of `heights`."""
        lane = min(int(height * len(self.low_mv)), len(self.low_mv) - 1)
        down = (height * len(self.low_mv) - lane - _LANE_MARGIN) / (1 - 2 * _LANE_MARGIN)
        return lane, float(self.high_mv[lane, 0] - down * (self.high_mv - self.low_mv)[lane, 0])

    def crossing(self, waves: Waves, box: QRectF) -> NDArray[np.bool_]:
        """True for each beat that passes through `box`, given in shares of the picture."""
        steps = waves.shape[-1] - 1
        first = min(max(int(box.left() * steps), 0), steps - 1)
        last = max(int(np.ceil(box.right() * steps)), first + 1)
        y = self.heights(waves[..., first : last + 1])
        upper, lower = np.minimum(y[..., :-1], y[..., 1:]), np.maximum(y[..., :-1], y[..., 1:])
        return np.any((upper <= box.bottom()) & (lower >= box.top()), axis=(1, 2))

    def draw(self, painter: QPainter, size: QSize, waves: Waves, pen: QPen) -> None:
        painter.setPen(pen)
        step = size.width() / (waves.shape[-1] - 1)
        for curve in self.heights(waves).reshape(-1, waves.shape[-1]) * size.height():
            draw_curve(painter, 0, step, curve)


def overlay_pen(colour: QColor, count: int) -> QPen:
    """A pen that is fainter the more beats there are, so that their common shape stands out."""
    return QPen(faded(colour, max(count**-0.4, 0.25)), 0)


def some_of(samples: NDArray[np.int64], limit: int) -> NDArray[np.int64]:
    """Pick at most `limit` samples as if at random, and the same ones when others come or go."""
    if len(samples) <= limit:
        return samples
    luck = samples.astype(np.uint32) * _SCRAMBLER
    return np.sort(samples[np.argpartition(luck, limit)[:limit]])


def paint_glimpse(
    source: WaveSource,
    start: int,
    shaded: tuple[int, int],
    theme: Theme,
    painter: QPainter,
    size: QSize,
    px_s: float = GLIMPSE_PX_S,
) -> None:
    """Paint the first lead from `start` on, with the range `shaded` tinted."""
    sample_px = px_s / source.signal.recording.fs
    signal = source.signal.read(start, start + max(round(size.width() / sample_px), 2))
    trace = signal[source.leads[0]][np.newaxis, np.newaxis]
    band = QRectF(
        (shaded[0] - start) * sample_px, 0, (shaded[1] - shaded[0]) * sample_px, size.height()
    )
    painter.fillRect(
        band.adjusted(-_SHADED_MARGIN_PX, 0, _SHADED_MARGIN_PX, 0), faded(theme.accent, 0.14)
    )
    source.scales(trace).draw(painter, size, trace, QPen(faded(theme.trace, 0.85), 0))
