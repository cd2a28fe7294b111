"""One review on screen: overview, strip and inspector above the tabs."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from math import ceil

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QApplication, QHBoxLayout, QMenu, QSplitter, QVBoxLayout, QWidget

from ecgviewer.core.errors import StorageError
from ecgviewer.core.notes import Status
from ecgviewer.study.storage.reminders import Place, read_reminder, write_reminder
from ecgviewer.study.study import Study
from ecgviewer.ui.charts.loading import load_pyqtgraph
from ecgviewer.ui.charts.overview import Overview
from ecgviewer.ui.dialogs.key_list import Section
from ecgviewer.ui.dialogs.user_dialog import UserBar
from ecgviewer.ui.shell.alarm import AlarmBar
from ecgviewer.ui.shell.commands.compare_commands import CompareCommands
from ecgviewer.ui.shell.commands.edit_commands import EditCommands
from ecgviewer.ui.shell.commands.go_commands import GoCommands
from ecgviewer.ui.shell.commands.model_commands import ModelCommands
from ecgviewer.ui.shell.commands.order_command import OrderCommand
from ecgviewer.ui.shell.commands.output_commands import OutputCommands
from ecgviewer.ui.shell.commands.print_command import PrintCommand
from ecgviewer.ui.shell.commands.signing_commands import SigningCommands
from ecgviewer.ui.shell.commands.view_commands import ViewCommands
from ecgviewer.ui.shell.commands.wave_commands import WaveCommands
from ecgviewer.ui.shell.sharing_notice import SharingNotice
from ecgviewer.ui.shell.status_bar import StatusBar
from ecgviewer.ui.shell.tab_area import TabArea, tab_keys
from ecgviewer.ui.shell.toolbars import ReviewBar, StripBar
from ecgviewer.ui.shell.uncompared_notice import UncomparedNotice
from ecgviewer.ui.shell.vanished_notices import VanishedNotices
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.navigation import Navigator
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.inspector import Inspector
from ecgviewer.ui.strip.strip_view import STRIP_KEYS, Strip
from ecgviewer.ui.widgets.beat_grid import position_in
from ecgviewer.ui.widgets.menu_entries import add, add_switch
from ecgviewer.ui.widgets.notices import Notice, NoticeBar

_WATCH_MS = 3000
#: A resting ECG is on the strip whole, and has no use for an overview.
_SHORT_S = 12


class ReviewPage(QWidget):
    import_settings_wanted = Signal()

    def __init__(
        self, study: Study, app: AppContext, leading_actions: list[QAction], open_next: QAction
    ) -> None:
        super().__init__()
        self._app = app
        self.context = context = ReviewContext(study, self)
        self.notices = NoticeBar()
        self.alarm = AlarmBar(context)
        self.overview = Overview(context)
        self.strip = Strip(context, app.preferences.scale)
        self.edit_commands = EditCommands(context, self)
        self.inspector = Inspector(context, self.edit_commands.buttons)
        self.tabs = TabArea(context, app)
        self.status = StatusBar(context, app.activities)
        self.go_commands = GoCommands(context, self)
        self.view_commands = ViewCommands(context, self, self.strip, app.preferences)
        menus = (self.edit_commands.edit_menu, self.go_commands.menu, self.view_commands.menu)
        self.wave_commands = WaveCommands(context, self.strip, *menus)
        self.edit_commands.strip_menu.addSeparator()
        self.edit_commands.strip_menu.addActions(self.wave_commands.edits)
        self.output_commands = output = OutputCommands(context, self, self.notices, app.preferences)
        self._print = PrintCommand(context, output, app.preferences)
        self._order = OrderCommand(context, app, self, output.menu)
        self.signing_commands = SigningCommands(
            context, app, self, self.notices, output, open_next, self.tabs.enter_titled
        )
        self.model_commands = ModelCommands(
            context, self, app.workspace.models, self.notices, self.overview
        )
        self._sharing = SharingNotice(context, self.notices)
        self._vanished = VanishedNotices(context, self.notices)
        ask = partial(self.tabs.enter_titled, "Review")
        self._uncompared = UncomparedNotice(context, self.notices, ask)
        self._compare_commands = CompareCommands(context, self, self.model_commands, self.notices)
        outputs = [output.export, output.report, self.signing_commands.sign]
        self.toolbar = ReviewBar(
            context, leading_actions, outputs, self.edit_commands, self.model_commands
        )
        self.strip_bar = StripBar(
            context,
            self.strip,
            self.go_commands,
            self.view_commands,
            self.edit_commands,
            self.wave_commands.marks,
        )
        self._splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._lay_out()
        self._add_page_actions()
        self._passive_actions = {
            key: action
            for menu in self.menus
            for action in menu.actions()
            if action.shortcutContext() == Qt.ShortcutContext.WidgetShortcut
            for key in action.shortcuts()
        }
        context.failed.connect(self.notices.post_error)
        context.changed.connect(lambda: self.notices.withdraw("error"))
        context.activities.failed.connect(lambda text: self.notices.post_error(text, "job"))
        self.strip.unreadable.connect(self._watch_recording, Qt.ConnectionType.QueuedConnection)
        self.strip.first_painted.connect(self._begin, Qt.ConnectionType.QueuedConnection)
        self.model_commands.first_analysed.connect(self._suggest_start)
        self.model_commands.changes_wanted.connect(partial(self.tabs.enter_titled, "Changes"))
        self.strip.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.strip.customContextMenuRequested.connect(
            lambda at: self.edit_commands.strip_menu.popup(self.strip.mapToGlobal(at))
        )
        self._trouble: str | None = None
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self._watch_recording)
        self._watch.timeout.connect(self.catch_up)
        self.setFocusProxy(self.strip)
        self._left_at = read_reminder(study.folder, Place) if len(study.beats) else None
        if place := self._left_at:
            context.viewport.move_to(place.start, max(place.stop - place.start, 1))
            if position_in(context.beats.sample, place.beat) is not None:
                context.selection.select([place.beat], show=False)

    @property
    def menus(self) -> list[QMenu]:
        edit_commands = self.edit_commands
        return [
            edit_commands.edit_menu,
            edit_commands.label_menu,
            self.go_commands.menu,
            self.view_commands.menu,
            self.model_commands.menu,
        ]

    @property
    def key_sections(self) -> list[Section]:
        """The keys and gestures that no menu shows."""
        return [
            ("On the strip", STRIP_KEYS),
            ("In the overview", Overview.KEYS),
            *self.tabs.key_sections,
        ]

    def catch_up(self) -> None:
        """Show what another window has stored in this review."""
        with suppress(StorageError):  # the next edit reports it
            self.context.study.catch_up()

    def close_review(self) -> list[str]:
        """Returns a message for each thing that could not be written."""
        self._watch.stop()
        place = self._place
        failures = self.context.close()
        if place:
            write_reminder(self.context.study.folder, place)
        self.context.study.note_findings()
        self.context.study.close()
        return failures

    def event(self, event: QEvent) -> bool:
        # The macOS menu bar ignores a shortcut's context, and takes every key that is not claimed.
        overriding = event.type() == QEvent.Type.ShortcutOverride
        if overriding and isinstance(event, QKeyEvent) and self._passive_action(event):
            event.accept()
            return True
        return super().event(event)

    def _passive_action(self, event: QKeyEvent) -> QAction | None:
        modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        return self._passive_actions.get(QKeySequence(event.key() | modifiers.value))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Trigger the passive command of a key that the focused widget ignored."""
        focus = QApplication.focusWidget()
        typing = focus is not None and focus.testAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled)
        if action := self._passive_action(event):
            allowed = action.autoRepeat() or not event.isAutoRepeat()
            if allowed and (not typing or event.key() == Qt.Key.Key_Escape):
                action.trigger()
        else:
            event.ignore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.overview.fit_window()
        self._share_room()

    @property
    def _place(self) -> Place | None:
        """Where the reviewer is. None until the review has been on screen with its labels."""
        context, tabs = self.context, self.tabs
        if not (tabs.ready and len(context.beats)):
            return None
        beat = -1 if context.selection.current is None else context.selection.current
        in_tab = tabs.isAncestorOf(self.focusWidget())
        return Place(*context.viewport.range, beat, tabs.tabText(tabs.currentIndex()), in_tab)

    def _lay_out(self) -> None:
        upper = QWidget()
        beside = QHBoxLayout()
        beside.addWidget(self.strip, 9)
        beside.addWidget(self.inspector, 2)
        _stack(upper, self.strip_bar).addLayout(beside, 1)
        self._splitter.addWidget(upper)
        self._splitter.addWidget(self.tabs)
        self._splitter.setHandleWidth(1)
        self._splitter.splitterMoved.connect(self._remember_room)
        self._splitter.setStretchFactor(1, 1)
        layout = _stack(self, self.toolbar, self.overview)
        if self.context.recording.duration_s <= _SHORT_S:
            self.overview.hide()
        layout.addWidget(self._splitter, 1)
        # Under the tabs, a message takes its room from them and leaves the strip where it is.
        for bar in (self.alarm, self.notices, self.status):
            layout.addWidget(bar)

    def _add_page_actions(self) -> None:
        menu = self.view_commands.menu
        add(menu, "Zoom the Overview In", partial(self._zoom_overview, 2), "Ctrl+]")
        add(menu, "Zoom the Overview Out", partial(self._zoom_overview, 0.5), "Ctrl+[")
        menu.addSeparator()
        add(menu, "More Room for the Strip", partial(self._shift_splitter, 10), "Ctrl+Down")
        add(menu, "More Room for the Tabs", partial(self._shift_splitter, -10), "Ctrl+Up")
        self._large_tabs = add_switch(menu, "Large Tabs", lambda _: self._share_room(), "F7")
        self._large_tabs.setIconText("Enlarge (F7)")
        self.tabs.room.setDefaultAction(self._large_tabs)
        add(menu, "Keyboard to Strip or Tab", self._swap_focus, "F6")
        add(menu, "Back to the Strip, or Dismiss", self._escape, "Esc", passive=True)
        self._tab_menu = menu.addMenu("&Tab")
        add(self.go_commands.menu, "&Urgent Finding", self.alarm.show_episode, "F8")
        self.model_commands.menu.addSeparator()
        add(self.model_commands.menu, "Cancel Background &Job", self._cancel_activity, "Ctrl+.")

    def _begin(self) -> None:
        """Start the analysis and build the chart and the tabs, now that a trace is on screen."""
        if self.context.closed:
            return
        if unsigned := self.context.study.snapshot().unsigned:
            self.notices.post(Notice(unsigned, topic="finished"))
        self._compare_commands.offer_companion()
        self.model_commands.begin()
        offers = (("&Import Settings…", self.import_settings_wanted.emit),)
        for warning in self.context.study.warnings:
            is_settable = warning in self.context.recording.guesses or "Import Settings" in warning
            self.notices.post(Notice(warning, "warning", offers if is_settable else ()))
        self._watch.start()
        self._take_step(self._setting_up())

    def _take_step(self, steps: Iterator[None]) -> None:
        """Take one step at each turn of the event loop, so that the strip stays alive."""
        with suppress(StopIteration):
            if not self.context.closed:
                next(steps)
                QTimer.singleShot(1, self, partial(self._take_step, steps))

    def _setting_up(self) -> Iterator[None]:
        yield from load_pyqtgraph()
        self.overview.add_chart()
        yield
        yield from self.tabs.populate()
        for index in range(self.tabs.count()):
            enter = partial(self.tabs.enter, index)
            add(self._tab_menu, self.tabs.tabText(index), enter, tab_keys(index))
        while self.context.findings is None and self.context.busy:
            yield
        if self._urgent_waits and not self.tabs.currentIndex():
            self.tabs.enter(0)
        elif place := self._left_at:
            self._reopen_tab(place)
        else:
            self._suggest_start()

    @property
    def _urgent_waits(self) -> bool:
        """Whether an urgent finding has no verdict, in a review that is not finished."""
        study, findings = self.context.study, self.context.findings
        if not (findings and study.analyzed) or study.status == Status.FINISHED:
            return False
        episodes = findings.summary.episodes
        return bool((episodes.urgent & ~episodes.confirmed).any() or findings.uncompared)

    def _reopen_tab(self, place: Place) -> None:
        if self.tabs.currentIndex():  # the reviewer has chosen one meanwhile
            return
        index = self.tabs.index_of(place.tab)
        (self.tabs.enter if place.keyboard_in_tab else self.tabs.setCurrentIndex)(index)

    def _suggest_start(self) -> None:
        """Go to the first question or beat, unless the reviewer has already set to work."""
        context = self.context
        chosen = (
            context.selection.current is not None
            or context.selection.point is not None
            or context.selection.range
        )
        elsewhere = self.focusWidget() is not self.strip or self.tabs.currentIndex()
        if chosen or elsewhere or context.viewport.start or self.strip.calipers:
            return
        if context.study.analyzed and context.study.status == Status.NEW:
            self.tabs.enter(0)
        else:
            Navigator(context).step_beat(1)

    def _cancel_activity(self) -> None:
        for activities in (self.context.activities, self._app.activities):
            if activity := activities.cancellable:
                activities.cancel(activity)
                return

    def _zoom_overview(self, factor: float) -> None:
        self.overview.zoom(factor, self.context.selection.place)

    def _share_room(self) -> None:
        """Give the strip its share of the window's height, or its least beside large tabs."""
        percent = 0 if self._large_tabs.isChecked() else self._app.preferences.ecg_percent
        upper = ceil(self.window().height() * percent / 100) + self.strip_bar.sizeHint().height()
        # The bar that asks for a new user's name would leave the tabs too little on a small screen.
        bars = self.window().findChildren(UserBar)
        upper = max(upper - sum(bar.height() for bar in bars if bar.isVisible()), 1)
        self._splitter.setSizes([upper, max(sum(self._splitter.sizes()) - upper, 1)])

    def _shift_splitter(self, percent: int) -> None:
        upper, lower = self._splitter.sizes()
        shift = round(percent * self.window().height() / 100)
        self._splitter.setSizes([max(upper + shift, 1), max(lower - shift, 1)])
        self._remember_room()

    def _remember_room(self) -> None:
        self._large_tabs.setChecked(False)
        strip_px = self._splitter.sizes()[0] - self.strip_bar.height()
        self._app.preferences.ecg_percent = round(100 * strip_px / self.window().height())

    def _swap_focus(self) -> None:
        if self.strip.hasFocus():
            self.tabs.enter(self.tabs.currentIndex())
        else:
            self.strip.setFocus()

    def _escape(self) -> None:
        if self.strip.calipers:
            self.view_commands.calipers.trigger()
        elif self.notices.shown:
            self.notices.dismiss()
        elif not self.strip.hasFocus():
            self.strip.setFocus()
        else:
            self.context.selection.select([])

    def _watch_recording(self) -> None:
        trouble = None if self.context.closed else self.context.study.recording_trouble()
        if trouble != self._trouble:
            self._trouble = trouble
            self.notices.withdraw("recording")
            self.strip.update()
            if trouble:
                self.notices.post(Notice(trouble, "error", topic="recording"))


def _stack(parent: QWidget, *widgets: QWidget) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for widget in widgets:
        layout.addWidget(widget)
    return layout
