"""Like episodes as small strips, and the buttons that judge them together."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRect, QSize, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QPainter, QPen, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ecgviewer.core.clock import format_duration
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.words.wording import describe
from ecgviewer.study.edits.model_change import MarkChange
from ecgviewer.study.queue.batches import PAGE, Batch, Member
from ecgviewer.ui.look.drawing import draw_tag, scaled_font
from ecgviewer.ui.look.theme import current_theme, faded
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.review.answer_bar import RHYTHM_KEYS
from ecgviewer.ui.widgets.beat_waves import WaveSource, paint_glimpse
from ecgviewer.ui.widgets.controls import STRETCH, button, column, restyle, row
from ecgviewer.ui.widgets.menu_entries import KeyedMenu
from ecgviewer.ui.widgets.pictures import Pictures
from ecgviewer.ui.widgets.tile_grid import TileGrid

#: A small strip shows this long before its episode, and from the least to the most in all.
_LEAD_IN_S = 1.5
_SHOWN_S = (5.0, 10.0)
_FASTEST_PX_S = 60
_CAPTION_PX = 9
_PASSIVE_FOCUS = (Qt.FocusReason.ActiveWindowFocusReason, Qt.FocusReason.PopupFocusReason)


class StripGrid(TileGrid):
    """The strip follows the cursor. A picked tile is an exception."""

    #: The exceptions, or the tiles in sight, have changed.
    changed = Signal()

    def __init__(self, context: ReviewContext) -> None:
        super().__init__("Episodes to judge together", QSize(230, 40))
        self.context = context
        self.members: tuple[Member, ...] = ()
        self.exceptions: set[int] = set()
        self.most = PAGE
        self._shown_s = _SHOWN_S[0]
        self._pictures = Pictures(context, self.viewport(), keep=40)
        self.setMinimumHeight(40)
        self.opened.connect(self.toggle)
        self.verticalScrollBar().valueChanged.connect(self.changed)

    def show_members(self, members: tuple[Member, ...]) -> None:
        self.members, self.exceptions = members, set()
        longest = max((each.stop - each.start for each in members), default=0)
        self._shown_s = np.clip(longest / self.context.recording.fs + 2 * _LEAD_IN_S, *_SHOWN_S)
        self.set_count(len(members))
        self.set_current(0)
        self.changed.emit()

    def show_current(self) -> None:
        member = self.members[self.current]
        self.context.selection.select_range(member.start, member.stop)
        if member.moment is not None:
            self.context.viewport.centre_on(member.moment)

    def toggle(self) -> None:
        self.exceptions ^= {self.current}
        self.viewport().update()
        self.changed.emit()

    def is_picked(self, index: int) -> bool:
        return index in self.exceptions

    def pick(self, indices: NDArray[np.intp], *, toggle: bool) -> None:
        if toggle:
            self.toggle()
        self.show_current()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:  # it skips, as everywhere in this tab
            event.ignore()
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if self.members and event.reason() not in _PASSIVE_FOCUS:
            self.show_current()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.changed.emit()

    def _fitting_shape(self) -> tuple[int, int]:
        """A few strips take the whole height."""
        columns, rows = super()._fitting_shape()
        return (max(self.count, min(columns, 2)), 1) if self.count <= columns else (columns, rows)

    def caption(self, index: int) -> str:
        member, context = self.members[index], self.context
        facts = format_duration((member.stop - member.start) / context.recording.fs)
        if member.episode:
            facts = member.episode.depth or describe(member.episode, duration=False)
        elif member.shown:
            facts = member.shown.short_label
        reason = "" if member.reason == "urgent" else " ".join(member.reason.split())
        clock = context.clock(member.moment or member.start).split()[-1]
        return " · ".join(filter(None, ["✕" * self.is_picked(index), reason[:30], facts, clock]))

    def paint_tile(self, painter: QPainter, index: int, area: QRect) -> None:
        context, theme, member = self.context, current_theme(), self.members[index]
        fs, extent = context.recording.fs, (member.start, member.stop)
        source, px_s = WaveSource.of(context), min(area.width() / self._shown_s, _FASTEST_PX_S)
        if member.episode and member.episode.lead in context.recording.leads:
            source = replace(source, leads=(context.recording.leads.index(member.episode.lead),))
        extent = extent if member.moment is None else (member.moment, member.moment)
        spare = area.width() / px_s * fs - (extent[1] - extent[0])
        start = round(extent[0] - max(spare / 2, _LEAD_IN_S * fs))
        paint = partial(paint_glimpse, source, start, extent, theme, px_s=px_s)
        self._pictures.draw(painter, area.adjusted(0, _CAPTION_PX, 0, 0), extent, px_s, paint)
        painter.setFont(scaled_font(self.font(), 0.8, bold=self.is_picked(index)))
        colour = theme.urgent if self.is_picked(index) else theme.muted
        text = painter.fontMetrics().elidedText(
            self.caption(index), Qt.TextElideMode.ElideRight, area.width() - 4
        )
        draw_tag(
            painter, QPointF(area.x() - 3, area.y() - 1), text, colour, faded(theme.surface, 0.7)
        )
        if self.is_picked(index):
            painter.setPen(QPen(theme.urgent, 2))
            painter.drawRect(area.adjusted(-3, -2, 3, 2))


class BatchView(QWidget):
    #: With a function that makes the edit, and returns its `MarkChange`.
    answered = Signal(object)
    skipped = Signal()

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        self.batch: Batch | None = None
        self.grid = StripGrid(context)
        self.agree = button("", "The exceptions get the opposite verdict", self.say_right)
        self.deny = button("", "The exceptions stand", self.say_wrong)
        tip = "Pick out the one under the cursor, or put it back. A double click does too"
        exception = button("T  Exception", tip, self.grid.toggle)
        self.other = button("", "Name the rhythm of the exceptions, or else of all in sight")
        self.other.setMenu(menu := KeyedMenu(self.other))
        for rhythm in Rhythm:
            key = "" if rhythm == Rhythm.UNREADABLE else RHYTHM_KEYS[rhythm]
            menu.addAction(f"{rhythm.label}\t{key}").triggered.connect(partial(self.name, rhythm))
        skip = button("Space  Skip", "Check something else", self.skipped.emit)
        self._by_key = True
        buttons = row(self.agree, self.deny, exception, self.other, skip, STRETCH, spacing=4)
        self.setLayout(column((self.grid, 1), buttons, spacing=2))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setFocusProxy(self.grid)
        self.grid.changed.connect(self._name_buttons)

    def show_batch(self, batch: Batch | None) -> None:
        if batch != self.batch:
            self.batch = batch
            self.grid.show_members(batch.members if batch else ())

    def expect_keys(self, by_key: bool) -> None:
        """Invite Enter only while it answers."""
        self._by_key = by_key
        self._name_buttons()

    def say_right(self) -> None:
        self._give(lambda edits: edits.judge(self._agreed, self._exceptions))

    def say_wrong(self) -> None:
        if self.deny.isVisible():
            self._give(lambda edits: edits.judge(self._exceptions, self._denied))

    def name(self, rhythm: Rhythm) -> None:
        self._give(lambda edits: edits.name(self._exceptions or self._in_sight, rhythm))

    @property
    def _exceptions(self) -> list[Member]:
        return [self.grid.members[index] for index in sorted(self.grid.exceptions)]

    @property
    def _in_sight(self) -> list[Member]:
        """Without the exceptions."""
        grid = self.grid
        return [grid.members[index] for index in grid.in_sight() if index not in grid.exceptions]

    @property
    def _agreed(self) -> list[Member]:
        return self.batch.agreed(self.grid.exceptions, self.grid.in_sight()) if self.batch else []

    @property
    def _denied(self) -> list[Member]:
        return self.batch.denied(self.grid.exceptions, self.grid.in_sight()) if self.batch else []

    def _give(self, edit: Callable[..., MarkChange]) -> None:
        self.answered.emit(partial(edit, self.context.study.queue.batches))

    def _name_buttons(self) -> None:
        if not self.grid.members:
            return
        first, exceptions = self.grid.members[0], len(self.grid.exceptions)
        agreed, in_sight = len(self._agreed), len(self._in_sight)
        if first.episode:
            whole = "all " * (agreed > 1 and not exceptions)
            agree = f"Confirm {whole}{agreed:,}" + f", reject {exceptions}" * bool(exceptions)
            agree = "Confirm both" if whole and agreed == 2 else agree
        elif first.suspected:
            agree = (
                "No, leave it" if len(self.grid.members) == agreed == 1 else f"No, leave {agreed:,}"
            )
            agree += f"; {exceptions} {first.suspected.short_label}" * bool(exceptions)
        else:
            agree = f"Confirm {agreed:,}"
        self.agree.setText("Enter  " * self._by_key + agree)
        restyle(self.agree, "role", "primary" * self._by_key)
        denied = f"all {len(self._denied):,}" if len(self._denied) > in_sight else in_sight
        self.deny.setText(f"X  Reject {denied}" + f", confirm {exceptions}" * bool(exceptions))
        self.deny.setVisible(first.episode is not None)
        self.other.setText(f"M  Mark {exceptions or in_sight} as")
