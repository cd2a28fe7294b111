"""The buttons above a review, and those above its strip. Each stands for a menu's command."""

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from ecgviewer.core.clock import UNKNOWN_DATE
from ecgviewer.ui.actions.editing import Editing
from ecgviewer.ui.actions.going import Going
from ecgviewer.ui.actions.learning import RETRAINING, Learning
from ecgviewer.ui.actions.menus import key_text, literal
from ecgviewer.ui.actions.output import Output
from ecgviewer.ui.actions.viewing import Viewing
from ecgviewer.ui.buttons import push_button, tool_button
from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.icons import icon
from ecgviewer.ui.strip.strip import Strip
from ecgviewer.ui.text import FittedLabel, counted, plain_label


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
        output: Output,
        editing: Editing,
        learning: Learning,
    ) -> None:
        super().__init__(context)
        self._learning = learning
        for group in (
            [self._stand_in(action) for action in leading],
            [output.export, output.report, output.finish],
            [editing.undo, editing.redo],
        ):
            for action in group:
                self.add_button(action)
            self.addSeparator()
        self.patient = FittedLabel("heading")
        self.patient.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.patient)
        self.model = self.add_menu(learning.model_menu)
        self.model.setToolTip(
            "The model that labels this recording. Your decisions stay as they are."
        )
        self.retrain = push_button()
        self.retrain.setProperty("role", "primary")
        self.retrain.setToolTip(
            "Teach the model this patient from your corrections, and relabel the beats that you "
            f"have not reviewed ({key_text(learning.retrain)})"
        )
        self.retrain.clicked.connect(learning.retrain.trigger)
        self.addWidget(self.retrain)
        learning.updated.connect(self._update)
        self._update()

    def _stand_in(self, action: QAction) -> QAction:
        """PySide lets an action die with its button, and this one has to outlive the review."""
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
        self.model.setEnabled(self._learning.model_menu.isEnabled())
        count = study.new_corrections
        text = f"Retrain · {counted(count, 'new correction')}" if count else "Retrain"
        self.retrain.setText("Retraining…" if self._context.jobs.find(RETRAINING) else text)
        self.retrain.setEnabled(self._learning.retrain.isEnabled())


class StripBar(_Bar):
    def __init__(
        self, context: ReviewContext, strip: Strip, going: Going, viewing: Viewing, editing: Editing
    ) -> None:
        super().__init__(context)
        self._strip = strip
        self.time = tool_button(tip=going.time.toolTip(), icon="clock")
        self.time.setToolButtonStyle(self.toolButtonStyle())
        self.time.clicked.connect(going.time.trigger)
        # A fixed size spares the whole window a new layout at each step of scrolling.
        widest = context.clock(context.recording.n_samples)
        self.time.setText(widest)
        self.time.setFixedSize(self.time.sizeHint() + QSize(10, 0))
        self.addWidget(self.time)
        self.rate = plain_label("888 bpm", "heading")
        self.rate.setToolTip("The mean rate of the beats on the strip")
        self.rate.setFixedSize(self.rate.sizeHint() + QSize(6, 0))
        self.addWidget(self.rate)
        for text, pair in (
            ("V", going.ventricular),
            ("S", going.supraventricular),
            ("Doubtful", going.doubtful),
        ):
            self._add_stepper(plain_label(text), pair)
        self.tour = plain_label(role="heading")
        self._tour_parts = self._add_stepper(self.tour, going.tour)
        stop = QAction(icon("close"), "Stop stepping through these", self)
        stop.triggered.connect(context.end_tour)
        self._tour_parts.append(self.add_button(stop, text=False))
        self.add_stretch()
        self.add_button(viewing.calipers)
        self.add_button(editing.bookmark)
        self.addSeparator()
        self._speed = self.add_menu(viewing.speed_menu)
        self._gain = self.add_menu(viewing.gain_menu)
        self.add_menu(viewing.lead_menu, "Leads ▾")
        self.add_menu(viewing.filter_menu, "Filters ▾")
        self.add_button(viewing.raw)
        for signal, update in (
            (context.view_moved, self._show_time),
            (context.changed, self._show_time),
            (context.selection_changed, self._show_tour),
            (context.tour_changed, self._show_tour),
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
        self.time.setText(context.clock(context.view[0]))
        intervals = np.diff(context.beats.sample[context.beats.between(*context.view)])
        self.rate.setText(
            f"{60 * context.recording.fs / intervals.mean():.0f} bpm" if len(intervals) else ""
        )

    def _show_scale(self) -> None:
        scale = self._strip.scale
        self._speed.setText(f"{scale.speed_mm_s:g} mm/s ▾")
        self._gain.setText(f"{scale.gain_mm_mv:g} mm/mV ▾" if scale.gain_mm_mv else "Auto gain ▾")

    def _show_tour(self) -> None:
        tour, place = self._context.tour, self._context.place
        for part in self._tour_parts:
            part.setVisible(tour is not None)
        if tour:
            index, count = int(np.searchsorted(tour.samples, place)), len(tour.samples)
            here = index < count and tour.samples[index] == place
            self.tour.setText(
                f"{tour.title}: {index + 1:,} of {count:,}" if here else f"{tour.title}: {count:,}"
            )
