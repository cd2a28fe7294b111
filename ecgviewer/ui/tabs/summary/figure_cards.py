"""Sections of figures as cards that flow into as many columns as there is room for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from PySide6.QtCore import QRect, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from ecgviewer.findings.words.figures import Section
from ecgviewer.findings.words.narrative import Finding
from ecgviewer.ui.look.card import paint_card
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme, faded

_CARD_CHARACTERS = 44
_GAP_PX = 6
_PADDING_PX = 9
_WRAPPED = Qt.TextFlag.TextWordWrap | Qt.AlignmentFlag.AlignVCenter


@dataclass
class FigureLine:
    label: str
    value: str = ""
    #: Where a click takes the strip.
    sample: int | None = None
    heading: bool = False
    urgent: bool = False
    area: QRect = field(default_factory=QRect)


class FigureCards(QAbstractScrollArea):
    #: The user asked to see the place that a figure comes from.
    followed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[FigureLine] = []
        self._cards: list[QRect] = []
        self._contents: list[list[FigureLine]] = []
        self._cursor = -1
        self.setAccessibleName("Figures")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.verticalScrollBar().setSingleStep(20)
        self.viewport().setMouseTracking(True)

    def show_figures(self, findings: Sequence[Finding], sections: Sequence[Section]) -> None:
        cards = [("Findings", [_finding_line(finding) for finding in findings])]
        cards += [(title, [FigureLine(*row) for row in rows]) for title, rows in sections]
        self._contents = [[FigureLine(title, heading=True), *lines] for title, lines in cards]
        old_lines, old_cards = self.lines, self._cards
        self.lines = [line for card in self._contents for line in card]
        self._lay_out()
        if (self._cards, len(self.lines)) != (old_cards, len(old_lines)):
            self.viewport().update()
        for old, new in zip(old_lines, self.lines, strict=False):
            if old != new:  # an edit changes few
                area = old.area.united(new.area).adjusted(-_GAP_PX, 0, _GAP_PX, 0)
                self.viewport().update(area.translated(0, -self.verticalScrollBar().value()))
        self.setAccessibleDescription("\n".join(f"{n.label} {n.value}" for n in self.lines))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.viewport().rect(), theme.window)
            in_sight = event.region().translated(0, self.verticalScrollBar().value())
            painter.translate(0, -self.verticalScrollBar().value())
            for card in filter(in_sight.intersects, self._cards):
                paint_card(painter, QRectF(card))
            for number, line in enumerate(self.lines):
                if number == self._cursor:
                    painter.fillRect(line.area.adjusted(-4, 0, 4, 0), faded(theme.accent, 0.15))
                if in_sight.intersects(line.area):
                    self._paint_line(painter, line)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        shapes = Qt.CursorShape
        over_link = self._link_at(event) is not None
        self.viewport().setCursor(shapes.PointingHandCursor if over_link else shapes.ArrowCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (number := self._link_at(event)) is not None:
            self._follow(number)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        links = [number for number, line in enumerate(self.lines) if line.sample is not None]
        if event.key() == Qt.Key.Key_Down:
            self._follow(next((n for n in links if n > self._cursor), None))
        elif event.key() == Qt.Key.Key_Up:
            self._follow(next((n for n in reversed(links) if n < self._cursor), None))
        elif event.key() in (Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
            super().keyPressEvent(event)
        else:
            event.ignore()

    def _follow(self, number: int | None) -> None:
        if number is None:
            return
        self._cursor, area, bar = number, self.lines[number].area, self.verticalScrollBar()
        lowest = area.bottom() + _PADDING_PX - self.viewport().height()
        bar.setValue(min(max(bar.value(), lowest), area.top() - 3 * _PADDING_PX))
        self.viewport().update()
        self.followed.emit(self.lines[number].sample)

    def _link_at(self, event: QMouseEvent) -> int | None:
        point = event.position().toPoint()
        point.setY(point.y() + self.verticalScrollBar().value())
        links = (n for n, line in enumerate(self.lines) if line.sample is not None)
        return next((n for n in links if self.lines[n].area.contains(point)), None)

    def _paint_line(self, painter: QPainter, line: FigureLine) -> None:
        theme = current_theme()
        ink = theme.text if line.sample is None else theme.accent
        painter.setFont(scaled_font(self.font(), bold=line.heading))
        if not line.value:
            painter.setPen(theme.urgent if line.urgent else theme.text)
            painter.drawText(line.area, _WRAPPED, line.label)
            return
        metrics = painter.fontMetrics()
        room = line.area.width() - metrics.horizontalAdvance(line.label) - _GAP_PX
        painter.setPen(theme.muted)
        painter.drawText(line.area, Qt.AlignmentFlag.AlignVCenter, line.label)
        painter.setPen(ink)
        value = metrics.elidedText(line.value, Qt.TextElideMode.ElideRight, room)
        painter.drawText(
            line.area, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight, value
        )

    def _lay_out(self) -> None:
        """Put each card under the shortest column so far."""
        metrics, full_width = self.fontMetrics(), self.viewport().width()
        count = max(full_width // (_CARD_CHARACTERS * metrics.averageCharWidth()), 1)
        width = full_width // count - _GAP_PX
        bottoms = [0] * count
        self._cards = []
        for lines in self._contents:
            column = bottoms.index(min(bottoms))
            left, top = column * (width + _GAP_PX), bottoms[column]
            y = top + _PADDING_PX - 3
            for line in lines:
                area = QRect(left + _PADDING_PX, y, width - 2 * _PADDING_PX, metrics.height() + 3)
                if not (line.value or line.heading):
                    area.setHeight(metrics.boundingRect(area, _WRAPPED, line.label).height() + 5)
                line.area = area
                y += area.height()
            self._cards.append(QRect(left, top, width, y - top + _PADDING_PX - 3))
            bottoms[column] = self._cards[-1].bottom() + 1 + _GAP_PX
        height = self.viewport().height()
        self.verticalScrollBar().setRange(0, max(max(bottoms) - _GAP_PX - height, 0))
        self.verticalScrollBar().setPageStep(height)


def _finding_line(finding: Finding) -> FigureLine:
    # A number stays on one line with its unit.
    text = ("⚠ " if finding.urgent else "") + re.sub(
        r"(?<=\d) ", "\N{NO-BREAK SPACE}", finding.text
    )
    link = "" if finding.sample is None else "\N{NO-BREAK SPACE}›"
    return FigureLine(text + link, sample=finding.sample, urgent=finding.urgent)
