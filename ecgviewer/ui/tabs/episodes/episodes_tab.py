"""The Episodes tab: what the labels add up to, most serious first, to confirm or reject."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QMenu

from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import (
    COUNTED_ONLY,
    KINDS,
    S_RUN_KINDS,
    V_RUN_KINDS,
    EpisodeKind,
    Episodes,
    Verdict,
)
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.model_change import MarkChange
from ecgviewer.ui.look.theme import MARKS, SPAN_NAMES
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.episodes.episode_kinds import EpisodeKinds, KindRow, kind_rows
from ecgviewer.ui.tabs.episodes.episode_table import EpisodeTable
from ecgviewer.ui.tabs.episodes.thresholds_dialog import ask_thresholds
from ecgviewer.ui.widgets.controls import (
    STRETCH,
    button,
    column,
    fill,
    named,
    open_menu,
    plain_key,
    row,
)
from ecgviewer.ui.widgets.panel import Panel

_ORDERS: dict[str, Callable[[Episodes], NDArray[np.number]] | None] = {
    "Most serious first": None,
    "In time order": lambda episodes: episodes.start,
    "Longest first": lambda episodes: episodes.start - episodes.stop,
    "Fastest first": lambda episodes: -episodes.rate_bpm,
}
_OF_ECTOPIC_BEATS = (*COUNTED_ONLY, *V_RUN_KINDS, *S_RUN_KINDS)


class EpisodesTab(Panel):
    KEYS = (
        ("Up, Down", "Show the previous or next episode"),
        ("Shift+Up, Shift+Down, Ctrl+A", "Select several, as do Shift+click and Ctrl+click"),
        ("G, Shift+G", "List only the next or previous kind"),
        ("Enter or K", "Confirm the selected episodes, or take that back"),
        ("X", "Reject them, or take that back"),
        ("A label key", "Relabel the episode's beats"),
        ("[ and ]", "Let the rhythm start or end at the selected place on the strip"),
        ("M", "Mark the selected range as a rhythm or as unreadable"),
        ("O", "Change the order"),
        ("T", "Thresholds"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.kinds = EpisodeKinds()
        self.table = EpisodeTable(context)
        self._snapshot: Snapshot | None = None
        #: Where to put the cursor once the list has caught up, as (kinds, start, stop).
        self._sought: tuple[Sequence[EpisodeKind], int, int] | None = None
        self._selection_moved = True
        self.order = named(QComboBox(), "Order of the episodes")
        self.order.addItems(list(_ORDERS))
        self.order.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.confirm = button("K  Confirm", "Also Enter", partial(self._judge, "confirmed"))
        tip = "Leave it out of the figures and the report"
        self.reject = button("X  Reject", tip, partial(self._judge, "rejected"))
        tip = "Let this rhythm {} at the selected place on the strip"
        self.start_here = button("[  Start here", tip.format("start"), partial(self._resize, True))
        self.end_here = button("]  End here", tip.format("end"), partial(self._resize, False))
        self.mark = button("M  Mark as", "Mark the selected range, or else the whole strip")
        self.mark.setMenu(self._rhythm_menu())
        self.remove = button("Remove mark", "Take this rhythm off the recording", self._remove)
        self.thresholds = button(
            "T  Thresholds…", "What counts as an episode", partial(ask_thresholds, context, self)
        )

        verdicts, marks = (self.confirm, self.reject), (self.mark, self.start_here, self.end_here)
        controls = row(
            *verdicts, STRETCH, *marks, self.remove, STRETCH, self.order, self.thresholds, spacing=4
        )
        fill(self, row(self.kinds, (column((self.table, 1), controls, spacing=4), 1)))
        self.setFocusProxy(self.table)
        self.kinds.chosen.connect(self._choose_kind)
        self.kinds.clicked.connect(lambda: self.table.setFocus())
        self.order.currentIndexChanged.connect(self._choose_kind)
        self.table.chosen.connect(self._show_episode)
        context.selection.changed.connect(self._follow_selection)

    def refresh(self) -> None:
        self._list(choose_first=False)

    def take_label(self, symbol: str | None) -> bool:
        if symbol is None:
            self._judge("rejected")
        return symbol is None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        actions: dict[Qt.Key | None, Callable[[], object]] = {
            Qt.Key.Key_Return: self.confirm.click,
            Qt.Key.Key_K: self.confirm.click,
            Qt.Key.Key_M: partial(open_menu, self.mark),
            Qt.Key.Key_T: self.thresholds.click,
            Qt.Key.Key_O: lambda: self.order.setCurrentIndex(
                (self.order.currentIndex() + 1) % len(_ORDERS)
            ),
        }
        if plain_key(event) == Qt.Key.Key_G:
            self.kinds.step(-1 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
        elif event.text() in ("[", "]"):
            self._resize(event.text() == "[")
        else:
            actions.get(plain_key(event), event.ignore)()

    def _rhythm_menu(self) -> QMenu:
        menu = QMenu(self)
        for kind in MARKS:
            menu.addAction(SPAN_NAMES[kind]).triggered.connect(partial(self._mark, kind))
        return menu

    def _choose_kind(self) -> None:
        self._list(choose_first=True)

    def _list(self, *, choose_first: bool) -> None:
        snapshot, kind = self.context.study.snapshot(), self.kinds.kind
        order = _ORDERS[self.order.currentText()]

        def work() -> tuple[list[KindRow], Episodes]:
            episodes = snapshot.episodes
            if kind in episodes.kinds:
                episodes = episodes.of_kind(kind)
            listed = (
                episodes.take(np.argsort(order(episodes), kind="stable")) if order else episodes
            )
            return kind_rows(snapshot), listed

        def take(found: tuple[list[KindRow], Episodes]) -> None:
            kinds, listed = found
            self._snapshot = snapshot
            self.kinds.show_kinds(kinds)
            self.table.show_episodes(listed, self._row_to_keep(listed))
            if choose_first:
                self.table.choose(0)
            elif self._selection_moved:
                # The list opens at its most serious, not at whatever the strip happens to show.
                self._follow_selection(exactly=True)
            self._enable_buttons()

        self.context.compute(self, work, take)

    def _row_to_keep(self, listed: Episodes) -> int | None:
        """The row of the episode under the cursor, even if an edit has moved its ends."""
        episode, sought, self._sought = self.table.episode, self._sought, None
        if sought:
            kinds, start, stop = sought
        elif episode:
            kinds, start, stop = (episode.kind,), episode.start, episode.stop
        else:
            return None
        same_kind = np.isin(listed.rank, [KINDS.index(kind) for kind in kinds], kind="sort")
        rows = np.flatnonzero(same_kind & (listed.start < stop) & (listed.stop > start))
        # If it is gone, no other takes its place: the next key would judge an episode unseen.
        return int(rows[abs(listed.start[rows] - start).argmin()]) if len(rows) else None

    def _follow_selection(self, *, exactly: bool = False) -> None:
        """Put the cursor on the episode of what was selected elsewhere."""
        context, episode = self.context, self.table.episode
        self._selection_moved = not self.isVisible()
        if self._selection_moved:
            self.invalidate()
            return
        beat = (
            None
            if context.selection.current is None
            else (context.selection.current, context.selection.current + 1)
        )
        extent = context.selection.range or beat
        if episode and (episode.start, episode.stop) == extent:
            return
        if exactly:  # a single ectopic beat would scroll every serious episode out of sight
            extent = context.selection.range
        # A rhythm keeps the cursor while its new start or end is being picked on the strip.
        if context.selection.range or not self._span:
            self.table.point_at(self.table.row_around(*extent, exactly=exactly) if extent else None)
            self._enable_buttons()

    @property
    def _span(self) -> Span | None:
        episode = self.table.episode
        return self._snapshot.span_of(episode) if self._snapshot and episode else None

    def _enable_buttons(self) -> None:
        episode, span = self.table.episode, self._span
        for control, verdict in ((self.confirm, "confirmed"), (self.reject, "rejected")):
            control.setEnabled(episode is not None and episode.kind != EpisodeKind.NOT_ANALYSED)
            control.setCheckable(True)
            control.setChecked(episode is not None and episode.verdict == verdict)
        for control in (self.start_here, self.end_here, self.remove):
            control.setEnabled(span is not None)

    def _show_episode(self, number: int) -> None:
        episode = self.table.episodes[number]
        self.context.selection.select_range(episode.start, episode.stop)
        self._enable_buttons()

    def _judge(self, verdict: Verdict) -> None:
        episode, number = self.table.episode, self.table.current
        if episode is None or number is None or not self.confirm.isEnabled():
            self.context.said.emit("Choose an episode first")
            return
        if len(self.table.selected) > 1:
            self._judge_several(verdict)
            return
        new = None if episode.verdict == verdict else verdict
        done = self.context.editor.run(partial(self.context.study.rhythm.judge, episode, new))
        if done and new == "rejected" and episode.kind in _OF_ECTOPIC_BEATS:
            beats = self.context.beats
            if beats.group[beats.between(episode.start, episode.stop)].any():
                self.context.said.emit(
                    "Rejected. Its beats still count as ectopic until relabelled"
                )
        if done and new and number + 1 < self.table.count:
            self.table.choose(number + 1)
        self._enable_buttons()
        self.table.setFocus()

    def _judge_several(self, verdict: Verdict) -> None:
        """Judge the chosen episodes, but reject no urgent one whose row is out of sight."""
        in_sight = self.table.in_sight()
        listed = ((number, self.table.episodes[number]) for number in self.table.selected)
        chosen = [(n, each) for n, each in listed if each.kind != EpisodeKind.NOT_ANALYSED]
        new = None if all(each.verdict == verdict for _, each in chosen) else verdict
        some = [e for n, e in chosen if n in in_sight or not (e.urgent and new == "rejected")]
        self.context.editor.run(partial(self.context.study.rhythm.judge, some, new))
        if spared := len(chosen) - len(some):
            self.context.said.emit(f"Not rejected, since out of sight: {spared:,} urgent")
        self.table.setFocus()

    def _mark(self, kind: SpanKind) -> None:
        start, stop = self.context.selection.range or self.context.viewport.range
        self._paint(kind, start, stop, partial(self.context.study.rhythm.mark, kind))

    def _resize(self, at_start: bool) -> None:
        span, here = self._span, self.context.selection.place
        if span is None:
            self.context.said.emit("Choose a marked rhythm first. Other episodes follow the labels")
            return
        start, stop = (here, span.stop) if at_start else (span.start, here + 1)
        if start >= stop:
            self.context.said.emit("A rhythm has to start before it ends")
        else:
            self._paint(span.kind, start, stop, partial(self.context.study.rhythm.resize, span))

    def _paint(
        self, kind: SpanKind, start: int, stop: int, edit: Callable[[int, int], MarkChange]
    ) -> None:
        if self.context.edit_marks(partial(edit, start, stop)):
            self._sought = ([each for each in KINDS if kind in each.span_kinds], start, stop)
            if self._sought[0] and self.kinds.kind not in self._sought[0]:
                self.kinds.show_all()
            self.table.setFocus()

    def _remove(self) -> None:
        if span := self._span:
            self.context.edit_marks(
                partial(self.context.study.rhythm.clear, span.kind, span.start, span.stop)
            )
