"""The Trends tab: intervals and ST through the recording, and the beats they are measured on."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QStackedWidget, QWidget

from ecgviewer.core.median_beats import Mark
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.drawn_beat import DrawnBeat
from ecgviewer.findings.trends.phrases import beat_lines, corrections_text
from ecgviewer.findings.trends.shown_lead import telling_lead
from ecgviewer.ui.charts.chart import ZOOM_KEYS
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.episodes.thresholds_dialog import ask_thresholds
from ecgviewer.ui.tabs.trends.beat_view import BeatView, UsualBeatView
from ecgviewer.ui.tabs.trends.chart_stack import ChartStack
from ecgviewer.ui.widgets.controls import STRETCH, button, column, fill, named, plain_key, row
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel, plain_label

_Key = Qt.Key
_SIDEWAYS = {_Key.Key_Left: -1, _Key.Key_Right: 1}
_UPWARDS = {_Key.Key_Up: -1, _Key.Key_Down: 1}
_ZOOMS = {"]": 2.0, "[": 0.5}
#: With Shift, an arrow key takes so many steps.
_STRIDE = 5
_CONTROLS_PX = 132
_NOT_LOOKED_FOR = (
    "PR, QRS, QT and ST were not looked for: an earlier version analysed this recording.\n"
    "Update the analysis to measure them. All your decisions are kept."
)
_HINT = "Drag a mark on the usual beat to correct it on every beat."
_MOVING_HINT = "Left and Right move the mark. Enter keeps it, and Esc puts it back."


class _Shown(NamedTuple):
    snapshot: Snapshot
    usual: DrawnBeat | None = None
    here: DrawnBeat | None = None


class TrendsTab(Panel):
    KEYS = (
        (
            "Left, Right",
            "Go 15 s back or on, or move the chosen mark; with Shift, five times as far",
        ),
        ("Up, Down", "Show another lead"),
        ("M", "Choose the next mark of the usual beat"),
        ("Enter; Esc", "Keep the moved mark; put it back"),
        ("U", "Show the usual beat's time on the strip"),
        ("T", "Thresholds"),
        *ZOOM_KEYS,
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.shown: _Shown | None = None
        self._window: int | None = None
        #: Until the reviewer picks a lead, that of the ST episode on the strip is shown.
        self._lead_picked = False
        self.stack = ChartStack(context)
        self.usual, self.here = UsualBeatView(), BeatView("Median beat at the strip's time")
        self.titles = [FittedLabel(), FittedLabel()]
        self.figures = [[FittedLabel() for _ in range(3)] for _ in range(2)]
        self.lead = named(QComboBox(), "Lead", "The lead of the beats and of ST (Up, Down)")
        self.lead.addItems(context.recording.leads)
        self.lead.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.choose = button(
            "M  Move a mark", "Choose a mark for the arrow keys", self._choose_mark
        )
        self.reset = button("Reset marks", "Put the marks back where they were found", self._reset)
        self.thresholds = button(
            "T  Thresholds…", "What is flagged", partial(ask_thresholds, context, self)
        )
        self.hint = plain_label(_HINT, "muted", wrap=True)
        self.hint.setFixedWidth(_CONTROLS_PX)
        self.hint.setMinimumHeight(1)
        self.absent = plain_label(role="muted", wrap=True)
        self.absent.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for label in (self.hint, *self.figures[0], *self.figures[1]):
            label.setFont(scaled_font(self.font(), 0.9))

        beats = (
            (column(title, (view, 1), *lines, spacing=1), 2)
            for title, view, lines in zip(
                self.titles, (self.usual, self.here), self.figures, strict=True
            )
        )
        controls = column(
            self.lead, self.choose, self.reset, self.thresholds, self.hint, STRETCH, spacing=4
        )
        self._pages, measured = QStackedWidget(), QWidget()
        measured.setLayout(row((self.stack, 6), *beats, controls))
        self._pages.addWidget(measured)
        self._pages.addWidget(self.absent)
        fill(self, row(self._pages))
        self.setFocusProxy(self.usual)
        self.usual.mark_moved.connect(self._move_mark)
        self.usual.choice_changed.connect(self._show_hint)
        self.lead.activated.connect(self._pick_lead)
        context.viewport.moved.connect(self._follow_strip)
        context.selection.changed.connect(self._follow_strip)

    def refresh(self) -> None:
        snapshot, place = self.context.study.snapshot(), self.context.selection.place
        self.context.compute(self, partial(_worked_out, snapshot, place, self.shown), self._take)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, moving = plain_key(event), self.usual.chosen is not None
        # An arrow key may be held down, which `plain_key` leaves out.
        if step := _SIDEWAYS.get(_Key(event.key())):
            far = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            (self.usual.nudge if moving else self._step)(step * (_STRIDE if far else 1))
        elif key in _UPWARDS:
            self._pick_lead((self.lead.currentIndex() + _UPWARDS[key]) % self.lead.count())
        elif factor := _ZOOMS.get(event.text()):
            self.stack.st.zoom(factor, self.stack.st.at_strip)
        elif key in (_Key.Key_Return, _Key.Key_Escape) and moving:
            self.usual.let_go(keep=key == _Key.Key_Return)
        elif key == _Key.Key_M:
            self._choose_mark()
        elif key == _Key.Key_U and self.shown and self.shown.usual:
            self.context.selection.go_to(self.shown.usual.sample)
        elif key == _Key.Key_T:
            self.thresholds.click()
        else:
            event.ignore()

    def _take(self, shown: _Shown) -> None:
        before, self.shown = self.shown, shown
        snapshot, lead = shown.snapshot, self.lead.currentText()
        self._show_page(measured=snapshot.trends is not None)
        if shown.here is None:
            analysed = snapshot.method is not None
            self.absent.setText(
                _NOT_LOOKED_FOR if analysed else "The recording has not been analysed yet."
            )
            return
        self._window = shown.here.window
        if not self._lead_picked:
            self.lead.setCurrentText(
                _telling_lead(snapshot, shown.here.sample, before is None) or lead
            )
        if before is None or before.snapshot is not snapshot or lead != self.lead.currentText():
            self.stack.show_trends(snapshot, self.lead.currentText())
        self._show_beats()
        self._follow_strip()

    def _show_page(self, *, measured: bool) -> None:
        had_focus = self.isAncestorOf(self.window().focusWidget())
        self._pages.setCurrentIndex(0 if measured else 1)
        if self.focusProxy() is not (proxy := self.usual if measured else self.absent):
            self.setFocusProxy(proxy)
            if had_focus:
                self.setFocus()

    def _show_beats(self) -> None:
        assert self.shown
        snapshot, usual, here = self.shown
        trends, lead, clock = snapshot.trends, self.lead.currentText(), self.context.clock
        assert trends and here
        pair = [beat for beat in (usual, here) if beat]
        for number, (view, beat) in enumerate(((self.usual, usual), (self.here, here))):
            lines = beat_lines(trends, lead, beat.window) if beat else ["No beat could be measured"]
            view.show_beat(beat, pair, lead, lines[0])
            title = ("Usual beat", "Here")[number] + (f" · {clock(beat.sample)}" if beat else "")
            if beat and view.beat:
                title += f" · {trends.rate_bpm[beat.window]:.0f} bpm"
            self.titles[number].set_text(title)
            for label, line in zip(
                self.figures[number], lines if view.beat else [""] * 3, strict=True
            ):
                label.set_text(line)
        self.choose.setEnabled(self.usual.beat is not None)
        self.reset.setEnabled(snapshot.usual_marks is not None)
        self._show_hint()

    def _show_hint(self) -> None:
        figures = self.shown.snapshot.summary.trend_figures if self.shown else None
        moved = figures and corrections_text(figures)
        at_rest = f"Corrected on every beat: {moved}." if moved else _HINT * bool(self.usual.beat)
        self.hint.setText(at_rest if self.usual.chosen is None else _MOVING_HINT)

    def _follow_strip(self) -> None:
        trends = self.shown.snapshot.trends if self.shown else None
        if trends and trends.window_at(self.context.selection.place) != self._window:
            self.invalidate()

    def _step(self, windows: int) -> None:
        if trends := self.shown and self.shown.snapshot.trends:
            window = trends.window_at(self.context.selection.place) + windows
            self.context.selection.go_to(
                trends.middle_of(min(max(window, 0), len(trends.edges) - 2))
            )

    def _pick_lead(self, index: int) -> None:
        self._lead_picked = True
        self.lead.setCurrentIndex(index)
        if self.shown and self.shown.here:
            self.stack.show_trends(self.shown.snapshot, self.lead.currentText())
            self._show_beats()

    def _choose_mark(self) -> None:
        self.usual.setFocus()
        self.usual.choose_next()

    def _move_mark(self, mark: Mark, to_s: float) -> None:
        if not self.context.closed:
            self.context.editor.run(partial(self.context.study.usual_beat.move_mark, mark, to_s))

    def _reset(self) -> None:
        self.usual.let_go(keep=False)
        self.context.editor.run(self.context.study.usual_beat.reset_marks)


def _worked_out(snapshot: Snapshot, place: int, before: _Shown | None) -> _Shown:
    if (trends := snapshot.trends) is None:
        return _Shown(snapshot)
    _ = snapshot.summary.trend_figures  # in this thread, so that it is free to read
    usual = before.usual if before and before.snapshot is snapshot else None
    if usual is None and trends.st.usual is not None:
        usual = DrawnBeat.of(trends, snapshot.recording, trends.st.usual)
    return _Shown(
        snapshot, usual, DrawnBeat.of(trends, snapshot.recording, trends.window_at(place))
    )


def _telling_lead(snapshot: Snapshot, sample: int, at_first: bool) -> str | None:
    """The lead of the ST episode at `sample`; failing that, `at_first`, the recording's own."""
    shifts = snapshot.episodes.accepted.of_kind(EpisodeKind.ST_SHIFT)
    if episode := shifts.take((shifts.start <= sample) & (shifts.stop > sample)).deepest:
        return episode.lead
    return telling_lead(snapshot) if at_first else None
