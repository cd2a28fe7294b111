"""The Page tab: full disclosure, one to sixty minutes at a glance."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPoint, QRect, QRectF, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QComboBox, QWidget

from ecgviewer.core.spans import runs_of
from ecgviewer.ui.look.card import paint_card
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.state.reading import InSight
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.page.disclosure import PageLayout, Traces, paint_page
from ecgviewer.ui.widgets.controls import (
    STRETCH,
    Notches,
    button,
    column,
    fill,
    named,
    plain_key,
    row,
)
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.pictures import Pictures
from ecgviewer.ui.widgets.plain_text import counted, plain_label

PAGE_MINUTES = (1, 2, 5, 10, 15, 30, 60)
_INSET = QPoint(5, 5)
#: The selection reaches this far to each side of a beat.
_SELECTED_S = 0.2
_READING_S_A_MINUTE = 3
#: A longer page is too dense to tell one label from another.
_LONGEST_READ_S = 300


class PageView(QWidget):
    """Shows the page that holds the middle of the strip. Turning a page moves the strip."""

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        self.length_s = 60
        self.lead = 0
        self._pressed: QPoint | None = None
        self._notches = Notches()
        self._pictures = Pictures(context, self)
        self._trace_image = lru_cache(2)(Traces.image)
        self.setAccessibleName("Full disclosure page")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        context.selection.changed.connect(self.update)
        context.reading.watch(self, self._being_read)

    @property
    def number(self) -> int:
        """The page on show, counted from 0."""
        return self.context.viewport.middle // self._length

    @property
    def count(self) -> int:
        return max(-(-self.context.recording.n_samples // self._length), 1)

    @property
    def page(self) -> PageLayout:
        start, fs = self.number * self._length, self.context.recording.fs
        return PageLayout.of(start, self.length_s, fs, self._area().size())

    def turn(self, pages: int) -> None:
        if 0 <= self.number + pages < self.count:
            self.context.selection.go_to(self.context.viewport.middle + pages * self._length)

    def paintEvent(self, event: QPaintEvent) -> None:
        context, theme, page, font = self.context, current_theme(), self.page, self.font()
        traces = Traces(context.display.signal, self.lead, page, theme, self.devicePixelRatioF())
        snapshot, trace_image = context.study.snapshot(), self._trace_image

        def paint(painter: QPainter, size: QSize) -> None:
            paint_page(painter, traces, trace_image(traces), snapshot, font)

        with QPainter(self) as painter:
            paint_card(painter, QRectF(self.rect()), focused=self.hasFocus())
            self._pictures.draw(painter, self._area(), None, (traces, snapshot), paint)
            painter.translate(_INSET)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            self._paint_selection(painter, page)
            painter.setPen(QPen(theme.accent, 1))
            painter.drawRects(list(page.areas(*context.viewport.range)))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed = event.position().toPoint()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if time_range := self._dragged(event):
            self.context.selection.select_range(*time_range, show=False)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if time_range := self._dragged(event):
            self.context.selection.select_range(*time_range)
        elif self._pressed is not None:
            self.context.selection.go_to(self.page.sample_at(event.position() - _INSET))
        self._pressed = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        if notches := self._notches.take(event.angleDelta().y()):
            self.turn(-notches)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, middle = event.key(), self.context.viewport.middle
        if key in (Qt.Key.Key_PageDown, Qt.Key.Key_PageUp, Qt.Key.Key_Space):
            self.turn(-1 if key == Qt.Key.Key_PageUp else 1)
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.context.selection.go_to(
                middle + self.page.row_samples * (-1 if key == Qt.Key.Key_Up else 1)
            )
        else:
            event.ignore()

    @property
    def _length(self) -> int:
        return round(self.length_s * self.context.recording.fs)

    def _being_read(self) -> InSight | None:
        if not (self.hasFocus() or self.underMouse()) or self.length_s > _LONGEST_READ_S:
            return None
        beats, page = self.context.beats, self.page
        samples = beats.sample[beats.between(page.start, page.stop)]
        return InSight(samples, _READING_S_A_MINUTE * self.length_s / 60)

    def _area(self) -> QRect:
        return QRect(_INSET, self.rect().bottomRight() - _INSET)

    def _dragged(self, event: QMouseEvent) -> tuple[int, int] | None:
        point = event.position().toPoint()
        if self._pressed is None or (point - self._pressed).manhattanLength() < 6:
            return None
        first, last = sorted(
            self.page.sample_at((p - _INSET).toPointF()) for p in (self._pressed, point)
        )
        return first, last

    def _paint_selection(self, painter: QPainter, page: PageLayout) -> None:
        context = self.context
        ranges = (
            [context.selection.range] if context.selection.range else self._selected_ranges(page)
        )
        colour = faded(current_theme().accent, 0.18)
        for time_range in ranges:
            for area in page.areas(*time_range):
                painter.fillRect(area, colour)

    def _selected_ranges(self, page: PageLayout) -> list[tuple[int, int]]:
        """Neighbouring selected beats as one range: an hour of them would be slow to paint."""
        beats, selected = self.context.beats, self.context.selection.samples
        shown = beats.sample[beats.between(page.start, page.stop)]
        first, last = np.searchsorted(selected, [page.start, page.stop])
        starts, stops = runs_of(np.isin(shown, selected[first:last], assume_unique=True))
        reach = round(_SELECTED_S * self.context.recording.fs)
        lefts, rights = shown[starts] - reach, shown[stops - 1] + reach
        return list(zip(lefts.tolist(), rights.tolist(), strict=True))


class PageTab(Panel):
    KEYS = (
        ("PgDn or Space, PgUp", "Next and previous page"),
        ("Up, Down", "Move the strip by a row"),
        ("[ and ]", "Fewer or more minutes a page"),
        ("O", "Another lead"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.view = PageView(context)
        self.minutes = named(QComboBox(), "Minutes a page", "Minutes a page: [ and ]")
        self.minutes.addItems([counted(minutes, "minute") for minutes in PAGE_MINUTES])
        self.lead = named(QComboBox(), "Lead", "Lead: O")
        self.lead.addItems(context.recording.leads)
        self.lead.setMaximumWidth(130)
        self.position = plain_label(role="muted")
        self.earlier = button("‹", "Previous page (PgUp)", lambda: self.view.turn(-1))
        self.later = button("›", "Next page (PgDn)", lambda: self.view.turn(1))
        for turner in (self.earlier, self.later):
            turner.setFixedWidth(56)
            turner.setAccessibleName(turner.toolTip())
        turners = row(self.earlier, self.later)
        side = column(self.minutes, self.lead, STRETCH, self.position, turners)
        fill(self, row((self.view, 1), side))
        self.setFocusProxy(self.view)
        for choice in (self.minutes, self.lead):
            choice.currentIndexChanged.connect(self.invalidate)
            choice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        context.viewport.moved.connect(self.invalidate)
        context.display.changed.connect(self._follow_leads)

    def refresh(self) -> None:
        view = self.view
        view.length_s = 60 * PAGE_MINUTES[self.minutes.currentIndex()]
        view.lead = self.lead.currentIndex()
        view.update()
        self.position.setText(f"Page {view.number + 1:,}\nof {view.count:,}")
        self.earlier.setEnabled(view.number > 0)
        self.later.setEnabled(view.number + 1 < view.count)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {"[": -1, "]": 1}.get(event.text())
        if plain_key(event) == Qt.Key.Key_O:
            self.lead.setCurrentIndex((self.lead.currentIndex() + 1) % self.lead.count())
        elif step is None:
            event.ignore()
        else:
            chosen = self.minutes.currentIndex() + step
            self.minutes.setCurrentIndex(min(max(chosen, 0), len(PAGE_MINUTES) - 1))

    def _follow_leads(self) -> None:
        if self.lead.currentIndex() not in self.context.display.leads:
            with QSignalBlocker(self.lead):
                self.lead.setCurrentIndex(self.context.display.leads[0])
