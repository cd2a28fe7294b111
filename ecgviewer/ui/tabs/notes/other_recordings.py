"""The same patient's other recordings, each one click away."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from ecgviewer.core.clock import format_moment
from ecgviewer.core.patient import Patient
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import column, plain_key
from ecgviewer.ui.widgets.plain_text import plain_label
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow
from ecgviewer.workspace.open_study import register_of
from ecgviewer.workspace.worklist import ReviewEntry

_COLUMNS = (ColumnHeading("Recorded", "2000-00-00"), ColumnHeading("Findings"))


class OtherRecordings(QWidget):
    """Hidden while there are none."""

    def __init__(self, context: ReviewContext, app: AppContext) -> None:
        super().__init__()
        self._context, self._app = context, app
        self._entries: list[ReviewEntry] = []
        self._of = Patient()
        self.table = RowTable("The patient's other recordings", _COLUMNS, headed=False)
        self.table.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.table.clicked.connect(self._open)
        self.setLayout(column(plain_label("Other recordings", "heading"), self.table, spacing=4))
        self.hide()

    def refresh(self) -> None:
        study = self._context.study
        if study.notes.patient.person != self._of:
            self._of = study.notes.patient.person
            look_up = partial(
                register_of(self._app.workspace).recordings, self._of, study.folder.name
            )
            self._context.compute(self, look_up, self._show)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if plain_key(event) == Qt.Key.Key_Return:
            self._open()
        else:
            event.ignore()

    def _show(self, entries: list[ReviewEntry]) -> None:
        self._entries = entries
        self.table.set_rows(len(entries), self._row, None)
        self.setVisible(bool(entries))

    def _row(self, number: int) -> TableRow:
        entry = self._entries[number]
        found = f"{entry.findings.text} · " if entry.findings else ""
        day = format_moment(entry.start_time).partition(" ")[0] if entry.start_time else entry.name
        return TableRow((day, f"{found}{entry.stage}"))

    def _open(self) -> None:
        if self.table.current is not None:
            self._app.review_wanted.emit(self._entries[self.table.current])
