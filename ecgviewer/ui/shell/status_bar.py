"""The foot of the window: totals, whether all is saved, the last message, and running work."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import Group
from ecgviewer.core.notes import Stage
from ecgviewer.study.edits.change import Change
from ecgviewer.ui.state.activities import Activities, Activity
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.activity_indicator import ActivityIndicator
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted, plain_label

_MESSAGE_MS = 8000


class StatusBar(QWidget):
    def __init__(self, context: ReviewContext, other_activities: Activities) -> None:
        super().__init__()
        self._context = context
        self.totals = plain_label()
        self.urgent = plain_label(role="urgent")
        self.saved = plain_label(role="muted")
        self.unsaved = plain_label("✖ The last edit was not saved", "urgent")
        self.message = FittedLabel("muted")
        self.activity = ActivityIndicator(context.activities)
        self._fade = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._fade.timeout.connect(lambda: self.message.set_text(""))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 0, 4, 0)
        layout.setSpacing(14)
        texts = (self.totals, self.urgent, self.saved, self.unsaved, self.message)
        for widget in (*texts, ActivityIndicator(other_activities), self.activity):
            layout.addWidget(widget, int(widget is self.message))
        self.setFixedHeight(self.fontMetrics().height() + 8)
        context.findings_ready.connect(self._show_totals)
        context.changed.connect(self._show_change)
        context.failed.connect(self._show_saved)
        context.sharing_changed.connect(self._show_saved)
        context.said.connect(self._say)
        context.activities.cancelled.connect(self._show_cancelled)
        self._show_saved()
        self._show_totals()

    def _show_cancelled(self, activity: Activity) -> None:
        self._say(f"{activity.title} was cancelled. Nothing was changed")

    def _say(self, text: str) -> None:
        self.message.set_text(text)
        self._fade.start()

    def _show_change(self, change: Change) -> None:
        self._show_saved()
        relabelled = len(change.before) and len(change.changed)
        # Alone, a step's name such as "Sign the report" would read as an order.
        self._say(f"Last step: {change.title}" + f" · {change.summary}" * bool(relabelled))

    def _show_saved(self) -> None:
        stage, sharing = self._context.study.stage, self._context.study.sharing
        text = "✓ saved" if stage in (Stage.NEW, Stage.IN_REVIEW) else f"✓ {stage}, saved"
        text += " on this computer only" * bool(sharing.trouble)
        self.saved.setText(f"Read only: {sharing.holder} has it" if sharing.holder else text)
        self.saved.setVisible(self._context.editor.saved)
        self.unsaved.setVisible(not self._context.editor.saved)

    def _show_totals(self) -> None:
        context, findings = self._context, self._context.findings
        parts, urgent = [format_duration(context.recording.duration_s)], 0
        if findings and (context.study.analyzed or len(findings.beats)):
            summary = findings.summary
            urgent = int(summary.episodes.urgent.sum())
            parts.append(counted(summary.total_beats, "beat"))
            parts += [f"{summary.counts[group]:,} {group.name}" for group in (Group.V, Group.S)]
            unknown = summary.counts[Group.Q] - summary.paced_beats
            rarer = ((summary.paced_beats, "paced"), (unknown, "unknown"))
            parts += [f"{count:,} {name}" for count, name in rarer if count]
            if summary.not_analysed_s >= 1:
                parts.append(f"{format_duration(summary.not_analysed_s)} not analysed")
        self.totals.setText(" · ".join(parts))
        self.urgent.setText(f"⚠ {counted(urgent, 'urgent finding')} (F8)")
        self.urgent.setVisible(urgent > 0)
