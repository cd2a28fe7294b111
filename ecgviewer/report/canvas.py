"""Drawing on paper, in millimetres. Text is always plain: markup in it is printed as typed."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QImage,
    QPainter,
    QPen,
    QTextLayout,
    QTextOption,
)

from ecgviewer.core.labels import Group
from ecgviewer.core.spans import runs_of

#: Fonts are sized in whole device units, so those have to be small.
UNITS_PER_MM = 100
#: Seven seconds at 25 mm/s and a calibration pulse. It fits on both A4 and Letter.
WIDTH_MM = 185.0

INK = "#141a22"
MUTED = "#5b6675"
RULE = "#c9d0d9"
SHADE = "#f2f5f8"
WHITE = "#ffffff"
BRAND = "#17406d"
BRAND_TINT = "#c3d4e8"
URGENT = "#c01824"
ATRIAL = "#3f37a8"
LOST = "#9aa3af"
GROUP_COLOURS = dict(
    zip(Group, ("#4b5563", "#0b6bcb", "#d1242f", "#8a3ffc", "#0a7d72"), strict=True)
)

Align = Literal["left", "centre", "right"]
_SHARE_BEFORE = {"left": 0.0, "centre": 0.5, "right": 1.0}
_FAMILIES = ["Helvetica Neue", "Arial", "Liberation Sans", "Nimbus Sans", "DejaVu Sans"]
#: Unicode categories: controls, direction marks and joiners, surrogates, spaces and line ends.
_INVISIBLE = ("Cc", "Cf", "Cs", "Zs", "Zl", "Zp")
#: No line ends between a number and its unit, within a duration, or between a day and its time.
_TIED_SPACE = re.compile(
    r"(?<=\d) (?=(ms|s|min|h|bpm|mV|beats)\b|\d\d:\d\d)|((?<=\bDay)|(?<=\bmin)|(?<=\bh)) (?=\d)"
)
_MM_PER_PT = 25.4 / 72
#: The preview is laid out again after each edit, which changes few of its texts.
_TEXTS_REMEMBERED = 2048


@dataclass(frozen=True)
class Style:
    size_pt: float = 8.5
    colour: str = INK
    bold: bool = False

    @property
    def line_mm(self) -> float:
        return 1.36 * self.size_pt * _MM_PER_PT

    def font(self) -> QFont:
        font = QFont(_FAMILIES)
        font.setStyleHint(QFont.StyleHint.SansSerif)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        font.setPixelSize(round(self.size_pt * _MM_PER_PT * UNITS_PER_MM))
        font.setBold(self.bold)
        # With a ligature in it, a word is not found by a search of the PDF.
        font.setFeature(QFont.Tag("liga"), 0)
        return font

    def width_mm(self, text: str) -> float:
        return _width_mm(self, text)

    def elided(self, text: str, width_mm: float) -> str:
        """One line, cut short with an ellipsis if it is too wide."""
        metrics, line = QFontMetricsF(self.font()), " ".join(text.split())
        return metrics.elidedText(line, Qt.TextElideMode.ElideRight, width_mm * UNITS_PER_MM)

    def can_print(self, text: str) -> bool:
        """Whether this computer's fonts have all its letters. Qt drops or blots the others."""
        visible = (c for c in set(text) if unicodedata.category(c) not in _INVISIBLE)
        layout = QTextLayout("".join(visible), self.font())
        layout.beginLayout()
        layout.createLine()
        layout.endLayout()
        return all(all(run.glyphIndexes()) for run in layout.glyphRuns())

    def wrapped(self, text: str, width_mm: float) -> list[str]:
        """Lines that fit, broken by the rules of the text's script; at least one."""
        return [*_wrapped(self, text, width_mm)]


@lru_cache(_TEXTS_REMEMBERED)
def _width_mm(style: Style, text: str) -> float:
    return QFontMetricsF(style.font()).horizontalAdvance(text) / UNITS_PER_MM


@lru_cache(_TEXTS_REMEMBERED)
def _wrapped(style: Style, text: str, width_mm: float) -> list[str]:
    option = QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    lines = []
    for paragraph in text.expandtabs(4).splitlines() or [""]:
        # Qt counts UTF-16 code units, of which an emoji or a rare ideograph has two.
        units = paragraph.encode("utf-16-le", "replace")
        tied = _TIED_SPACE.sub("\N{NO-BREAK SPACE}", units.decode("utf-16-le"))
        layout = QTextLayout(tied, style.font())
        layout.setTextOption(option)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width_mm * UNITS_PER_MM)
            start, stop = line.textStart(), line.textStart() + line.textLength()
            lines.append(units[2 * start : 2 * stop].decode("utf-16-le", "replace").rstrip())
        layout.endLayout()
    return lines or [""]


BODY = Style()
STRONG = Style(bold=True)
SMALL = Style(7.5)
SMALL_MUTED = Style(7.5, MUTED)
TINY = Style(6.5, MUTED)


class Canvas:
    def __init__(self, painter: QPainter) -> None:
        self._painter, self._font = painter, cache(Style.font)

    @contextmanager
    def at(self, x: float, y: float, clip: tuple[float, float] | None = None) -> Iterator[None]:
        """Move the origin, and keep the ink within a width and height if `clip` gives them."""
        self._painter.save()
        self._painter.translate(_point(x, y))
        if clip:
            self._painter.setClipRect(_rectangle(0, 0, *clip))
        try:
            yield
        finally:
            self._painter.restore()

    def text(self, x: float, y: float, text: str, style: Style, align: Align = "left") -> None:
        """One line, whose box has its top at `y`."""
        if align != "left":
            x -= _SHARE_BEFORE[align] * style.width_mm(text)
        self._painter.setFont(self._font(style))
        self._painter.setPen(QColor(style.colour))
        self._painter.drawText(_point(x, y + 0.75 * style.line_mm), text)

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        self._painter.fillRect(_rectangle(x, y, width, height), QColor(colour))

    def picture(self, x: float, y: float, width: float, height: float, image: QImage) -> None:
        """Draw an image on white, since PDF/A-1 knows no transparency."""
        opaque = QImage(image.size(), QImage.Format.Format_RGB32)
        opaque.fill(WHITE)
        with QPainter(opaque) as painter:
            painter.drawImage(opaque.rect(), image)
        self._painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self._painter.drawImage(_rectangle(x, y, width, height), opaque)

    def lines(self, ends: ArrayLike, colour: str = RULE, width_mm: float = 0.15) -> None:
        """Draw a line for each row of `ends`: x1, y1, x2, y2."""
        rows = (np.reshape(ends, (-1, 4)) * UNITS_PER_MM).tolist()
        if rows:
            self._painter.setPen(_pen(colour, width_mm))
            self._painter.drawLines([QLineF(*row) for row in rows])

    def rule(self, y: float, width: float = WIDTH_MM, colour: str = RULE) -> None:
        self.lines([0, y, width, y], colour)

    def curve(self, x: ArrayLike, y: ArrayLike, colour: str = INK, width_mm: float = 0.2) -> None:
        """A line through the points, broken wherever `y` is NaN."""
        xs, ys = (np.round(np.asarray(values, float) * UNITS_PER_MM) for values in (x, y))
        self._painter.setPen(_pen(colour, width_mm))
        for start, stop in zip(*runs_of(np.isfinite(ys)), strict=True):
            points = map(QPointF, xs[start:stop].tolist(), ys[start:stop].tolist())
            self._painter.drawPolyline(list(points))


def _pen(colour: str, width_mm: float) -> QPen:
    pen = QPen(QColor(colour), width_mm * UNITS_PER_MM)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    return pen


def _point(x: float, y: float) -> QPointF:
    return QPointF(x * UNITS_PER_MM, y * UNITS_PER_MM)


def _rectangle(x: float, y: float, width: float, height: float) -> QRectF:
    return QRectF(_point(x, y), _point(x + width, y + height))
