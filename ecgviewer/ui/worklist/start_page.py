"""The page that the window opens on."""

from functools import partial

from PySide6.QtCore import Qt, Signal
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
from ecgviewer.ui.dialogs.user_dialog import ask_user
from ecgviewer.ui.look.icons import application_icon
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.widgets.activity_indicator import ActivityIndicator
from ecgviewer.ui.widgets.controls import button
from ecgviewer.ui.widgets.menu_entries import literal
from ecgviewer.ui.widgets.notices import Notice, NoticeBar
from ecgviewer.ui.widgets.plain_text import counted, plain_label
from ecgviewer.ui.worklist.models_view import ModelsView
from ecgviewer.ui.worklist.worklist_rows import WorklistRow, rows_of
from ecgviewer.ui.worklist.worklist_table import WorklistTable
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.workspace import KeptReview

_DROP_HINT = "Drop a recording here to open it, or a folder to have all its recordings analysed."
_CUT_HINT = "Only {:,} reviews are listed, the unfinished and the latest. A search finds any."
_NO_SERVER_NOTE = "Listed are the reviews that were lately opened on this computer."


class StartPage(QWidget):
    #: With the chosen `WorklistRow`.
    open_asked = Signal(object)

    def __init__(self, app: AppContext, ways_to_open: list[QAction]) -> None:
        super().__init__()
        self._app = app
        self._any = False
        #: Whether the server has more reviews than the table.
        self._is_cut = False
        self._kept: list[KeptReview] = []
        self.notices = NoticeBar()
        self.table = WorklistTable()
        self.table.open_asked.connect(self._open)
        self.table.moved.connect(self._follow_table)
        self.search = QLineEdit(
            placeholderText="Search by patient, ID, date, finding, reader or status (Ctrl+F)",
            clearButtonEnabled=True,
        )
        self.search.setMinimumWidth(440)
        self.search.textChanged.connect(self._search)
        self._hint = plain_label(_DROP_HINT, "muted")
        self.search.returnPressed.connect(self._open)
        self._empty = plain_label(role="muted", wrap=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        QVBoxLayout(self.table.viewport()).addWidget(self._empty)
        self.open_button, self.remove_button = QPushButton("Open Review"), QPushButton("Remove…")
        self.open_button.clicked.connect(self._open)
        self.remove_button.clicked.connect(self._remove)
        self.user = button("", "Change who is working", partial(ask_user, self, app))
        self._show_user()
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
        app.report_settings_changed.connect(self.reload)
        app.user_changed.connect(self._show_user)
        app.watch.changed.connect(self.reload)

    def reload(self) -> None:
        if not self.isVisible():
            return
        workspace, news, search = self._app.workspace, self._app.watch.news, self.search.text()
        entries, unreadable = workspace.worklist(search)
        is_cut = len(entries) + len(unreadable) == workspace.most_lines
        if is_cut:
            unlisted = {each.review_id for each in news.waiting} - {each.id for each in entries}
            entries += filter(None, map(workspace.review, unlisted))
        self._is_cut = is_cut or bool(workspace.most_lines and search)
        self._kept, rules = workspace.kept_aside(), ClinicSettings.read(workspace.root).calls
        rows = rows_of(entries, unreadable, self._kept, self._app.queue, rules, news)
        self._any = bool(rows or search)
        self.table.fill(rows)
        self._hint.setText(_CUT_HINT.format(workspace.most_lines) if is_cut else _DROP_HINT)
        self.notices.withdraw("server")
        if trouble := workspace.trouble or news.trouble:
            text = f"{trouble}. {_NO_SERVER_NOTE}" if workspace.trouble else trouble
            self.notices.post(Notice(text, "warning", topic="server"))

    def showEvent(self, event: QShowEvent) -> None:
        self._app.watch.look()
        self.reload()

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

    def _search(self, text: str) -> None:
        self.table.search(text)
        if self._is_cut:
            self.reload()

    def _worklist(self) -> QWidget:
        row = QHBoxLayout()
        for widget in (self.open_button, self.remove_button, self.search):
            row.addWidget(widget)
        row.addStretch(1)
        row.addWidget(self.user)
        worklist = QWidget()
        layout = QVBoxLayout(worklist)
        layout.setContentsMargins(0, 10, 0, 0)
        layout.addLayout(row)
        layout.addWidget(self.table)
        layout.addWidget(self._hint)
        return worklist

    def _show_user(self) -> None:
        user = self._app.user
        self.user.setText(literal(f"{user.name}, {user.role}") if user.name else "Who Is Working…")

    def _follow_table(self) -> None:
        listed = bool(self.table.shown)
        nothing = (
            "No review matches."
            if self._any
            else "No reviews yet.\n\nOpen a recording, or try the demo."
        )
        self._empty.setText(nothing)
        self._empty.setVisible(not listed)
        self.open_button.setEnabled(listed)
        self.remove_button.setEnabled(listed)
        row = self.table.row
        self.open_button.setText("Bring Back" if row and row.kept else "Open Review")

    def _open(self) -> None:
        if row := self.table.row:
            self.open_asked.emit(row)

    def _remove(self) -> None:
        if not (row := self.table.row):
            return
        stored = row.kept or row.entry or row.unreadable
        if self._app.workspace.user and not row.kept and row.entry and row.entry.versions:
            self.notices.post_error("A signed review cannot be removed from a shared clinic.")
            return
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
        if self._app.workspace.user:
            question += " It goes from the whole clinic, which keeps only its audit trail."
        elif signed := row.entry and row.entry.versions:
            question += (
                f" Its audit trail and {counted(signed, 'signed report')} go with it: save what "
                "must be kept from its History tab first."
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
