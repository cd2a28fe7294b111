"""The selected beat over the patient's usual one, and what the model thinks of it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from ecgviewer.core.beats import SAME_BEAT_S, Beats, Origin
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.labels import BEAT_NAMES, GROUP_NAMES, Group, short_name
from ecgviewer.core.rhythms import BLOCKS, VENTRICULAR_RHYTHMS, Rhythm
from ecgviewer.findings.words.wording import in_a_sentence
from ecgviewer.ui.look.beat_kinds import BeatKind, kind_of
from ecgviewer.ui.look.drawing import BROAD, Curve, draw_curve, scaled_font
from ecgviewer.ui.look.theme import current_theme, draw_sign
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.state.stepper import Comparison
from ecgviewer.ui.strip.beat_measures import describe_measures
from ecgviewer.ui.widgets.controls import tool_button
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import counted, percent, plain_tooltip

_WIDTH_PX = (272, 360)
_PAD_PX = 10
_NAME_PX = 40
_BAR_PX = 5
_LEGEND = "grey: usual"
_BEFORE_S = 0.3
_AFTER_S = 0.5
_MOST_LEADS = 3
_LEAST_LANE_PX = 36
_RECENT_INTERVALS = 8
#: Less than this may be no more than the rounding of the stored probabilities.
_LEAST_NO_BEAT = 0.05
_NOT_PREMATURE = (*VENTRICULAR_RHYTHMS, Rhythm.COMPLETE_BLOCK)
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Inspector(Panel):
    def __init__(self, context: ReviewContext, commands: Mapping[str, QAction]) -> None:
        """`commands` become a row of buttons, each showing its key in that mapping."""
        super().__init__(context)
        self.buttons = _button_row(commands)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(_PAD_PX, 0, _PAD_PX, 4)
        layout.addStretch()
        layout.addWidget(self.buttons)
        self.title = ""
        #: Time and interval, then who or what gave the label.
        self.details: list[str] = []
        #: PR, QRS and QT.
        self.measures = ""
        self._kind = BeatKind.N
        self._probabilities = np.zeros(len(Group))
        self._wave: NDArray[np.float32] | None = None
        self._usual: NDArray[np.float32] | None = None
        #: The last beat that was read, after its sample and its signal.
        self._read: tuple[object, NDArray[np.float32]] | None = None
        self.setMinimumWidth(_WIDTH_PX[0])
        self.setMaximumWidth(_WIDTH_PX[1])
        self.setAccessibleName("Beat inspector")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        context.selection.changed.connect(self.invalidate)
        context.stepper.changed.connect(self.invalidate)
        context.findings_ready.connect(self._follow_findings)

    def refresh(self) -> None:
        context, beats = self.context, self.context.beats
        index = (
            None if context.selection.current is None else beats.nearest(context.selection.current)
        )
        self._wave, self.measures = None, ""
        if index is None:
            self.title, self.details = "No beat selected", [self._hint()]
        else:
            symbol = str(beats.symbol[index])
            self._kind, name = kind_of(symbol), self._name_of(symbol, int(beats.sample[index]))
            self.title = name if short_name(symbol) == name else f"{symbol}  {name}"
            self.measures = self._measured(int(beats.sample[index]))
            self.details = [self._timing(index), *self._provenance(index)]
            self._probabilities = _shares(beats, index)
            self._read_waves(int(beats.sample[index]))
        self.buttons.setVisible(index is not None)
        lines = list(filter(None, [self.title, self.measures, *self.details]))
        self.setToolTip(plain_tooltip("\n".join(lines)))
        self.setAccessibleDescription(". ".join(lines))
        self.update()

    @property
    def opinion(self) -> list[tuple[str, QColor, float]]:
        """The caption, colour and probability of all that the beat may be, the likeliest first."""
        theme, shares = current_theme(), self._probabilities.tolist()
        # The model has one figure for paced and unknown beats, and nearly all are paced.
        kinds = [*map(BeatKind, Group)][:-1]
        kinds.append(BeatKind.Q if self._kind == BeatKind.Q else BeatKind.PACED)
        parts = [(kind.caption, theme.groups[kind], shares[n]) for n, kind in enumerate(kinds)]
        if any(shares) and 1 - sum(shares) > _LEAST_NO_BEAT:
            parts.append(("✕ No beat", theme.muted, 1 - sum(shares)))
        return sorted(parts, key=lambda part: -part[2])

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        area = QRectF(self.rect()).adjusted(_PAD_PX, 4, -_PAD_PX, -4)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.surface)
            painter.fillRect(0, 0, 1, self.height(), theme.border)
            painter.setFont(scaled_font(self.font(), bold=True))
            if self._wave is None:
                painter.setPen(theme.muted)
                painter.setFont(self.font())
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(area, flags, "\n\n".join([self.title, *self.details]))
                return
            if painter.fontMetrics().horizontalAdvance(self.title) > area.width() - 16:
                painter.setFont(scaled_font(self.font(), 0.85, bold=True))
            draw_sign(painter, self._kind, area.topLeft() + QPointF(5, 10), 5)
            painter.setPen(theme.text)
            _draw_line(
                painter, QRectF(area.left() + 16, area.top(), area.width() - 16, 20), self.title
            )
            painter.setFont(scaled_font(self.font(), 0.88))
            line_px = painter.fontMetrics().height() + 1
            lines = [self.measures, *self.details]
            for row, line in enumerate(lines):
                painter.setPen(theme.muted if row else theme.text)
                _draw_line(
                    painter,
                    QRectF(area.left(), area.top() + 21 + row * line_px, area.width(), line_px),
                    line,
                )
            area.setTop(area.top() + 23 + max(len(lines), 3) * line_px)
            area.setBottom(self.height() - self.buttons.height() - 7)
            self._draw_waves(painter, area.adjusted(0, 0, 0, -line_px - _BAR_PX - 3), self._wave)
            self._draw_opinion(
                painter, area.adjusted(0, area.height() - line_px - _BAR_PX - 1, 0, 0)
            )

    def _name_of(self, symbol: str, sample: int) -> str:
        """A V beat of a ventricular rhythm, or an escape in complete block, is not premature."""
        findings = self.context.findings
        if symbol == "V" and findings and findings.rhythms.at(sample) in _NOT_PREMATURE:
            return GROUP_NAMES[Group.V]
        return BEAT_NAMES[symbol]

    def _measured(self, sample: int) -> str:
        findings = self.context.findings
        return describe_measures(findings, sample) if findings else ""

    def _follow_findings(self) -> None:
        current = self.context.selection.current
        if current is None or (index := self.context.beats.nearest(current)) is None:
            return
        name = self._name_of(str(self.context.beats.symbol[index]), current)
        lines = [self._measured(current), self._timing(index)]
        if lines != [self.measures, *self.details[:1]] or not self.title.endswith(name):
            self.invalidate()

    def _hint(self) -> str:
        if self.context.selection.range:
            return "Right-click to mark this range as a rhythm or as unreadable."
        if self.context.selection.point is not None:
            return (
                "I inserts a beat here.\nShift+P adds a blocked P wave.\nShift+X removes a P wave."
            )
        return "Click a beat, or press → or ←." if len(self.context.beats) else ""

    def _timing(self, index: int) -> str:
        context = self.context
        recent = context.beats.sample[max(index - _RECENT_INTERVALS - 1, 0) : index + 1]
        intervals_ms = 1000 * np.diff(recent) / context.recording.fs
        text = context.clock(recent[-1])
        findings = context.findings
        if not len(intervals_ms) or (
            findings and findings.marked.left_out.overlap(recent[-2:-1], recent[-1:]).any()
        ):
            return text
        text += f" · RR {intervals_ms[-1]:,.0f} ms"
        if len(intervals_ms) > 2:
            change = intervals_ms[-1] / np.median(intervals_ms[:-1]) - 1
            if 0.1 <= abs(change) < 2:
                text += f" · {abs(change):.0%} {'late' if change > 0 else 'early'}"
        return text

    def _provenance(self, index: int) -> list[str]:
        context, beats = self.context, self.context.beats
        origin = Origin(int(beats.origin[index]))
        decision = context.study.decision(int(beats.sample[index]))
        if origin == Origin.IMPORTED:
            lines = ["Imported from an annotation file"]
        elif decision:
            by = "Labelled with its template by" if origin == Origin.TEMPLATE else "Decided by"
            lines = [f"{by} {decision.reviewer}, {decision.time.astimezone():%d %b %H:%M}"]
        else:
            how = "Follows your answers" if origin == Origin.FOLLOWED else "Model's label"
            doubt = ": doubtful" if beats.doubtful[index] else ""
            lines = [f"{how}, {percent(beats.confidence[index])} sure{doubt}"]
        if len(context.selection.samples) > 1:
            lines.append(f"One of {counted(len(context.selection.samples), 'selected beat')}")
        elif context.stepper.comparison:
            lines.append(self._other_opinion(context.stepper.comparison, int(beats.sample[index])))
        elif reason := context.study.reason(int(beats.sample[index])):
            rhythm, alone = reason
            name = "AV block" if rhythm in BLOCKS else rhythm.label
            name = rhythm.short_label if rhythm.short_label.isupper() else in_a_sentence(name)
            lines.append(f"In {name}; by itself it looks {short_name(alone)}")
        elif decision and decision.model_symbol:
            sure = percent(decision.model_confidence)
            lines.append(f"The model had said {short_name(decision.model_symbol)}, {sure} sure")
        return lines

    def _other_opinion(self, comparison: Comparison, sample: int) -> str:
        other, reach = comparison.beats, SAME_BEAT_S * self.context.recording.fs
        index = other.nearest(sample)
        if index is None or abs(other.sample[index] - sample) > reach:
            return f"No beat here for {comparison.name}"
        return f"{short_name(other.symbol[index])} according to {comparison.name}"

    def _read_waves(self, sample: int) -> None:
        display = self.context.display
        try:
            if not self._read or self._read[0] != (sample, display.signal):
                wave = display.signal.beats([sample], _BEFORE_S, _AFTER_S)[0]
                self._read = (sample, display.signal), wave
            self._usual = display.usual_beat(sample, _BEFORE_S, _AFTER_S)
            self._wave = self._read[1]
        except EcgViewerError as error:
            self.details.append(str(error))

    def _draw_waves(self, painter: QPainter, area: QRectF, wave: NDArray[np.float32]) -> None:
        theme, legend_px = current_theme(), painter.fontMetrics().height()
        colour = theme.trace if self._kind == BeatKind.N else theme.groups[self._kind]
        leads = self.context.display.leads[
            : min(max(int(area.height() // _LEAST_LANE_PX), 1), _MOST_LEADS)
        ]
        area = area.adjusted(_NAME_PX, 0, 0, 0)
        lane_px, step = area.height() / len(leads), area.width() / wave.shape[1]
        usual = wave if self._usual is None else self._usual
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for row, lead in enumerate(leads):
            lane = QRectF(area.left(), area.top() + row * lane_px, area.width(), lane_px - 4)
            pair = np.stack([usual[lead], wave[lead]])
            low, high = np.nan_to_num(pair).min(), np.nan_to_num(pair).max()
            px_per_mv = min(lane.height(), lane.width()) / max(high - low, 0.5)
            y = lane.center().y() - (pair - (low + high) / 2) * px_per_mv
            baseline = float(np.nan_to_num(y[0, 0], nan=lane.center().y()))
            painter.setPen(theme.muted)
            name = QRectF(lane.left() - _NAME_PX, baseline - legend_px / 2, _NAME_PX - 3, legend_px)
            _draw_line(painter, name, self.context.recording.leads[lead])
            painter.setPen(QPen(theme.border, 0))
            Curve(lane.left(), step, y[0]).draw(painter, BROAD)
            painter.setPen(QPen(colour, 0))
            draw_curve(painter, lane.left(), step, y[1], heavy=True)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _draw_opinion(self, painter: QPainter, area: QRectF) -> None:
        """A bar shared out by the model's probabilities, with the likeliest groups named."""
        theme, line = current_theme(), area.adjusted(0, _BAR_PX + 1, 0, 0)
        painter.setPen(theme.muted)
        painter.drawText(line, _RIGHT, _LEGEND)
        line.setRight(line.right() - painter.fontMetrics().horizontalAdvance(_LEGEND) - 4)
        if not self._probabilities.any():
            _draw_line(painter, line, "Not judged by the model")
        bar = QRectF(area.left(), area.top(), 0, _BAR_PX)
        for caption, colour, share in self.opinion:
            bar = QRectF(bar.right(), bar.top(), area.width() * share, _BAR_PX)
            painter.fillRect(bar, colour)
            text = f"{caption} {percent(share)}"
            width = painter.fontMetrics().horizontalAdvance(text)
            if share >= 0.01 and width <= line.width():
                painter.setPen(colour)
                painter.drawText(line, _LEFT, text)
                line.setLeft(line.left() + width + 8)


def _shares(beats: Beats, index: int) -> NDArray[np.float64]:
    """Each group's probability. They fall short of 1 by the chance that it is no beat at all."""
    if_a_beat = beats.probabilities[index].astype(float)
    own = if_a_beat[beats.group[index]]
    return if_a_beat * min(float(beats.confidence[index]) / own, 1) if own else if_a_beat


def _button_row(commands: Mapping[str, QAction]) -> QWidget:
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    for sign, action in commands.items():
        button = tool_button(sign, action.toolTip())
        button.setAccessibleName(action.iconText())
        button.setProperty("key", True)
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        button.clicked.connect(action.trigger)
        layout.addWidget(button, 2 if len(sign) > 1 else 1)
    return row


def _draw_line(painter: QPainter, box: QRectF, text: str) -> None:
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, _LEFT | Qt.TextFlag.TextSingleLine, fitted)
