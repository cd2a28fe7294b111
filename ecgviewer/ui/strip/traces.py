"""Painting the leads: curves, names, calibration pulses and noisy stretches."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPen

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import runs_of
from ecgviewer.ui.drawing import HEAVY, Curve, draw_tag, polygon
from ecgviewer.ui.strip.geometry import StripGeometry
from ecgviewer.ui.theme import current_theme, faded

#: A lead is cut off this many lanes from its baseline, so one wild lead cannot hide the others.
_REACH_LANES = 1.5
_TINT_BEFORE_S, _TINT_AFTER_S = 0.08, 0.12
_PULSE_MM = 5


def draw_lead(
    painter: QPainter,
    geometry: StripGeometry,
    row: int,
    signal_mv: NDArray[np.float32],
    gain_mm_mv: float,
    beats: Beats,
) -> None:
    """One curve, each ectopic QRS in the colour of its class."""
    theme = current_theme()
    baseline, (top, bottom) = geometry.baseline(row), geometry.lane(row)
    reach = _REACH_LANES * max(bottom - top, geometry.lane_height)
    heights = np.clip(signal_mv * (gain_mm_mv * geometry.px_per_mm), -reach - 4, reach + 4)
    y = baseline - heights
    painter.save()
    room = geometry.paper & QRectF(0, baseline - reach, geometry.width, 2 * reach)
    painter.setClipRect(room.toRect())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    curve, done = Curve(geometry.x_of(geometry.start), geometry.px_per_sample, y), 0.0
    visible = beats.between(geometry.start, geometry.stop)
    pens = [QPen(colour, 0) for colour in (theme.trace, *theme.groups[1:])]
    marks = zip(beats.sample[visible].tolist(), beats.group[visible].tolist(), strict=True)
    for sample, group in marks:
        if group != Group.N:
            left = max(geometry.x_of(sample - _TINT_BEFORE_S * geometry.fs), done)
            right = geometry.x_of(sample + _TINT_AFTER_S * geometry.fs)
            for pen, part in ((pens[0], (done, left)), (pens[group], (left, right))):
                painter.setPen(pen)
                curve.draw(painter, HEAVY, *part)
            done = right
    painter.setPen(pens[0])
    curve.draw(painter, HEAVY, done)
    painter.restore()


def draw_gutter(
    painter: QPainter, geometry: StripGeometry, row: int, name: str, gain_mm_mv: float
) -> None:
    """The pulse of 1 mV by 200 ms at the standard speed, and the lead's name."""
    theme = current_theme()
    mm, baseline = geometry.px_per_mm, geometry.baseline(row)
    above = geometry.baseline(row - 1) + painter.fontMetrics().height() if row else geometry.top
    room_mm = (baseline - above) / mm + 1
    pulse_mv = next((mv for mv in (1.0, 0.5, 0.2) if mv * gain_mm_mv <= room_mm), 0.1)
    top, right = baseline - pulse_mv * gain_mm_mv * mm, geometry.left - 2 * mm
    left = right - _PULSE_MM * mm
    corners = [(left - mm, baseline), (left, baseline), (left, top), (right, top)]
    corners += [(right, baseline), (right + mm, baseline)]
    painter.setPen(QPen(theme.muted, 0))
    painter.drawPolyline(polygon(*np.transpose(corners)))
    caption = name if pulse_mv == 1 else f"{name} · pulse {pulse_mv} mV"
    caption = painter.fontMetrics().elidedText(caption, Qt.TextElideMode.ElideMiddle, 150)
    draw_tag(painter, QPointF(2, baseline + 3), caption, theme.text, faded(theme.paper, 0.8))


def draw_noise(
    painter: QPainter, geometry: StripGeometry, row: int, usable: NDArray[np.bool_]
) -> None:
    """Hatch a lead's lane wherever the analysis could not use that lead."""
    theme = current_theme()
    window = QUALITY_WINDOW_S * geometry.fs
    first, (top, bottom) = int(geometry.start / window), geometry.lane(row)
    noisy = ~usable[first : int(geometry.stop / window) + 1]
    if not noisy.any():
        return
    for start, stop in zip(*runs_of(noisy), strict=True):
        area = geometry.band((first + start) * window, (first + stop) * window) & geometry.paper
        area.setTop(top)
        area.setBottom(bottom)
        painter.fillRect(area, QBrush(faded(theme.muted, 0.3), Qt.BrushStyle.BDiagPattern))
        corner = area.bottomLeft() + QPointF(2, -painter.fontMetrics().height() - 2)
        draw_tag(painter, corner, "noisy lead", theme.muted, faded(theme.paper, 0.8))
