"""The beat that is asked about: among its neighbours, and over the patient's usual beat."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QFocusEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ecgviewer.ui.look import ecg_paper
from ecgviewer.ui.look.card import paint_card, paint_placeholder
from ecgviewer.ui.look.drawing import draw_curve, scaled_font
from ecgviewer.ui.look.strip_scale import fitting_gain, typical_height_mv
from ecgviewer.ui.look.theme import Theme, current_theme, faded
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_waves import GLIMPSE_PX_S, SHAPE_WINDOW_S, WaveSource, paint_glimpse
from ecgviewer.ui.widgets.pictures import Pictures

_PX_PER_MM = 3
_TEXT_PX = 18
_RHYTHM_PX = 40
_EDGE_PX = 3
#: A lower view has no room for the rhythm around the beat.
_ROOMY_PX = 220
_HIGHLIGHT_S = 0.16
_CENTRED = Qt.AlignmentFlag.AlignCenter
_PASSIVE_FOCUS = (Qt.FocusReason.ActiveWindowFocusReason, Qt.FocusReason.PopupFocusReason)


class QuestionView(QWidget):
    #: The user turned to the question, by a click or by bringing the keyboard here.
    entered = Signal()

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        self.sample: int | None = None
        #: Shown when there is no question.
        self.placeholder = ""
        self._pictures = Pictures(context, self, keep=3)
        self.setAccessibleName("The beat in question")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(360, 90)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_card(painter, QRectF(self.rect()), focused=self.hasFocus())
            if self.sample is None:
                paint_placeholder(painter, self.rect(), self.placeholder)
                return
            inside = self.rect().adjusted(3, _TEXT_PX + 2, -3, -_TEXT_PX - 1)
            if self.height() >= _ROOMY_PX:
                inside.adjust(0, 0, 0, -_RHYTHM_PX)
                below = QRect(6, self.height() - _RHYTHM_PX - 3, self.width() - 12, _RHYTHM_PX)
                self._paint_rhythm(painter, below, self.sample)
            compared_px = min(max(inside.height(), 160), inside.width() // 3)
            self._paint_context(painter, inside.adjusted(0, 0, -compared_px, 0), self.sample)
            compared = inside.adjusted(inside.width() - compared_px + 8, 0, -5, 0)
            self._paint_comparison(painter, compared, self.sample)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() not in _PASSIVE_FOCUS:
            self.entered.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.entered.emit()

    def _paint_context(self, painter: QPainter, area: QRect, sample: int) -> None:
        context, theme, fs = self.context, current_theme(), self.context.recording.fs
        px_per_mm = ecg_paper.whole_px_per_mm(_PX_PER_MM, self.devicePixelRatioF())
        sample_px = ecg_paper.STANDARD_SPEED_MM_S * px_per_mm / fs
        reach = int(area.width() / 2 / sample_px)
        rows = context.beats.between(sample - reach, sample + reach)
        samples, middle = context.beats.sample[rows], QRectF(area).center().x()
        places = (middle + (samples - sample) * sample_px).tolist()

        ecg_paper.draw_paper(painter, QRectF(area), px_per_mm, QPointF(round(middle), area.top()))
        half = _HIGHLIGHT_S * fs * sample_px
        band = QRectF(middle - half, 2, 2 * half, area.bottom() - 1)
        painter.fillRect(band, faded(theme.accent, 0.14))
        source = WaveSource.of(context)
        paint = partial(_paint_leads, source, sample - reach, samples, px_per_mm, theme)
        self._pictures.draw(painter, area, "context", sample, paint)

        painter.setFont(scaled_font(self.font(), bold=True))
        labels = zip(places, context.beats.symbol[rows], context.beats.group[rows], strict=True)
        for at, (x, symbol, group) in zip(samples, labels, strict=True):
            painter.setPen(theme.accent if at == sample else theme.groups[group])
            painter.drawText(
                QRectF(x - 15, 2, 30, _TEXT_PX), _CENTRED, "?" if at == sample else symbol
            )
        painter.setFont(scaled_font(self.font(), 0.85))
        painter.setPen(theme.muted)
        for left, right, rr in zip(places, places[1:], np.diff(samples), strict=False):
            if right - left > 24:
                between = QRectF(left, area.bottom(), right - left, _TEXT_PX)
                painter.drawText(between, _CENTRED, f"{1000 * rr / fs:.0f}")

    def _paint_rhythm(self, painter: QPainter, area: QRect, sample: int) -> None:
        start = sample - round(area.width() / 2 / GLIMPSE_PX_S * self.context.recording.fs)
        source, theme = WaveSource.of(self.context), current_theme()
        paint = partial(paint_glimpse, source, start, (sample, sample), theme)
        self._pictures.draw(painter, area, "rhythm", sample, paint)

    def _paint_comparison(self, painter: QPainter, area: QRect, sample: int) -> None:
        context, theme = self.context, current_theme()
        source, usual = WaveSource.of(context), context.display.usual_beat

        def paint(painter: QPainter, size: QSize) -> None:
            wave, usual_wave = source.beats([sample]), usual(sample, *SHAPE_WINDOW_S)
            behind = wave if usual_wave is None else usual_wave[None, list(source.leads)]
            scales = source.scales(np.concatenate([wave, behind]))
            scales.draw(painter, size, behind, QPen(faded(theme.muted, 0.4), 3.5))
            scales.draw(painter, size, wave, QPen(theme.trace, 1.3))

        self._pictures.draw(painter, area, "comparison", sample, paint)
        source.name_lanes(painter, area, theme.muted)
        above = QRect(area.left() - 8, 2, area.width() + 12, _TEXT_PX)
        painter.drawText(above, _CENTRED, "Over the usual beat (grey)")


def _paint_leads(
    source: WaveSource,
    start: int,
    beats: np.ndarray,
    px_per_mm: float,
    theme: Theme,
    painter: QPainter,
    size: QSize,
) -> None:
    recording = source.signal.recording
    sample_px = ecg_paper.STANDARD_SPEED_MM_S * px_per_mm / recording.fs
    signal = source.signal.read(start, start + int(size.width() / sample_px))[list(source.leads)]
    lane_px = size.height() / len(signal)
    height_mv = typical_height_mv(signal, beats - start, recording.fs)
    gain = fitting_gain(height_mv, lane_px / px_per_mm, ecg_paper.STANDARD_GAIN_MM_MV)
    middle, half = signal.shape[1] // 2, round(_HIGHLIGHT_S * recording.fs)
    asked = slice(max(middle - half, 0), middle + half)
    painter.setFont(scaled_font(painter.font(), 0.8))
    for number, (lead, trace) in enumerate(zip(source.leads, signal, strict=True)):
        middle_mv = np.quantile(np.nan_to_num(trace), [0.01, 0.99]).mean()
        painter.setPen(QPen(theme.trace, 1))
        y = (number + 0.5) * lane_px - (trace - middle_mv) * gain * px_per_mm
        y += _shift_into_sight(y[asked], size.height())
        draw_curve(painter, 0, sample_px, np.clip(y, -1, size.height() + 1))
        painter.setPen(theme.muted)
        painter.drawText(QPointF(3, number * lane_px + 12), recording.leads[lead])
    corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
    painter.drawText(QRect(0, 0, size.width() - 3, size.height()), corner, f"{gain:g} mm/mV")


def _shift_into_sight(y: np.ndarray, height_px: int) -> float:
    """How far down to move a lead so that the points `y`, of the beat in question, are not cut."""
    least = _EDGE_PX - np.nanmin(y, initial=height_px)
    most = height_px - _EDGE_PX - np.nanmax(y, initial=0)
    return min(max(least, 0), most) if least <= most else (least + most) / 2
