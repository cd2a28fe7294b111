"""The Page tab: full disclosure, up to an hour at a glance."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPoint, QRect, QRectF, QSize, Qt, QTimer
from PySide6.QtGui import (
    QHideEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QComboBox, QWidget

from ecgviewer.core.clock import format_duration
from ecgviewer.core.spans import runs_of
from ecgviewer.ui.look.card import paint_card
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.state.beats_read import InSight
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.page.disclosure import PageLayout, Traces, paint_page
from ecgviewer.ui.widgets.controls import (
    STRETCH,
    WheelSteps,
    button,
    column,
    fill,
    named,
    plain_key,
    row,
)
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.pictures import Pictures
from ecgviewer.ui.widgets.plain_text import plain_label

_PAGE_MINUTES = (1, 2, 5, 10, 15, 30, 60)
#: For a recording that is shorter than a minute.
_SHORT_PAGES_S = (10, 20, 30)
#: A recording opens with the shortest page of which it has no more than so many.
_MOST_PAGES = 300
#: How long a page stays while they turn by themselves.
_STAYS_S = (0.5, 1, 2, 4, 8)
_USUAL_STAY_S = 2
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
        self.leads: tuple[int, ...] = (0,)
        self._pressed: QPoint | None = None
        self._notches = WheelSteps()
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
        return PageLayout.of(start, self.length_s, fs, self._area().size(), len(self.leads))

    @property
    def drawn(self) -> bool:
        return not self._pictures.pending

    def turn(self, pages: int) -> None:
        if 0 <= self.number + pages < self.count:
            self.context.selection.go_to(self.context.viewport.middle + pages * self._length)

    def paintEvent(self, event: QPaintEvent) -> None:
        context, theme, page, font = self.context, current_theme(), self.page, self.font()
        traces = Traces(context.display.signal, self.leads, page, theme, self.devicePixelRatioF())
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
        ("O", "One lead after another, or all those of the strip"),
        ("T", "Turn the pages by themselves, or stop that"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.view = PageView(context)
        duration_s = context.recording.duration_s
        short = [seconds for seconds in _SHORT_PAGES_S if seconds >= round(duration_s)][:1]
        self._lengths_s = [*short, *(60 * minutes for minutes in _PAGE_MINUTES)]
        self.length = named(QComboBox(), "Time on a page", "Time on a page: [ and ]")
        self.length.addItems([f"{format_duration(each)} a page" for each in self._lengths_s])
        too_many = sum(duration_s / each > _MOST_PAGES for each in self._lengths_s[:-1])
        self.length.setCurrentIndex(too_many)
        self.lead = named(QComboBox(), "Leads", "Leads: O")
        self.lead.addItems(["All leads", *context.recording.leads])
        self.stay = named(QComboBox(), "How long a page stays", "How long a page stays")
        self.stay.addItems([f"{seconds:g} s" for seconds in _STAYS_S])
        self.stay.setCurrentIndex(_STAYS_S.index(_USUAL_STAY_S))
        self.play = button("T  Play", "Turn the pages by themselves, until you click or edit")
        self.play.setCheckable(True)
        self._turner = QTimer(self)
        self._turner.timeout.connect(self._turn)
        #: Where the strip was after the last turn.
        self._turned_to = 0
        self.lead.setMaximumWidth(170)
        self.position = plain_label(role="muted")
        self.position.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.earlier = button("‹", "Previous page (PgUp)", lambda: self.view.turn(-1))
        self.later = button("›", "Next page (PgDn)", lambda: self.view.turn(1))
        for turner in (self.earlier, self.later):
            turner.setFixedWidth(30)
            turner.setAccessibleName(turner.toolTip())
        turners = row(self.earlier, (self.position, 1), self.later, spacing=3)
        playing = row((self.play, 1), self.stay, spacing=3)
        side = column(self.length, self.lead, STRETCH, playing, turners, spacing=3)
        fill(self, row((self.view, 1), side))
        self.setFocusProxy(self.view)
        for choice in (self.length, self.lead, self.stay):
            choice.currentIndexChanged.connect(self.invalidate)
            choice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.play.toggled.connect(self._play)
        context.viewport.moved.connect(self.invalidate)
        context.changed.connect(self._stop)

    def refresh(self) -> None:
        view, lead = self.view, self.lead.currentIndex()
        view.length_s = self._lengths_s[self.length.currentIndex()]
        view.leads = (lead - 1,) if lead else self.context.display.leads
        view.update()
        self._turner.setInterval(round(1000 * _STAYS_S[self.stay.currentIndex()]))
        self.position.setText(f"{view.number + 1:,} of {view.count:,}")
        self.earlier.setEnabled(view.number > 0)
        self.later.setEnabled(view.number + 1 < view.count)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {"[": -1, "]": 1}.get(event.text())
        if plain_key(event) == Qt.Key.Key_O:
            self.lead.setCurrentIndex((self.lead.currentIndex() + 1) % self.lead.count())
        elif plain_key(event) == Qt.Key.Key_T:
            self.play.toggle()
        elif step is None:
            event.ignore()
        else:
            chosen = self.length.currentIndex() + step
            self.length.setCurrentIndex(min(max(chosen, 0), self.length.count() - 1))

    def hideEvent(self, event: QHideEvent) -> None:
        self._stop()

    def _play(self, playing: bool) -> None:
        self._turned_to = self.context.viewport.start
        (self._turner.start if playing else self._turner.stop)()

    def _stop(self) -> None:
        self.play.setChecked(False)

    def _turn(self) -> None:
        """Turn the page once it is drawn, and stop if the reviewer has moved the strip."""
        view, viewport = self.view, self.context.viewport
        if viewport.start != self._turned_to or view.number + 1 >= view.count:
            self._stop()
        elif view.drawn:
            view.turn(1)
            self._turned_to = viewport.start
