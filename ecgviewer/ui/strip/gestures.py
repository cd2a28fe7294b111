"""What the mouse does on the strip. A gesture is one edit, made when the button is let go."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from ecgviewer.core.spans import Span
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.calipers import Calipers
from ecgviewer.ui.strip.geometry import StripGeometry

_GRAB_PX = 6
_DRAG_PX = 5
_LABEL_REACH_PX = 15
_BEAT_REACH_S = 0.12


class Gestures:
    def __init__(
        self, strip: QWidget, context: ReviewContext, measures: Callable[[], StripGeometry]
    ) -> None:
        self._strip, self._context, self._measures = strip, context, measures
        #: None while they are put away.
        self.calipers: Calipers | None = None
        #: A span or a beat's mark while it is being dragged: the old and the new.
        self.resized: tuple[Span, Span] | None = None
        self.moved: tuple[int, int] | None = None
        self._on_drag: Callable[[int, float], None] | None = None
        self._on_click: Callable[[], None] | None = None
        self._pressed_at = QPointF()
        self._column = 0

    def press(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position()
        sample, y = self._locate(event.position())
        self._on_click = self._on_drag = None
        if event.button() == Qt.MouseButton.MiddleButton:
            self._on_drag = lambda to, _: self._context.viewport.move_to(
                self._context.viewport.start + sample - to
            )
        elif event.button() == Qt.MouseButton.RightButton:
            self._point_for_menu(sample, y)
        elif self.calipers and y > self._measures().top:
            self._on_drag = self._caliper_drag(self.calipers, sample, y)
        else:
            modifiers = event.modifiers()
            self._on_click = lambda: self._click(sample, y, modifiers)
            self._on_drag = self._drag(sample, y)

    def move(self, event: QMouseEvent) -> None:
        if self._on_drag is None or not event.buttons():
            self._strip.setCursor(self._cursor_for(*self._locate(event.position())))
        elif not self._on_click or (
            (event.position() - self._pressed_at).manhattanLength() > _DRAG_PX
        ):
            self._on_click = None
            self._on_drag(*self._locate(event.position(), self._column))
            self._strip.update()

    def release(self) -> None:
        context, resized, moved, on_click = self._context, self.resized, self.moved, self._on_click
        self.resized = self.moved = self._on_drag = self._on_click = None
        if on_click:
            on_click()
        elif resized:
            old, new = resized
            context.edit_marks(lambda: context.study.rhythm.resize(old, new.start, new.stop))
        elif moved:
            context.editor.move_beat(*moved)
        self._strip.update()

    def double_click(self, event: QMouseEvent) -> None:
        sample, y = self._locate(event.position())
        free = self._beat_at(sample, y) is None and not self.calipers
        if event.button() == Qt.MouseButton.LeftButton and free and not event.modifiers():
            self._context.editor.insert_beat(sample)
        else:
            self.press(event)

    def _locate(self, position: QPointF, column: int | None = None) -> tuple[int, float]:
        measures = self._measures()
        self._column = measures.column_at(position) if column is None else column
        sample = measures.sample_at(measures.in_column(position, self._column).x())
        return min(max(sample, 0), self._context.recording.n_samples - 1), position.y()

    def _is_near(self, sample: int, other: int, pixels: float = _GRAB_PX) -> bool:
        return abs(sample - other) * self._measures().px_per_sample <= pixels

    def _beat_at(self, sample: int, y: float) -> int | None:
        beats, measures = self._context.beats, self._measures()
        index = beats.nearest(sample)
        if index is None:
            return None
        beat = int(beats.sample[index])
        on_label = y < measures.top and self._is_near(sample, beat, _LABEL_REACH_PX)
        return beat if on_label or abs(beat - sample) <= _BEAT_REACH_S * measures.fs else None

    def _edge_at(self, sample: int, y: float) -> tuple[Span, int] | None:
        """The span that has an edge here, and its other edge."""
        if y >= self._measures().top:
            for span in (band.span for band in self._context.visible_bands() if band.marked):
                for edge, other in ((span.start, span.stop), (span.stop, span.start)):
                    if self._is_near(sample, edge):
                        return span, other
        return None

    def _cursor_for(self, sample: int, y: float) -> Qt.CursorShape:
        if y < self._measures().top:
            on_label = self._beat_at(sample, y) is not None
            return Qt.CursorShape.PointingHandCursor if on_label else Qt.CursorShape.ArrowCursor
        if calipers := self.calipers:
            on_leg = any(self._is_near(sample, leg) for leg in (calipers.first, calipers.second))
            return Qt.CursorShape.SizeAllCursor if on_leg else Qt.CursorShape.CrossCursor
        on_edge = self._edge_at(sample, y)
        return Qt.CursorShape.SplitHCursor if on_edge else Qt.CursorShape.ArrowCursor

    def _drag(self, sample: int, y: float) -> Callable[[int, float], None]:
        edge, beat = self._edge_at(sample, y), self._beat_at(sample, y)
        on_label = y < self._measures().top

        def drag(to: int, _: float) -> None:
            if edge:
                span, other = edge
                self.resized = (span, replace(span, start=min(to, other), stop=max(to, other)))
            elif on_label and beat is not None:
                self.moved = (beat, beat + to - sample)
            else:
                self._context.selection.select_range(min(sample, to), max(sample, to), show=False)

        return drag

    def _caliper_drag(self, old: Calipers, sample: int, y: float) -> Callable[[int, float], None]:
        """Drag a leg to move it, a bar to carry both, or anywhere else to measure afresh."""
        on_leg = self._is_near(sample, old.first) or self._is_near(sample, old.second)
        on_bar = old.start < sample < old.start + old.length and any(
            abs(y - bar) <= _GRAB_PX for bar in (old.first_y, old.second_y)
        )
        if abs(sample - old.first) < abs(sample - old.second):
            old = old.swapped()

        def drag(to: int, to_y: float) -> None:
            if on_leg:
                self.calipers = replace(old, second=to, second_y=to_y)
            elif on_bar:
                self.calipers = old.moved(to - sample, to_y - y)
            else:
                self.calipers = Calipers(sample, to, y, to_y)

        return drag

    def _click(self, sample: int, y: float, modifiers: Qt.KeyboardModifier) -> None:
        context, beat = self._context, self._beat_at(sample, y)
        anchor = (
            context.selection.current
            if context.selection.current is not None
            else context.selection.point
        )
        if modifiers & Qt.KeyboardModifier.ShiftModifier and anchor is not None:
            end = sample if beat is None else beat
            context.selection.select_range(
                min(anchor, end), max(anchor, end) + 1, show=False, current=anchor
            )
        elif modifiers & Qt.KeyboardModifier.ControlModifier:
            if beat is not None:
                toggled = np.setxor1d(context.selection.samples, [beat])
                context.selection.select(
                    toggled, current=beat if beat in toggled else None, show=False
                )
        elif beat is None or self._on_p_wave(sample, beat):
            context.selection.point_at(sample)
        else:
            context.selection.select([beat], show=False)

    def _on_p_wave(self, sample: int, beat: int) -> bool:
        """Whether a blocked P wave is nearer than the beat, as in complete block it can be."""
        findings = self._context.findings
        if not (findings and findings.conduction):
            return False
        reach = abs(sample - beat)
        first, last = findings.conduction.blocked.searchsorted([sample - reach + 1, sample + reach])
        return bool(first < last)

    def _point_for_menu(self, sample: int, y: float) -> None:
        """Select what was right-clicked, unless it is in the selection already."""
        context = self._context
        in_range = (
            context.selection.range is not None
            and context.selection.range[0] <= sample < context.selection.range[1]
        )
        beat = self._beat_at(sample, y)
        if in_range and context.selection.range:
            start, stop = context.selection.range
            current = context.selection.current
            context.selection.select_range(start, stop, current=current, point=sample, show=False)
        elif beat is None or beat not in context.selection.samples:
            self._click(sample, y, Qt.KeyboardModifier.NoModifier)
