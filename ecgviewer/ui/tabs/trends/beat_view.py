"""A median beat on ECG paper with its marks, and the usual beat, whose marks can be moved."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ecgviewer.core.median_beats import Mark
from ecgviewer.findings.trends.drawn_beat import (
    DRAWN_FS,
    MARK_LETTERS,
    DrawnBeat,
    extent_of,
    gain_mm_mv,
    mark_limits_s,
)
from ecgviewer.findings.trends.st_levels import Floats
from ecgviewer.ui.look.card import paint_card, paint_placeholder
from ecgviewer.ui.look.drawing import draw_curve, draw_tag, scaled_font
from ecgviewer.ui.look.ecg_paper import STANDARD_SPEED_MM_S, draw_paper, whole_px_per_mm
from ecgviewer.ui.look.theme import current_theme, faded

#: One press of an arrow key moves a mark this far.
STEP_S = 0.004

_TEXT_PX = 18
_GRIP_PX = 9
#: The tip of a tall complex is cut off, sooner than flatten the waves that bear the marks.
_QRS_SHARE = 0.5
#: The interval that is read out while each mark moves, with its first and last mark.
_INTERVALS = {
    Mark.P_ONSET: ("PR", Mark.P_ONSET, Mark.QRS_ONSET),
    Mark.QRS_ONSET: ("QRS", Mark.QRS_ONSET, Mark.QRS_END),
    Mark.QRS_END: ("QRS", Mark.QRS_ONSET, Mark.QRS_END),
    Mark.T_END: ("QT", Mark.QRS_ONSET, Mark.T_END),
}


class BeatView(QWidget):
    """One lead of a median beat, in front of the same lead of the usual beat."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.beat: DrawnBeat | None = None
        self._pair: Sequence[DrawnBeat] = ()
        self._lead = self._placeholder = ""
        self._look: object = None
        self.setAccessibleName(name)
        self.setMinimumSize(150, 70)

    def show_beat(
        self, beat: DrawnBeat | None, pair: Sequence[DrawnBeat], lead: str, placeholder: str
    ) -> None:
        """`pair` are the beats that share one scale, the usual one first."""
        self.beat = beat if beat and lead in beat.waves_mv else None
        self._pair, self._lead, self._placeholder = pair, lead, placeholder
        look = ([each and each.content for each in (beat, *pair)], lead, placeholder)
        if look != self._look:  # few edits change a median beat
            self._look = look
            self.update()

    @property
    def marks_s(self) -> Floats:
        return self.beat.marks_s if self.beat else np.full(len(Mark), np.nan)

    def x_of(self, time_s: float) -> float:
        return self.width() / 2 + (time_s - np.mean(extent_of(self._pair))) * self._px_per_s

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_card(painter, QRectF(self.rect()), focused=self.hasFocus())
            if self.beat is None:
                paint_placeholder(painter, self.rect(), self._placeholder)
                return
            theme, paper = current_theme(), QRectF(self.rect()).adjusted(2, 2, -2, -2)
            px_per_mm = self._px_per_s / STANDARD_SPEED_MM_S
            room_mm = (paper.height() - 2 * _TEXT_PX) / px_per_mm
            gain, middle_mv = gain_mm_mv(self._pair, self._lead, room_mm, _QRS_SHARE)
            px_per_mv = gain * px_per_mm
            zero = round(self.height() / 2 + middle_mv * px_per_mv)
            painter.setClipRect(paper)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, on=False)
            draw_paper(painter, paper, px_per_mm, QPointF(round(self.x_of(0)), zero))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            traces = [(beat, lead, faded(theme.muted, 0.55)) for beat, lead in self._behind()]
            for beat, lead, colour in (*traces, (self.beat, self._lead, theme.trace)):
                time_s, mv = beat.between(lead, -np.inf, np.inf)
                painter.setPen(QPen(colour, 0))
                left, step = self.x_of(time_s[0]), self._px_per_s / DRAWN_FS
                draw_curve(painter, left, step, zero - px_per_mv * mv, heavy=colour is theme.trace)
            if np.isfinite(st_s := self.beat.st_point_s):
                st_mv = float(np.interp(st_s, *self.beat.between(self._lead, -np.inf, np.inf)))
                painter.setPen(QPen(theme.doubt, 1.5))
                painter.drawEllipse(QPointF(self.x_of(st_s), zero - px_per_mv * st_mv), 3, 3)
            painter.setFont(scaled_font(self.font(), 0.8))
            self._paint_marks(painter)
            corner = QPointF(paper.left(), paper.bottom() - painter.fontMetrics().height() - 1)
            caption = self._caption() or f"{self._lead} · {gain:g} mm/mV"
            draw_tag(painter, corner, caption, theme.text, faded(theme.paper, 0.85))

    @property
    def _px_per_s(self) -> float:
        first_s, last_s = extent_of(self._pair)
        wanted = self.width() / (last_s - first_s) / STANDARD_SPEED_MM_S
        ratio = self.devicePixelRatioF()
        return STANDARD_SPEED_MM_S * whole_px_per_mm(wanted - 0.5 / ratio, ratio)

    def _behind(self) -> list[tuple[DrawnBeat, str]]:
        return [(beat, self._lead) for beat in self._pair[:1] if self._lead in beat.waves_mv]

    def _caption(self) -> str:
        return ""

    def _pen_of(self, mark: Mark, colour: QColor) -> QPen:
        return QPen(colour, 1)

    def _paint_marks(self, painter: QPainter) -> None:
        theme, metrics = current_theme(), painter.fontMetrics()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, on=False)
        for mark in (mark for mark in Mark if np.isfinite(self.marks_s[mark])):
            x, letter = round(self.x_of(self.marks_s[mark])), MARK_LETTERS[mark]
            painter.setPen(self._pen_of(mark, theme.accent))
            painter.drawLine(x, 0, x, self.height())
            corner = QPointF(x - metrics.horizontalAdvance(letter) / 2 - 4, 2)
            draw_tag(painter, corner, letter, theme.on_accent, theme.accent)


class UsualBeatView(BeatView):
    """The usual beat in front of the other leads, since one set of marks holds for them all."""

    #: With a `Mark`, and the seconds from the beat's sample to which it was moved.
    mark_moved = Signal(object, float)
    choice_changed = Signal()

    def __init__(self) -> None:
        super().__init__("Usual beat")
        #: The mark that the pointer or the arrow keys move.
        self.chosen: Mark | None = None
        self._moved_to_s: float | None = None
        self._pressed_x = 0.0
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)

    @property
    def marks_s(self) -> Floats:
        marks_s = super().marks_s.copy()
        if self.chosen is not None and self._moved_to_s is not None:
            marks_s[self.chosen] = self._moved_to_s
        return marks_s

    def choose_next(self) -> None:
        """Store the chosen mark, and go on to the next; after the last, to none."""
        after = -1 if self.chosen is None else self.chosen
        self.let_go()
        later = (mark for mark in Mark if mark > after and np.isfinite(self.marks_s[mark]))
        self._choose(next(later, None))

    def nudge(self, steps: int) -> None:
        if self.chosen is not None:
            self._move_to(self.marks_s[self.chosen] + steps * STEP_S)

    def let_go(self, *, keep: bool = True) -> None:
        """Leave the chosen mark where it is now, or put it back."""
        mark, to_s = self.chosen, self._moved_to_s
        self._choose(None)
        if keep and to_s is not None and abs(to_s - self.marks_s[mark]) > STEP_S / 8:
            self.mark_moved.emit(mark, to_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.let_go()
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_x = event.position().x()
            self._choose(self._mark_near(self._pressed_x))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, shapes = event.position().x(), Qt.CursorShape
        if not event.buttons():
            self.setCursor(
                shapes.ArrowCursor if self._mark_near(x) is None else shapes.SplitHCursor
            )
        elif self.chosen is not None and self.beat:
            self._move_to(self.beat.marks_s[self.chosen] + (x - self._pressed_x) / self._px_per_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A click that moves nothing leaves the mark to the arrow keys."""
        if self._moved_to_s is not None:
            self.let_go()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.let_go()

    def _choose(self, mark: Mark | None) -> None:
        self.chosen, self._moved_to_s = mark, None
        self.update()
        self.choice_changed.emit()

    def _move_to(self, time_s: float) -> None:
        assert self.chosen is not None
        self._moved_to_s = float(np.clip(time_s, *mark_limits_s(self.marks_s, self.chosen)))
        self.update()

    def _mark_near(self, x: float) -> Mark | None:
        distance = np.nan_to_num([abs(self.x_of(s) - x) for s in self.marks_s], nan=np.inf)
        return Mark(int(distance.argmin())) if distance.min() <= _GRIP_PX else None

    def _behind(self) -> list[tuple[DrawnBeat, str]]:
        beat = self.beat
        return [(beat, lead) for lead in beat.waves_mv if lead != self._lead] if beat else []

    def _caption(self) -> str:
        if self.chosen is None:
            return ""
        name, first, last = _INTERVALS[self.chosen]
        length_ms = 1000 * (self.marks_s[last] - self.marks_s[first])
        return f"{self.chosen.label}: {name} {length_ms:.0f} ms"

    def _pen_of(self, mark: Mark, colour: QColor) -> QPen:
        return QPen(colour, 3 if mark == self.chosen else 1)
