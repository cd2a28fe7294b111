"""The page that the window opens on."""

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.product import DISCLAIMER
from ecgviewer.ui.dialogs.messages import confirm
from ecgviewer.ui.look.icons import application_icon
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.widgets.activity_indicator import ActivityIndicator
from ecgviewer.ui.widgets.notices import NoticeBar
from ecgviewer.ui.widgets.plain_text import plain_label
from ecgviewer.ui.worklist.models_view import ModelsView
from ecgviewer.ui.worklist.worklist_table import WorklistRow, WorklistTable
from ecgviewer.workspace.worklist import ReviewEntry, UnreadableReview
from ecgviewer.workspace.workspace import KeptReview

_DROP_HINT = "Drop a recording here to open it, or a folder to have all its recordings analysed."


class StartPage(QWidget):
    #: With the chosen `WorklistRow`.
    open_asked = Signal(object)

    def __init__(self, app: AppContext, ways_to_open: list[QAction]) -> None:
        super().__init__()
        self._app = app
        self._entries: list[ReviewEntry] = []
        self._unreadable: list[UnreadableReview] = []
        self._kept: list[KeptReview] = []
        self.notices = NoticeBar()
        self.table = WorklistTable()
        self.table.itemActivated.connect(self._open)
        self.table.currentItemChanged.connect(self._name_open_button)
        self.search = QLineEdit(
            placeholderText="Search by patient, file, finding or status (Ctrl+F)",
            clearButtonEnabled=True,
        )
        self.search.setMinimumWidth(360)
        self.search.textChanged.connect(self._fill)
        self.search.returnPressed.connect(self._open)
        self._empty = plain_label(role="muted", wrap=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        QVBoxLayout(self.table.viewport()).addWidget(self._empty)
        self.open_button, self.remove_button = QPushButton("Open Review"), QPushButton("Remove…")
        self.open_button.clicked.connect(self._open)
        self.remove_button.clicked.connect(self._remove)
        self.models = ModelsView(app)
        self.tabs = QTabWidget()
        self.tabs.addTab(self._worklist(), "&Worklist")
        self.tabs.addTab(self.models, "&Models")
        foot = QHBoxLayout()
        foot.addWidget(plain_label(DISCLAIMER, "muted", wrap=True), 1)
        foot.addWidget(ActivityIndicator(app.activities))
        foot.addStrut(self.open_button.sizeHint().height())
        body = QVBoxLayout()
        body.setContentsMargins(24, 20, 24, 10)
        body.setSpacing(12)
        body.addLayout(_heading(ways_to_open))
        body.addWidget(self.tabs, 1)
        body.addLayout(foot)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.notices)
        layout.addLayout(body, 1)
        self.setFocusProxy(self.table)
        app.queue.changed.connect(self.reload)

    def reload(self) -> None:
        if self.isVisible():
            self._entries, self._unreadable = self._app.workspace.worklist()
            self._kept = self._app.workspace.kept_aside()
            self._fill()

    def showEvent(self, event: QShowEvent) -> None:
        self.reload()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.isVisible():
            self._fill()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete and self.table.hasFocus():
            self._remove()
        elif event.matches(QKeySequence.StandardKey.Find):
            self.search.setFocus()
        elif event.key() == Qt.Key.Key_Down and self.search.hasFocus():
            self.table.setFocus()
        elif event.key() == Qt.Key.Key_Escape:
            self.notices.dismiss()
        else:
            event.ignore()

    def _worklist(self) -> QWidget:
        row = QHBoxLayout()
        for widget in (self.open_button, self.remove_button, self.search):
            row.addWidget(widget)
        row.addStretch(1)
        worklist = QWidget()
        layout = QVBoxLayout(worklist)
        layout.setContentsMargins(0, 10, 0, 0)
        layout.addLayout(row)
        layout.addWidget(self.table)
        layout.addWidget(plain_label(_DROP_HINT, "muted"))
        return worklist

    def _fill(self) -> None:
        self.table.fill(
            self._entries, self._unreadable, self._kept, self._app.queue, self.search.text().strip()
        )
        listed = self.table.topLevelItemCount() > 0
        nothing = (
            "No review matches."
            if self._entries
            else "No reviews yet.\n\nOpen a recording, or try the demo."
        )
        self._empty.setText(nothing)
        self._empty.setVisible(not listed)
        self.open_button.setEnabled(listed)
        self.remove_button.setEnabled(listed)

    def _name_open_button(self) -> None:
        row = self.table.row
        self.open_button.setText("Bring Back" if row and row.kept else "Open Review")

    def _open(self) -> None:
        if row := self.table.row:
            self.open_asked.emit(row)

    def _remove(self) -> None:
        if not (row := self.table.row):
            return
        stored = row.kept or row.entry or row.unreadable
        if stored and not confirm(self, "Remove Review", self._removal(row, stored.id), "Remove"):
            return
        if not row.kept:
            self._app.queue.drop(row.path)
        try:
            if stored:
                self._app.workspace.remove(stored)
        except EcgViewerError as error:
            self.notices.post_error(str(error))
        self.reload()

    def _removal(self, row: WorklistRow, review_id: str) -> str:
        which = " that is kept aside" if row.kept else ""
        question = (
            f"Remove the review of {row.path.name}{which}, with its labels, notes, patient details "
            "and patient model? This cannot be undone.\n\nThe recording and your exports stay."
        )
        if any(kept.former_id == review_id for kept in self._kept):
            question += (
                " So does what is kept aside of this recording, with its patient details: "
                "it has a line of its own in the worklist."
            )
        return question


def _heading(ways_to_open: list[QAction]) -> QHBoxLayout:
    logo = QLabel()
    logo.setPixmap(application_icon().pixmap(48))
    names = QVBoxLayout()
    names.setSpacing(0)
    names.addWidget(plain_label("ecgviewer", "title"))
    names.addWidget(plain_label("Holter review that learns each patient", "muted"))
    row = QHBoxLayout()
    row.addWidget(logo)
    row.addLayout(names, 1)
    for action in ways_to_open:
        button = QPushButton(action.text().replace("&", ""))
        button.setToolTip(action.toolTip())
        button.setProperty("role", "primary" if action is ways_to_open[0] else "")
        button.clicked.connect(action.trigger)
        row.addWidget(button)
    return row
