"""The Notes tab: the patient, the diary and bookmarked strips."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QLineEdit

from ecgviewer.core.notes import Notes, TimedNote
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.notes.timed_notes import TimedNotes
from ecgviewer.ui.widgets.controls import STRETCH, column, fill, named, row
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import plain_label

#: Each field of `Patient` with its caption, in the rows of the form.
_FORM = (
    {"name": "Name"},
    {"identifier": "ID", "sex": "Sex"},
    {"birth_date": "Born", "referrer": "Referrer"},
    {"indication": "Indication"},
    {"medication": "Medication"},
)
#: Text is stored when its field is left, or after typing has rested this long.
_SAVE_DELAY_MS = 1000


class NotesTab(Panel):
    KEYS = (
        ("Enter", "Add the diary entry or bookmark that was typed"),
        ("F2", "Change the text of the selected entry"),
        ("X or Del", "Remove the selected entry"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        #: The fields that hold text which is not stored yet.
        self._typed: set[QObject] = set()
        self._save_timer = QTimer(self, singleShot=True, interval=_SAVE_DELAY_MS)
        self._save_timer.timeout.connect(self.save)
        self.fields: dict[str, QLineEdit] = {}
        patient = column(
            plain_label("Patient", "heading"), self._patient_form(), STRETCH, spacing=4
        )
        marks = [TimedNote(event.sample, event.text) for event in context.recording.events]
        self.diary = TimedNotes(context, "Diary", "Symptom or activity", marks)
        self.bookmarks = TimedNotes(context, "Strips for the report", "Caption")
        self.diary.table.placeholder = "Enter the patient's symptoms below, each with its time."
        self.bookmarks.table.placeholder = "Press B on the strip, or type a caption below."
        parts = ((patient, 6), (self.diary, 8), (self.bookmarks, 7))
        fill(self, row(*parts, spacing=12))
        self.setFocusProxy(self.fields["name"])
        self.diary.edited.connect(lambda notes: self._store(replace(self._notes, diary=notes)))
        self.bookmarks.edited.connect(
            lambda notes: self._store(replace(self._notes, bookmarks=notes))
        )
        context.closing.connect(self.save)

    def refresh(self) -> None:
        notes = self._notes
        for name, field in self.fields.items():
            text = getattr(notes.patient, name)
            if field not in self._typed and field.text() != text:
                field.setText(text)
                field.setCursorPosition(0)
        self.diary.show_notes(notes.diary)
        self.bookmarks.show_notes(notes.bookmarks)

    def save(self) -> None:
        """Store what has been typed. If that fails it stays in its field, to be tried again."""
        self._save_timer.stop()
        if not self._typed or self.context.closed:
            return
        notes = shown = self._notes
        typed = {name: field.text() for name, field in self.fields.items() if field in self._typed}
        notes = replace(notes, patient=replace(notes.patient, **typed))
        if self._store(notes, shown):
            self._typed.clear()
            self.refresh()

    def take_label(self, symbol: str | None) -> bool:
        for notes in (self.diary, self.bookmarks):
            if symbol is None and notes.table.hasFocus():
                notes.remove_current()
                return True
        return False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.save()
        return False

    @property
    def _notes(self) -> Notes:
        return self.context.study.notes

    def _patient_form(self) -> QGridLayout:
        form = QGridLayout()
        form.setSpacing(4)
        for line, captions in enumerate(_FORM):
            for place, (name, caption) in enumerate(captions.items()):
                field = self.fields[name] = named(QLineEdit(), caption)
                field.textEdited.connect(partial(self._note_typing, field))
                field.returnPressed.connect(self.focusNextChild)
                field.installEventFilter(self)
                form.addWidget(plain_label(caption, "muted"), line, 2 * place)
                form.addWidget(field, line, 2 * place + 1, 1, 3 if len(captions) == 1 else 1)
        return form

    def _note_typing(self, field: QObject, *_: object) -> None:
        self._typed.add(field)
        self._save_timer.start()

    def _store(self, notes: Notes, shown: Notes | None = None) -> bool:
        store = partial(self.context.study.set_notes, notes, shown)
        stored = self.context.editor.run(store) is not None
        self.refresh_if_stale()
        return stored

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field must not go on to the window, where it would confirm beats."""
        event.setAccepted(event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter))
