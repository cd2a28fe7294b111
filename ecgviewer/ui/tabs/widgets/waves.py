"""Beats drawn over one another, one lane a lead."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QColor, QPainter, QPen

from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.drawing import draw_curve
from ecgviewer.ui.theme import faded

Waves = NDArray[np.float32]

BEFORE_S = 0.3
AFTER_S = 0.5
#: More lanes than this would be too low to read in a tab.
MAX_LANES = 2
#: A dead lead stays a flat line rather than being blown up into noise.
_LEAST_SPAN_MV = 0.4


@dataclass(frozen=True)
class WaveSource:
    """The signal and leads as they are on show now. Safe to hand to a thread."""

    signal: FilteredSignal
    leads: tuple[int, ...]

    @classmethod
    def of(cls, context: ReviewContext) -> "WaveSource":
        return cls(context.signal, context.leads[:MAX_LANES])

    def beats(self, samples: ArrayLike) -> Waves:
        """Millivolts, shape (beats, lanes, time)."""
        return self.signal.beats(samples, BEFORE_S, AFTER_S)[:, list(self.leads)]


@dataclass(frozen=True, eq=False)
class Lanes:
    """The range of each lane in millivolts, shape (lanes, 1)."""

    low_mv: Waves
    high_mv: Waves

    @classmethod
    def fitting(cls, waves: Waves, share: float = 1.0) -> "Lanes":
        """Room for that share of `waves`, so that one artefact does not flatten the rest."""
        valid = np.nan_to_num(waves)
        low = np.quantile(valid.min(-1), 1 - share, axis=0)[:, None]
        high = np.quantile(valid.max(-1), share, axis=0)[:, None]
        spare = np.maximum(_LEAST_SPAN_MV - (high - low), 0) / 2
        return cls(low - spare, high + spare)

    def heights(self, waves: Waves) -> Waves:
        """Each point's place from the top (0) to the bottom (1) of the whole picture."""
        in_lane = np.clip((self.high_mv - waves) / (self.high_mv - self.low_mv), 0, 1)
        count = len(self.low_mv)
        return (in_lane * 0.94 + 0.03 + np.arange(count, dtype=np.float32)[:, None]) / count

    def crossing(self, waves: Waves, box: QRectF) -> NDArray[np.bool_]:
        """True for each beat that passes through `box`, given in shares of the picture."""
        steps = waves.shape[-1] - 1
        first = min(max(int(box.left() * steps), 0), steps - 1)
        last = max(int(np.ceil(box.right() * steps)), first + 1)
        y = self.heights(waves[..., first : last + 1])
        upper, lower = np.minimum(y[..., :-1], y[..., 1:]), np.maximum(y[..., :-1], y[..., 1:])
        return ((upper <= box.bottom()) & (lower >= box.top())).any(axis=(1, 2))

    def draw(self, painter: QPainter, size: QSize, waves: Waves, pen: QPen) -> None:
        painter.setPen(pen)
        step = size.width() / (waves.shape[-1] - 1)
        for curve in self.heights(waves).reshape(-1, waves.shape[-1]) * size.height():
            draw_curve(painter, 0, step, curve)


def overlay_pen(colour: QColor, count: int) -> QPen:
    """Fainter the more beats there are, so that the common shape stands out from the strays."""
    return QPen(faded(colour, max(count**-0.4, 0.25)), 0)


def spread(samples: NDArray[np.int64], limit: int) -> NDArray[np.int64]:
    """At most `limit` of `samples`, evenly spaced among them."""
    if len(samples) <= limit:
        return samples
    return samples[np.linspace(0, len(samples) - 1, limit).astype(np.intp)]
