"""The strip: some seconds of ECG on calibrated paper, with their labels."""

from dataclasses import replace

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import (
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from ecgviewer.core.spans import WITHOUT_BEATS
from ecgviewer.findings.episodes.episode import Episode, EpisodeKind, Episodes
from ecgviewer.findings.rhythms.bands import Band
from ecgviewer.ui.look import ecg_paper
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.strip_scale import (
    ZOOMS_PX_MM,
    StripScale,
)
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.beats_read import InSight
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip import bands, margins, wave_marks
from ecgviewer.ui.strip.calipers import Calipers, draw_calipers
from ecgviewer.ui.strip.geometry import CLOCK_PX, StripGeometry
from ecgviewer.ui.strip.gestures import Gestures
from ecgviewer.ui.strip.paper_picture import PaperPicture
from ecgviewer.ui.strip.wave_marks import WaveMarks
from ecgviewer.ui.widgets.controls import WHEEL_NOTCH, WheelSteps

STRIP_KEYS = (
    ("Click, Ctrl+click, Shift+click", "Select a beat, several beats, or a run of them"),
    ("Drag on the paper", "Select a range of time"),
    ("Double-click between beats", "Insert a beat"),
    ("Right-click a P wave", "Add it as blocked, or remove it"),
    ("Drag a label", "Move that beat's mark"),
    ("Drag the edge of a rhythm", "Lengthen or shorten it"),
    ("Wheel, Ctrl+wheel", "Scroll; enlarge the paper"),
    ("Calipers: drag", "Measure; move a leg; carry both by a bar"),
    ("Calipers: arrows", "Move them (with Ctrl, ten times as far)"),
    ("Calipers: Shift+arrows", "Move the second leg"),
)

_SCROLL_PER_NOTCH = 0.1
_HIGHLIGHT_S = 0.12
#: It takes this share of their length to read some seconds of ECG.
_READING_SHARE = 0.15
#: The episodes that are named on the strip. The others show in the labels or as spans.
_NAMED_EPISODES = (
    EpisodeKind.AV_BLOCK_3,
    EpisodeKind.PAUSE,
    EpisodeKind.NO_CAPTURE,
    EpisodeKind.AV_BLOCK_2,
    EpisodeKind.ST_SHIFT,
    EpisodeKind.SUSTAINED_VT,
    EpisodeKind.VT,
    EpisodeKind.SVT,
    EpisodeKind.V_RUN,
    EpisodeKind.JUNCTIONAL,
    EpisodeKind.S_RUN,
    EpisodeKind.V_BIGEMINY,
    EpisodeKind.V_TRIGEMINY,
    EpisodeKind.S_BIGEMINY,
    EpisodeKind.S_TRIGEMINY,
)
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class Strip(QWidget):
    #: The signal could not be read.
    unreadable = Signal()
    scale_changed = Signal()
    first_painted = Signal()

    def __init__(self, context: ReviewContext, scale: StripScale) -> None:
        super().__init__()
        self.context = context
        self.scale = scale
        self._paper = PaperPicture(context)
        self._gestures = Gestures(self, context, lambda: self.measures)
        self._episodes: Episodes | None = None
        #: As they were last painted.
        self._bands: list[Band] = []
        #: None until the findings are in, and if the analysis did not look for waves.
        self.wave_marks: WaveMarks | None = None
        self._waves_shown = False
        self._zoom_notches = WheelSteps()
        self._painted = False
        self.setAccessibleName("ECG strip")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setMinimumSize(400, 170)
        context.display.changed.connect(self._fit_view)
        context.stepper.changed.connect(self._fit_view)
        context.reading.watch(self, self._being_read)
        context.findings_ready.connect(self._take_findings)
        for signal in (
            context.changed,
            context.selection.changed,
            context.viewport.moved,
            context.asked_changed,
        ):
            signal.connect(self._repaint_soon)

    @property
    def measures(self) -> StripGeometry:
        return StripGeometry(
            self.width(),
            self.height(),
            ecg_paper.whole_px_per_mm(self.scale.px_per_mm, self.devicePixelRatioF()),
            self.scale.speed_mm_s,
            self.context.recording.fs,
            len(self.context.display.leads),
            self.context.viewport.start,
            comparing=self.context.stepper.comparison is not None,
            naming_waves=self._waves_shown and self.wave_marks is not None,
            reaches_mm=self._paper.reaches_mm,
        )

    @property
    def calipers(self) -> Calipers | None:
        return self._gestures.calipers

    @property
    def gain_mm_mv(self) -> float:
        """The gain on screen, which may have been chosen automatically."""
        return self.scale.gain_mm_mv or self._paper.gain_mm_mv

    def set_scale(self, scale: StripScale) -> None:
        self.scale = scale
        self._fit_view()
        self.scale_changed.emit()

    def zoom(self, steps: int) -> None:
        """Enlarge or shrink paper and trace together."""
        size = min(max(self.scale.px_per_mm + steps, ZOOMS_PX_MM[0]), ZOOMS_PX_MM[-1])
        self.set_scale(replace(self.scale, px_per_mm=size))

    def show_waves(self, shown: bool) -> None:
        """Mark the onset and end of every wave, or only blocked P waves and pacing spikes."""
        self._waves_shown = shown
        self.update()

    def show_calipers(self, shown: bool) -> None:
        """Put the calipers on the interval that ends at the current beat, or put them away."""
        self._gestures.calipers = None
        if shown:
            measures, beats = self.measures, self.context.beats
            middle = self.context.selection.place
            legs = (middle - round(measures.fs / 2), middle + round(measures.fs / 2))
            index = beats.nearest(middle)
            if (
                index
                and measures.start <= beats.sample[index - 1] < beats.sample[index] < measures.stop
            ):
                legs = (int(beats.sample[index - 1]), int(beats.sample[index]))
            self._gestures.calipers = Calipers(*legs, measures.baseline(0), measures.baseline(0))
            self.setFocus()
        self.update()

    @property
    def caliper_reading(self) -> str:
        if not self.calipers:
            return ""
        px_per_mv = self.gain_mm_mv * self.measures.px_per_mm
        return self.calipers.reading(self.context.beats, self.context.recording.fs, px_per_mv)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, small, trouble = current_theme(), scaled_font(self.font(), 0.85), self._paper.trouble
        measures = self._paper.bring_up_to_date(
            self.measures, self.scale.gain_mm_mv, small, self.devicePixelRatioF()
        )
        if self._paper.trouble and not trouble:
            self.unreadable.emit()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._paper.picture)
            painter.setFont(small)
            caption_left = self._draw_caption(painter)
            for column in range(measures.columns):
                left = column * measures.column_width
                painter.save()
                painter.translate(left, 0)
                painter.setClipRect(0, 0, measures.column_width, measures.height)
                right = min(caption_left - left, measures.column_width)
                names = bands.draw_episodes(painter, measures, self._visible_episodes(), right)
                margins.draw_clock(painter, measures, self.context.clock, right, names)
                self._draw_column(painter, measures, column)
                painter.restore()
            if self._paper.trouble:
                painter.setFont(self.font())
                painter.setPen(theme.urgent)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect(), flags, self._paper.trouble)
            if self.hasFocus():
                painter.fillRect(0, 0, 3, self.height(), theme.accent)
        if not self._painted:
            self._painted = True
            self.first_painted.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_view()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._gestures.press(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._gestures.move(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._gestures.release()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._gestures.double_click(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        angle = event.angleDelta().x() or event.angleDelta().y()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom(self._zoom_notches.take(angle))
        else:
            start, stop = self.context.viewport.range
            self.context.viewport.move_to(
                start - angle / WHEEL_NOTCH * _SCROLL_PER_NOTCH * (stop - start)
            )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """While the calipers are shown, the arrows move them."""
        arrow = _ARROWS.get(Qt.Key(event.key()))
        if not self.calipers or not arrow:
            event.ignore()
            return
        pixels = 10 if event.modifiers() & Qt.KeyboardModifier.ControlModifier else 1
        step = max(round(pixels / self.measures.px_per_sample), 1)
        shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        change = self.calipers.opened if shifted else self.calipers.moved
        self._gestures.calipers = change(arrow[0] * step, arrow[1] * pixels)
        self.update()

    def _being_read(self) -> InSight | None:
        """The beats on the strip; None while it only shows the place of a tab's beat."""
        context, (start, stop) = self.context, self.context.viewport.range
        if self._paper.trouble or (
            not self.hasFocus() and context.selection.place == context.selection.current
        ):
            return None
        samples = context.beats.sample[context.beats.between(start, stop)]
        return InSight(samples, _READING_SHARE * (stop - start) / context.recording.fs)

    def _repaint_soon(self) -> None:
        self.update()

    def _take_findings(self) -> None:
        if findings := self.context.findings:
            before = self._visible_findings()
            self._episodes = findings.summary.episodes.of_kind(*_NAMED_EPISODES)
            self.wave_marks = WaveMarks.of(findings)
            moved = self.context.visible_bands() != self._bands
            if self._waves_shown or moved or self._visible_findings() != before:
                self.update()

    def _visible_findings(self) -> tuple[object, ...]:
        marks, visible = self.wave_marks, self.context.viewport.range
        return self._visible_episodes(), marks and marks.shown_between(*visible)

    def _visible_episodes(self) -> list[Episode]:
        (start, stop), episodes = self.context.viewport.range, self._episodes
        if not episodes:
            return []
        return list(episodes.take((episodes.start < stop) & (episodes.stop > start)))

    def _fit_view(self) -> None:
        """Keep the place that the reviewer is looking at where it is on the strip."""
        (start, stop), place, length = (
            self.context.viewport.range,
            self.context.selection.place,
            self.measures.length,
        )
        chosen = place in (self.context.selection.current, self.context.selection.point)
        at_beginning = start == 0 and (place < length or not chosen)
        first = 0 if at_beginning else place - (place - start) / (stop - start) * length
        self.context.viewport.move_to(first, length)
        self.update()

    def _draw_caption(self, painter: QPainter) -> float:
        """The scale and filters in force, at the foot; returns where the text begins."""
        theme = current_theme()
        speed, gain = self.scale.speed_mm_s, self.gain_mm_mv
        text = f"{speed:g} mm/s · {gain:g} mm/mV · {self.context.display.signal.filters.describe()}"
        standard = (speed, gain) == (ecg_paper.STANDARD_SPEED_MM_S, ecg_paper.STANDARD_GAIN_MM_MV)
        width = painter.fontMetrics().horizontalAdvance(text) + 12
        box = QRectF(self.width() - width, self.height() - CLOCK_PX, width, CLOCK_PX)
        painter.setPen(theme.muted if standard else theme.doubt)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        return box.left()

    def _draw_column(self, painter: QPainter, measures: StripGeometry, column: int) -> None:
        context, theme, beats = self.context, current_theme(), self.context.beats
        self._draw_selection(painter, measures)
        self._draw_marks(painter, measures)
        without_beats = [band.span for band in self._bands if band.span.kind in WITHOUT_BEATS]
        margins.draw_intervals(painter, measures, beats, without_beats)
        if other := context.stepper.comparison:
            margins.draw_comparison(painter, measures, other.beats, other.disagreements.samples)
        margins.draw_labels(
            painter, measures, self.font(), beats, context.selection.samples, context.asked_beat
        )
        if column:
            painter.fillRect(0, 0, 2, measures.height, theme.border)
        if self.calipers:
            draw_calipers(painter, measures, self.calipers, self.caliper_reading)

    def _draw_selection(self, painter: QPainter, measures: StripGeometry) -> None:
        context, half = self.context, _HIGHLIGHT_S * measures.fs
        if (
            context.selection.range
            and context.selection.range[0] < measures.stop
            and context.selection.range[1] > measures.start
        ):
            bands.draw_selection(painter, measures.band(*context.selection.range), 0.06)
        if (
            context.selection.current is not None
            and measures.start <= context.selection.current < measures.stop
        ):
            area = measures.band(context.selection.current - half, context.selection.current + half)
            bands.draw_selection(painter, area, 0.12)
        moved = self._gestures.moved
        point = moved[1] if moved else context.selection.point
        if point is not None and measures.start <= point < measures.stop:
            painter.setPen(QPen(current_theme().accent, 1))
            x = round(measures.x_of(point))
            painter.drawLine(x, 0, x, measures.bottom)

    def _draw_marks(self, painter: QPainter, measures: StripGeometry) -> None:
        context, resized = self.context, self._gestures.resized
        if marks := self.wave_marks:
            if measures.naming_waves:
                wave_marks.draw_boundaries(painter, measures, marks)
            wave_marks.draw_blocked_p_waves(painter, measures, marks)
            wave_marks.draw_spikes(painter, measures, marks)
        self._bands = context.visible_bands()
        for band in self._bands:
            span = resized[1] if resized and resized[0] == band.span else band.span
            bands.draw_band(painter, measures, band._replace(span=span))
        notes = context.study.notes
        flags = [
            (note.sample, f"{sign} {note.text}")
            for sign, some in (
                ("★", notes.bookmarks),
                ("✎", notes.diary),
                ("⚑", context.recording.events),
            )
            for note in some
            if measures.start <= note.sample < measures.stop
        ]
        bands.draw_notes(painter, measures, flags)
