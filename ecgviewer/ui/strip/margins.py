"""Painting what stands above and below the paper: labels, intervals and clock time."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPen

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.labels import Group
from ecgviewer.ui.drawing import scaled_font
from ecgviewer.ui.strip.geometry import (
    CLOCK_PX,
    COMPARISON_PX,
    INTERVALS_PX,
    LABELS_PX,
    StripGeometry,
)
from ecgviewer.ui.text import percent
from ecgviewer.ui.theme import current_theme, faded

_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
_SYMBOL_PX = 18
_LABEL_WIDTH_PX = 30
_CLOCK_SPACING_PX = 170


def draw_labels(
    painter: QPainter,
    geometry: StripGeometry,
    font: QFont,
    beats: Beats,
    selected: NDArray[np.int64],
) -> None:
    """Each beat's symbol, and under it the model's confidence or a tick once it is decided."""
    theme = current_theme()
    visible = beats.between(geometry.start, geometry.stop)
    samples = beats.sample[visible]
    first, last = np.searchsorted(selected, [geometry.start, geometry.stop])
    chosen = set(selected[first:last].tolist())
    gaps = np.diff(samples, prepend=-np.inf, append=np.inf) * geometry.px_per_sample
    room = np.minimum(gaps[:-1], gaps[1:])
    plain, bold, small = font, scaled_font(font, 1.1, bold=True), scaled_font(font, 0.8)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for index, width in enumerate(np.clip(room - 1, 8, _LABEL_WIDTH_PX).tolist(), visible.start):
        sample, group = int(beats.sample[index]), beats.group[index]
        plate = QRectF(geometry.x_of(sample) - width / 2, 1.5, width, LABELS_PX - 3)
        doubtful, is_chosen = beats.doubtful[index], sample in chosen
        if is_chosen or doubtful:
            dashes = QPen(theme.doubt, 1, Qt.PenStyle.DashLine)
            painter.setPen(QPen(theme.accent, 1.5) if is_chosen else dashes)
            painter.setBrush(faded(theme.accent if is_chosen else theme.doubt, 0.13))
            painter.drawRoundedRect(plate, 4, 4)
        painter.setFont(plain if group == Group.N else bold)
        painter.setPen(theme.groups[group])
        symbol_box = QRectF(plate.left(), 1, width, _SYMBOL_PX)
        painter.drawText(symbol_box, _CENTRED, str(beats.symbol[index]))
        if width > _LABEL_WIDTH_PX - 6:
            painter.setFont(small)
            decided = beats.origin[index] > Origin.IMPORTED
            painter.setPen(theme.doubt if doubtful else theme.good if decided else theme.muted)
            painter.drawText(
                plate.adjusted(0, _SYMBOL_PX - 3, 0, 0), _CENTRED, _trust(beats, index)
            )
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def draw_comparison(
    painter: QPainter, geometry: StripGeometry, other: Beats, differences: NDArray[np.int64]
) -> None:
    """Another opinion's symbols, with a sign wherever it differed from ours."""
    theme = current_theme()
    row = QRectF(0, LABELS_PX, geometry.column_width, COMPARISON_PX)
    painter.fillRect(row, theme.window)
    painter.setPen(theme.muted)
    painter.drawText(row.adjusted(4, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, "other")
    visible = other.between(geometry.start, geometry.stop)
    for index in range(visible.start, visible.stop):
        box = QRectF(geometry.x_of(other.sample[index]), LABELS_PX, 0.1, COMPARISON_PX)
        painter.setPen(theme.groups[other.group[index]])
        painter.drawText(box, _CENTRED, str(other.symbol[index]))
    painter.setPen(theme.doubt)
    first, last = np.searchsorted(differences, [geometry.start, geometry.stop])
    for sample in differences[first:last]:
        plate = QRectF(geometry.x_of(sample) - 8, LABELS_PX + 1, 26, COMPARISON_PX - 2)
        painter.fillRect(plate, faded(theme.doubt, 0.2))
        painter.drawText(plate.adjusted(14, 0, 0, 0), _CENTRED, "≠")


def draw_intervals(painter: QPainter, geometry: StripGeometry, beats: Beats) -> None:
    """The RR intervals in ms, each between the ticks of its two beats."""
    theme = current_theme()
    visible = beats.between(geometry.start, geometry.stop)
    samples = beats.sample[max(visible.start - 1, 0) : visible.stop + 1].tolist()
    for sample in samples:
        if geometry.start <= sample < geometry.stop:
            painter.fillRect(round(geometry.x_of(sample)), geometry.bottom, 1, 6, theme.muted)
    painter.setPen(theme.muted)
    painter.drawText(QRectF(0, geometry.bottom, geometry.left, INTERVALS_PX), _CENTRED, "RR")
    painter.setPen(theme.text)
    for before, after in pairwise(samples):
        box = geometry.band(before, after)
        box.setTop(geometry.bottom)
        box.setHeight(INTERVALS_PX)
        milliseconds = round(1000 * (after - before) / geometry.fs)
        text = str(milliseconds) if milliseconds < 10_000 else f"{milliseconds / 1000:,.1f} s"
        if box.width() > painter.fontMetrics().horizontalAdvance(text) + 3:
            painter.drawText(box, _CENTRED, text)


def draw_clock(
    painter: QPainter, geometry: StripGeometry, clock: Callable[[float], str], right: float
) -> None:
    """Clock time at whole seconds, up to the x `right`."""
    theme = current_theme()
    px_per_s = geometry.px_per_sample * geometry.fs
    step_s = next((s for s in (1, 2, 5, 10) if s * px_per_s >= _CLOCK_SPACING_PX), 30)
    step = step_s * geometry.fs
    top = geometry.bottom + INTERVALS_PX
    painter.setPen(theme.muted)
    for number in range(-int(-geometry.start // step), int(geometry.stop // step) + 1):
        x, text = round(geometry.x_of(number * step)), clock(number * step + 0.5)
        if x + 4 + painter.fontMetrics().horizontalAdvance(text) < right:
            painter.fillRect(x, top + 2, 1, CLOCK_PX - 4, theme.border)
            painter.drawText(QRectF(x + 4, top, 150, CLOCK_PX), Qt.AlignmentFlag.AlignVCenter, text)


def _trust(beats: Beats, index: int) -> str:
    if beats.origin[index] == Origin.IMPORTED:
        return "file"
    if beats.decided[index]:
        return "✓"
    return percent(beats.confidence[index])
