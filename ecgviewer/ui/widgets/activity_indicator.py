"""The progress bar of the work in the background."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from ecgviewer.ui.state.activities import Activities
from ecgviewer.ui.widgets.controls import tool_button
from ecgviewer.ui.widgets.plain_text import plain_label

_TITLE_PX = 230


class ActivityIndicator(QWidget):
    """The latest of the running activities, with its progress and Cancel."""

    def __init__(self, activities: Activities) -> None:
        super().__init__()
        self._activities = activities
        self.title = plain_label()
        self._bar = QProgressBar(textVisible=False, maximum=100)
        self._bar.setFixedWidth(130)
        self.cancel = tool_button("Cancel")
        self.cancel.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.cancel.clicked.connect(lambda: activities.cancel(activities.running[-1]))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.title, self._bar, self.cancel):
            layout.addWidget(widget)
        activities.changed.connect(self._update)
        activities.progressed.connect(self._update)
        self.hide()

    def _update(self) -> None:
        running = self._activities.running
        if running:
            activity, percent = running[-1], round(100 * running[-1].task.progress)
            others = f" (and {len(running) - 1} more)" if len(running) > 1 else ""
            title = self.fontMetrics().elidedText(
                activity.title, Qt.TextElideMode.ElideMiddle, _TITLE_PX
            )
            self.title.setText(f"{title}{f' {percent}%' if percent else '…'}{others}")
            self._bar.setValue(percent)
            self.cancel.setVisible(activity.cancellable)
        self.setVisible(bool(running))
