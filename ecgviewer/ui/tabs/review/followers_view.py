"""What else an answer would change: other beats, or like stretches."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QSizePolicy, QWidget

from ecgviewer.adaptation.stretches import Stretch
from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import short_name
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.study.edits.rhythm_questions import RhythmQuestion, describe_stretches
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_grid import BeatGrid
from ecgviewer.ui.widgets.beat_waves import WaveSource, paint_glimpse
from ecgviewer.ui.widgets.controls import column
from ecgviewer.ui.widgets.pictures import Pictures
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted
from ecgviewer.ui.widgets.tile_grid import TileGrid

Samples = NDArray[np.int64]

_NO_BEATS: Samples = np.empty(0, np.int64)
_BEATS_SHOWN = 8
_CAPTION_PX = 14
_LEAD_IN_S = 2
_AFTER_A_LOOK = " after a second look"


class FollowersView(QWidget):
    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        self.heading = FittedLabel("heading")
        self.beats = BeatGrid(context, "Beats that would change", timing=True, read=False)
        self.beats.most = _BEATS_SHOWN
        self.stretches = StretchGrid(context)
        self.stretches.placeholder = "Like stretches are asked about in turn."
        self.setLayout(column(self.heading, (self.beats, 1), (self.stretches, 1), spacing=4))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        #: Counts the requests, so that one which is overtaken shows nothing.
        self._request = 0
        #: What the beats on show were worked out from.
        self._source: object = None
        self.clear()

    def clear(self) -> None:
        self._source = None
        self._show_beats("", _NO_BEATS, "")

    def show_for_beat(self, sample: int, symbols: tuple[str | None, ...]) -> None:
        """Count what each of these answers would change, and show the beats of the largest."""
        if (source := (self.context.beats, sample, symbols)) == self._source:
            return
        self._request, self._source = self._request + 1, source
        guide = self.context.study.guide

        def work() -> dict[str | None, Samples]:
            return {symbol: guide.would_change(sample, symbol) for symbol in symbols}

        self.context.compute(self, work, partial(self._take, self._request))

    def show_for_stretch(self, question: RhythmQuestion, rhythm: Rhythm | None, name: str) -> None:
        self._request, self._source = self._request + 1, None
        held = question.held(rhythm)
        followers = held or question.followers(rhythm)
        if followers:
            alike = describe_stretches(followers, self.context.recording.fs)
            self.heading.set_text(f"{alike} would follow “{name}”{_AFTER_A_LOOK * bool(held)}")
        else:
            self.heading.set_text(f"“{name}” decides this stretch alone")
        self.stretches.show_stretches(followers)
        self.beats.hide()
        self.stretches.show()

    def _take(self, request: int, changes: dict[str | None, Samples]) -> None:
        if request != self._request:
            return
        ranked = sorted(changes.items(), key=lambda each: -len(each[1]))
        names = [short_name(symbol) if symbol else "“Not a beat”" for symbol, _ in ranked]
        most = ranked[0][1]
        if not len(most):
            text = f"{' or '.join(names)} would change no other beat"
            self._show_beats(text, most, "Point at another answer to see what it would change.")
            return
        text = f"{names[0]} would change {counted(len(most), 'other beat')}"
        for name, (_, samples) in zip(names[1:], ranked[1:], strict=True):
            text += f"; {name} would change {f'{len(samples):,}' if len(samples) else 'none'}"
        self._show_beats(text, most, "")

    def _show_beats(self, heading: str, samples: Samples, placeholder: str) -> None:
        self._request += 1
        self.heading.set_text(heading)
        if placeholder != self.beats.placeholder or not np.array_equal(samples, self.beats.samples):
            self.beats.placeholder = placeholder
            self.beats.show_beats(samples)
        self.stretches.hide()
        self.beats.show()


class StretchGrid(TileGrid):
    """The onset of each stretch. Picking one moves the strip there, and leaves the selection."""

    def __init__(self, context: ReviewContext) -> None:
        super().__init__("Stretches that would follow", QSize(300, 58))
        self.context = context
        self.stretches: tuple[Stretch, ...] = ()
        self._pictures = Pictures(context, self.viewport(), keep=40)
        self.setMinimumWidth(0)

    def show_stretches(self, stretches: tuple[Stretch, ...]) -> None:
        self.stretches = stretches
        self.set_count(len(stretches))
        self.set_current(0)

    def is_picked(self, index: int) -> bool:
        return False

    def pick(self, indices: NDArray[np.intp], *, toggle: bool) -> None:
        viewport = self.context.viewport
        viewport.move_to(self.stretches[self.current].start - viewport.length / 4)

    def paint_tile(self, painter: QPainter, index: int, area: QRect) -> None:
        context, theme, stretch = self.context, current_theme(), self.stretches[index]
        extent, fs = (stretch.start, stretch.stop), context.recording.fs
        painter.setFont(scaled_font(self.font(), 0.8))
        painter.setPen(theme.muted)
        length = format_duration((stretch.stop - stretch.start) / fs)
        painter.drawText(
            area, Qt.AlignmentFlag.AlignLeft, f"{context.clock(stretch.start)} · {length}"
        )
        start = stretch.start - round(_LEAD_IN_S * fs)
        paint = partial(paint_glimpse, WaveSource.of(context), start, extent, theme)
        self._pictures.draw(painter, area.adjusted(0, _CAPTION_PX, 0, 0), extent, None, paint)
