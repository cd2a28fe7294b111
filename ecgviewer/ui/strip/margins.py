"""Painting what stands above and below the paper: labels, intervals and clock time."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QFont, QPainter, QPen, QPixmap

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.labels import short_name
from ecgviewer.core.spans import Span
from ecgviewer.ui.look.beat_kinds import BeatKind, kind_of
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import Theme, current_theme, faded
from ecgviewer.ui.strip.geometry import (
    CLOCK_PX,
    COMPARISON_PX,
    INTERVALS_PX,
    LABELS_PX,
    StripGeometry,
)
from ecgviewer.ui.widgets.plain_text import percent

_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
_SYMBOL_PX = 18
_LABEL_WIDTH_PX = 30
#: To each side of a label's plate, by which it grows to hold a word.
_OVERHANG_PX = 4
_CLOCK_SPACING_PX = 170
#: What stands in place of the model's confidence.
_TRUST = {Origin.IMPORTED: "file"} | dict.fromkeys(
    (Origin.TEMPLATE, Origin.REVIEWED, Origin.ANSWERED), "✓"
)


class _Label(NamedTuple):
    symbol: str
    trust: str
    doubtful: bool
    chosen: bool
    width: int
    asked: bool


def draw_labels(
    painter: QPainter,
    geometry: StripGeometry,
    font: QFont,
    beats: Beats,
    selected: NDArray[np.int64],
    asked: int | None,
) -> None:
    """Each beat's symbol, and under it the model's confidence or a tick once it is decided.

    The beat at the sample `asked` has a question mark instead.
    """
    theme, ratio = current_theme(), painter.device().devicePixelRatioF()
    visible = beats.between(geometry.start, geometry.stop)
    samples = beats.sample[visible]
    first, last = np.searchsorted(selected, [geometry.start, geometry.stop])
    chosen = set(selected[first:last].tolist())
    room = np.full(len(samples), _LABEL_WIDTH_PX)
    gaps = (np.diff(samples) * geometry.px_per_sample - 1).astype(int).clip(8)
    for side in (room[1:], room[:-1]):
        np.minimum(side, gaps, out=side)
    columns = (beats.sample, beats.symbol, beats.origin, beats.confidence, beats.doubtful)
    rows = zip(room.tolist(), *(column[visible].tolist() for column in columns), strict=True)
    for width, sample, symbol, origin, confidence, doubtful in rows:
        trust = _TRUST.get(origin) or percent(confidence)
        label = _Label(
            symbol,
            trust,
            doubtful,
            sample in chosen,
            _LABEL_WIDTH_PX if sample == asked else width,
            sample == asked,
        )
        left = round(geometry.x_of(sample)) - _LABEL_WIDTH_PX // 2 - _OVERHANG_PX
        painter.drawPixmap(left, 0, _picture(label, theme, font, ratio))


@lru_cache(1024)
def _picture(label: _Label, theme: Theme, font: QFont, ratio: float) -> QPixmap:
    """One label as a picture, cached because laying out text is slow."""
    picture = QPixmap(QSize(_LABEL_WIDTH_PX + 2 * _OVERHANG_PX, LABELS_PX) * ratio)
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    plate = QRectF(
        _OVERHANG_PX + (_LABEL_WIDTH_PX - label.width) / 2, 1.5, label.width, LABELS_PX - 3
    )
    kind = kind_of(label.symbol)
    text = short_name(label.symbol) if label.width == _LABEL_WIDTH_PX else label.symbol
    if len(text) > 1:
        plate.adjust(1 - _OVERHANG_PX, 0, _OVERHANG_PX - 1, 0)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if label.asked:
            painter.setPen(theme.accent)
            painter.setBrush(theme.accent)
            painter.drawRoundedRect(plate, 4, 4)
            painter.setFont(scaled_font(font, 1.5, bold=True))
            painter.setPen(theme.on_accent)
            painter.drawText(plate, _CENTRED, "?")
            return picture
        if label.chosen or label.doubtful:
            dashes = QPen(theme.doubt, 1, Qt.PenStyle.DashLine)
            painter.setPen(QPen(theme.accent, 1.5) if label.chosen else dashes)
            painter.setBrush(faded(theme.accent if label.chosen else theme.doubt, 0.13))
            painter.drawRoundedRect(plate, 4, 4)
        painter.setFont(font if kind == BeatKind.N else scaled_font(font, 1.1, bold=True))
        if len(text) > 1:
            painter.setFont(scaled_font(font, 0.8))
        painter.setPen(theme.groups[kind])
        painter.drawText(QRectF(plate.left(), 1, plate.width(), _SYMBOL_PX), _CENTRED, text)
        if label.width > _LABEL_WIDTH_PX - 6:
            decided = label.trust == _TRUST[Origin.REVIEWED]
            painter.setFont(scaled_font(font, 0.8))
            painter.setPen(
                theme.doubt if label.doubtful else theme.good if decided else theme.muted
            )
            painter.drawText(plate.adjusted(0, _SYMBOL_PX - 3, 0, 0), _CENTRED, label.trust)
    return picture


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
        painter.setPen(theme.groups[kind_of(other.symbol[index])])
        painter.drawText(box, _CENTRED, short_name(str(other.symbol[index])))
    painter.setPen(theme.doubt)
    first, last = np.searchsorted(differences, [geometry.start, geometry.stop])
    for sample in differences[first:last]:
        plate = QRectF(geometry.x_of(sample) - 8, LABELS_PX + 1, 26, COMPARISON_PX - 2)
        painter.fillRect(plate, faded(theme.doubt, 0.2))
        painter.drawText(plate.adjusted(14, 0, 0, 0), _CENTRED, "≠")


def draw_intervals(
    painter: QPainter, geometry: StripGeometry, beats: Beats, without_beats: Sequence[Span]
) -> None:
    """The RR intervals in ms between the ticks of their beats, but none across VF or noise."""
    theme = current_theme()
    visible = beats.between(geometry.start, geometry.stop)
    samples = beats.sample[max(visible.start - 1, 0) : visible.stop + 1].tolist()
    for sample in samples:
        if geometry.start <= sample < geometry.stop:
            painter.fillRect(round(geometry.x_of(sample)), geometry.bottom, 1, 6, theme.muted)
    painter.setPen(theme.muted)
    painter.drawText(QRectF(0, geometry.bottom, geometry.left, INTERVALS_PX), _CENTRED, "RR")
    painter.setPen(theme.text)
    metrics = painter.fontMetrics()
    y = geometry.bottom + (INTERVALS_PX + metrics.capHeight() + 1) // 2
    for before, after in pairwise(samples):
        if any(span.start < after and before < span.stop for span in without_beats):
            continue
        left = max(geometry.x_of(before), geometry.left)
        right = min(geometry.x_of(after), geometry.column_width)
        milliseconds = round(1000 * (after - before) / geometry.fs)
        text = str(milliseconds) if milliseconds < 10_000 else f"{milliseconds / 1000:,.1f} s"
        spare = right - left - metrics.horizontalAdvance(text)
        if spare > 3:
            painter.drawText(round(left + spare / 2), y, text)


def draw_clock(
    painter: QPainter,
    geometry: StripGeometry,
    clock: Callable[[float], str],
    right: float,
    taken: Sequence[QRectF],
) -> None:
    """Clock time at whole seconds, up to the x `right` and clear of the `taken` places."""
    theme = current_theme()
    px_per_s = geometry.px_per_sample * geometry.fs
    step_s = next((s for s in (1, 2, 5, 10) if s * px_per_s >= _CLOCK_SPACING_PX), 30)
    step = step_s * geometry.fs
    top = geometry.bottom + INTERVALS_PX
    painter.setPen(theme.muted)
    for number in range(-int(-geometry.start // step), int(geometry.stop // step) + 1):
        x, text = round(geometry.x_of(number * step)), clock(number * step + 0.5)
        place = QRectF(x, top, painter.fontMetrics().horizontalAdvance(text) + 8, CLOCK_PX)
        if place.right() < right and not any(map(place.intersects, taken)):
            painter.fillRect(x, top + 2, 1, CLOCK_PX - 4, theme.border)
            painter.drawText(QRectF(x + 4, top, 150, CLOCK_PX), Qt.AlignmentFlag.AlignVCenter, text)
