"""The Notes tab: the patient, the diary and bookmarked strips."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from ecgviewer.core.notes import Notes, TimedNote
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.notes.other_recordings import OtherRecordings
from ecgviewer.ui.tabs.notes.patient_form import PatientForm
from ecgviewer.ui.tabs.notes.timed_notes import TimedNotes
from ecgviewer.ui.widgets.controls import column, fill, row
from ecgviewer.ui.widgets.panel import FormPanel
from ecgviewer.ui.widgets.plain_text import plain_label


class NotesTab(FormPanel):
    KEYS = (
        ("Enter", "Add the diary entry or bookmark that was typed"),
        ("F2", "Change the text of the selected entry"),
        ("X or Del", "Remove the selected entry"),
    )

    def __init__(self, context: ReviewContext, app: AppContext) -> None:
        super().__init__(context)
        self.patient, self.others = PatientForm(context), OtherRecordings(context, app)
        patient = column(plain_label("Patient", "heading"), (self.patient, 1), spacing=4)
        marks = [TimedNote(event.sample, event.text) for event in context.recording.events]
        self.diary = TimedNotes(context, "Diary", "Symptom or activity", marks)
        self.bookmarks = TimedNotes(context, "Strips for the report", "Caption")
        self.diary.table.placeholder = "Enter the patient's symptoms below, each with its time."
        self.bookmarks.table.placeholder = "Press B on the strip, or type a caption below."
        parts = (
            (patient, 9),
            (self.patient.remarks, 5),
            (self.others, 5),
            (self.diary, 8),
            (self.bookmarks, 7),
        )
        fill(self, row(*parts, spacing=12))
        self.setFocusProxy(self.patient)
        self.diary.edited.connect(lambda notes: self._store(replace(self._notes, diary=notes)))
        self.bookmarks.edited.connect(
            lambda notes: self._store(replace(self._notes, bookmarks=notes))
        )

    def refresh(self) -> None:
        notes = self._notes
        self.patient.refresh()
        self.others.refresh()
        self.diary.show_notes(notes.diary)
        self.bookmarks.show_notes(notes.bookmarks)

    def take_label(self, symbol: str | None) -> bool:
        for notes in (self.diary, self.bookmarks):
            if symbol is None and notes.table.hasFocus():
                notes.remove_current()
                return True
        return False

    @property
    def _notes(self) -> Notes:
        return self.context.study.notes

    def _store(self, notes: Notes) -> None:
        self.context.editor.run(partial(self.context.study.set_notes, notes))
        self.refresh_if_stale()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field must not go on to the window, where it would confirm beats."""
        event.setAccepted(event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter))
