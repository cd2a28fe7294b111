"""A small one-lead trace of some seconds, with a part of it shaded."""

import numpy as np
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QPainter, QPen

from ecgviewer.ui.tabs.widgets.waves import WaveSource
from ecgviewer.ui.theme import Theme, faded

GLIMPSE_PX_S = 28
_SHADED_MARGIN_PX = 5


def paint_glimpse(
    source: WaveSource,
    start: int,
    shaded: tuple[int, int],
    theme: Theme,
    painter: QPainter,
    size: QSize,
) -> None:
    sample_px = GLIMPSE_PX_S / source.signal.recording.fs
    signal = source.signal.read(start, start + max(round(size.width() / sample_px), 2))
    trace = signal[source.leads[0]][np.newaxis, np.newaxis]
    band = QRectF(
        (shaded[0] - start) * sample_px, 0, (shaded[1] - shaded[0]) * sample_px, size.height()
    )
    painter.fillRect(
        band.adjusted(-_SHADED_MARGIN_PX, 0, _SHADED_MARGIN_PX, 0), faded(theme.accent, 0.14)
    )
    source.lanes(trace).draw(painter, size, trace, QPen(faded(theme.trace, 0.85), 0))
