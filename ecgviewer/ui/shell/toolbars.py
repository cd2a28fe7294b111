"""The buttons above a review, and those above its strip. Each stands for a menu's command."""

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.ui.look.icons import icon
from ecgviewer.ui.shell.commands.edit_commands import EditCommands
from ecgviewer.ui.shell.commands.go_commands import GoCommands
from ecgviewer.ui.shell.commands.model_commands import RETRAINING, ModelCommands
from ecgviewer.ui.shell.commands.view_commands import ViewCommands
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.strip_view import Strip
from ecgviewer.ui.widgets.controls import push_button, tool_button
from ecgviewer.ui.widgets.menu_entries import key_text, literal
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted, plain_label


class _Bar(QToolBar):
    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self._context = context
        self.setIconSize(QSize(16, 16))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def add_button(self, action: QAction, *, text: bool = True) -> QAction:
        button = tool_button()
        button.setDefaultAction(action)
        button.setProperty("compact", not text)
        button.setToolButtonStyle(
            self.toolButtonStyle() if text else Qt.ToolButtonStyle.ToolButtonIconOnly
        )
        return self.addWidget(button)

    def add_menu(self, menu: QMenu, text: str = "") -> QToolButton:
        button = tool_button(text)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setMenu(menu)
        self.addWidget(button)
        return button

    def add_stretch(self) -> None:
        stretch = QWidget()
        stretch.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(stretch)


class ReviewBar(_Bar):
    def __init__(
        self,
        context: ReviewContext,
        leading: list[QAction],
        outputs: list[QAction],
        edit_commands: EditCommands,
        model_commands: ModelCommands,
    ) -> None:
        super().__init__(context)
        self._model_commands = model_commands
        for group in (
            [self._stand_in(action) for action in leading],
            outputs,
            [edit_commands.undo, edit_commands.redo],
        ):
            for action in group:
                self.add_button(action)
            self.addSeparator()
        self.patient = FittedLabel("heading")
        self.patient.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.patient)
        self.model = self.add_menu(model_commands.model_menu)
        self.model.setToolTip(
            "The model that labels this recording. Your decisions stay as they are."
        )
        self.retrain = push_button()
        self.retrain.setProperty("role", "primary")
        self.retrain.setToolTip(
            "Teach the model this patient from your corrections, and relabel the beats that you "
            f"have not reviewed ({key_text(model_commands.retrain)})"
        )
        self.retrain.clicked.connect(model_commands.retrain.trigger)
        self.addWidget(self.retrain)
        model_commands.updated.connect(self._update)
        self._update()

    def _stand_in(self, action: QAction) -> QAction:
        """A copy that triggers `action`. PySide would delete the original with its button."""
        stand_in = QAction(action.icon(), action.iconText(), self, toolTip=action.toolTip())
        stand_in.triggered.connect(action.trigger, Qt.ConnectionType.QueuedConnection)
        return stand_in

    def _update(self) -> None:
        study, recording = self._context.study, self._context.recording
        patient = study.notes.patient
        start = recording.start_time
        began = f"{start:%d %b %Y, %H:%M}" if start and start.date() != UNKNOWN_DATE else ""
        facts = [patient.name, patient.identifier, recording.path.name, began]
        self.patient.set_text(" · ".join(filter(None, facts)))
        model = f"{study.model}, retrained" if study.retrained else study.model or "none yet"
        self.model.setText(f"Model: {literal(model)} ▾")
        self.model.setEnabled(self._model_commands.model_menu.isEnabled())
        count = study.new_corrections
        text = f"Retrain · {counted(count, 'new decision')}" if count else "Retrain"
        self.retrain.setText("Retraining…" if self._context.activities.find(RETRAINING) else text)
        self.retrain.setEnabled(self._model_commands.retrain.isEnabled())


class StripBar(_Bar):
    def __init__(
        self,
        context: ReviewContext,
        strip: Strip,
        go_commands: GoCommands,
        view_commands: ViewCommands,
        edit_commands: EditCommands,
        wave_marks: QAction,
    ) -> None:
        super().__init__(context)
        self._strip = strip
        self.time = tool_button(tip=go_commands.time.toolTip(), icon="clock")
        self.time.setToolButtonStyle(self.toolButtonStyle())
        self.time.clicked.connect(go_commands.time.trigger)
        self._last_time = ""
        self.addWidget(self.time)
        self.rate = plain_label("888 bpm", "heading")
        self.rate.setToolTip("The mean rate of the beats on the strip")
        self.rate.setFixedSize(self.rate.sizeHint() + QSize(6, 0))
        self.addWidget(self.rate)
        for text, pair in (
            ("V", go_commands.ventricular),
            ("S", go_commands.supraventricular),
            ("Doubtful", go_commands.doubtful),
        ):
            self._add_stepper(plain_label(text), pair)
        self.position = plain_label(role="heading")
        self._list_parts = self._add_stepper(self.position, go_commands.listed)
        stop = QAction(icon("close"), "Stop stepping through these", self)
        stop.triggered.connect(context.stepper.stop)
        self._list_parts.append(self.add_button(stop, text=False))
        self.add_stretch()
        self.add_button(wave_marks)
        self.add_button(view_commands.calipers)
        self.add_button(edit_commands.bookmark)
        self.addSeparator()
        self._speed = self.add_menu(view_commands.speed_menu)
        self._gain = self.add_menu(view_commands.gain_menu)
        self.add_menu(view_commands.lead_menu, "Leads ▾")
        self.add_menu(view_commands.filter_menu, "Filters ▾")
        self.add_button(view_commands.raw)
        for signal, update in (
            (context.viewport.moved, self._show_time),
            (context.changed, self._show_time),
            (context.selection.changed, self._show_position),
            (context.stepper.changed, self._show_position),
            (strip.scale_changed, self._show_scale),
        ):
            signal.connect(update)
            update()

    def _add_stepper(self, label: QWidget, pair: tuple[QAction, QAction]) -> list[QAction]:
        return [
            self.addSeparator(),
            self.add_button(pair[0], text=False),
            self.addWidget(label),
            self.add_button(pair[1], text=False),
        ]

    def _show_time(self) -> None:
        context = self._context
        # A fixed size spares the whole window a new layout at each step of scrolling.
        if (last_time := context.clock(context.recording.n_samples)) != self._last_time:
            self._last_time = last_time
            self.time.setText(last_time)
            self.time.setFixedSize(self.time.sizeHint() + QSize(10, 0))
        self.time.setText(context.clock(context.viewport.start))
        intervals = np.diff(context.beats.sample[context.beats.between(*context.viewport.range)])
        self.rate.setText(
            f"{60 * context.recording.fs / intervals.mean():.0f} bpm" if len(intervals) else ""
        )

    def _show_scale(self) -> None:
        scale = self._strip.scale
        self._speed.setText(f"{scale.speed_mm_s:g} mm/s ▾")
        self._gain.setText(f"{scale.gain_mm_mv:g} mm/mV ▾" if scale.gain_mm_mv else "Auto gain ▾")

    def _show_position(self) -> None:
        beat_list, place = self._context.stepper.beat_list, self._context.selection.place
        for part in self._list_parts:
            part.setVisible(beat_list is not None)
        if beat_list:
            index, count = int(np.searchsorted(beat_list.samples, place)), len(beat_list.samples)
            here = index < count and beat_list.samples[index] == place
            self.position.setText(
                f"{beat_list.title}: {index + 1:,} of {count:,}"
                if here
                else f"{beat_list.title}: {count:,}"
            )
