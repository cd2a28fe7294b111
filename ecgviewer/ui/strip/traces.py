"""Painting the leads: curves, names, calibration pulses and noisy ranges."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPen

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.beats import Beats
from ecgviewer.core.spans import runs_of
from ecgviewer.ui.look.beat_kinds import BeatKind, kinds_of
from ecgviewer.ui.look.drawing import HEAVY, Curve, draw_tag, polygon
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.strip.geometry import StripGeometry

#: A lead is cut off this many lanes from its baseline, so one wild lead cannot hide the others.
_REACH_LANES = 1.5
_TINT_BEFORE_S = 0.08
_TINT_AFTER_S = 0.12
#: A tall peak may run this far into the margins.
_OVERHANG_PX = 6
_PULSE_MM = 5
_NAME_PX = 110


def draw_lead(
    painter: QPainter,
    geometry: StripGeometry,
    row: int,
    signal_mv: NDArray[np.float32],
    gain_mm_mv: float,
    beats: Beats,
) -> None:
    """One curve, each ectopic QRS in the colour of its group."""
    theme = current_theme()
    baseline, reach = geometry.baseline(row), _reach_px(geometry, row)
    heights = np.clip(signal_mv * (gain_mm_mv * geometry.px_per_mm), -reach - 4, reach + 4)
    y = baseline - heights
    painter.save()
    room = geometry.paper.adjusted(0, -_OVERHANG_PX, 0, _OVERHANG_PX)
    room &= QRectF(0, baseline - reach, geometry.width, 2 * reach)
    painter.setClipRect(room.toRect())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    curve, done = Curve(geometry.x_of(geometry.start), geometry.px_per_sample, y), 0.0
    visible = beats.between(geometry.start, geometry.stop)
    pens = [QPen(colour, 0) for colour in (theme.trace, *theme.groups[1:])]
    kinds = kinds_of(beats.symbol[visible], beats.group[visible])
    for sample, kind in zip(beats.sample[visible].tolist(), kinds.tolist(), strict=True):
        if kind != BeatKind.N:
            left = max(geometry.x_of(sample - _TINT_BEFORE_S * geometry.fs), done)
            right = geometry.x_of(sample + _TINT_AFTER_S * geometry.fs)
            for pen, part in ((pens[0], (done, left)), (pens[kind], (left, right))):
                painter.setPen(pen)
                curve.draw(painter, HEAVY, *part)
            done = right
    painter.setPen(pens[0])
    curve.draw(painter, HEAVY, done)
    painter.restore()


def fits(geometry: StripGeometry, row: int, above_px: float, below_px: float) -> bool:
    """Whether a wave that reaches this far from a lead's baseline is drawn whole."""
    baseline, paper = geometry.baseline(row), geometry.paper
    inside = paper.top() <= baseline - above_px and baseline + below_px <= paper.bottom()
    return inside and max(above_px, below_px) <= _reach_px(geometry, row)


def _reach_px(geometry: StripGeometry, row: int) -> float:
    top, bottom = geometry.lane(row)
    return _REACH_LANES * max(bottom - top, geometry.lane_height)


def draw_gutter(
    painter: QPainter, geometry: StripGeometry, names: list[str], gain_mm_mv: float
) -> None:
    """Each lead's name and its pulse of 1 mV. Crowded leads share one pulse."""
    theme, metrics = current_theme(), painter.fontMetrics()
    px_per_mv, name_px = gain_mm_mv * geometry.px_per_mm, metrics.height()
    baselines = [geometry.baseline(row) for row in range(len(names))]
    ceilings = [geometry.top - name_px - 4, *baselines[:-1]]
    rooms = [low - high for high, low in zip(ceilings, baselines, strict=False)]
    crowded = any(room < px_per_mv + name_px + 4 for room in rooms)
    for row, (name, baseline, room) in enumerate(zip(names, baselines, rooms, strict=True)):
        name, top = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, _NAME_PX), baseline + 3
        if crowded and row != rooms.index(max(rooms)):
            top = baseline - name_px / 2
        else:
            pulse_mv = next((mv for mv in (1, 0.5, 0.2) if mv * px_per_mv <= room - 4), 0.1)
            _draw_pulse(painter, geometry, baseline, pulse_mv * px_per_mv)
            name += "" if pulse_mv == 1 else f" · pulse {pulse_mv} mV"
        draw_tag(painter, QPointF(2, top), name, theme.text, faded(theme.paper, 0.8))


def _draw_pulse(painter: QPainter, geometry: StripGeometry, baseline: float, height: float) -> None:
    mm = geometry.px_per_mm
    top, right = baseline - height, geometry.left - 2 * mm
    left = right - _PULSE_MM * mm
    x = np.array([left - mm, left, left, right, right, right + mm])
    painter.setPen(QPen(current_theme().muted, 0))
    painter.drawPolyline(polygon(x, np.array([baseline, baseline, top, top, baseline, baseline])))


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
        draw_tag(painter, corner, "noisy or off", theme.muted, faded(theme.paper, 0.8))
