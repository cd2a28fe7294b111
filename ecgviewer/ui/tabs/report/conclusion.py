"""The editor of the conclusion."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, QTimer
from PySide6.QtWidgets import QMenu, QPlainTextEdit, QWidget

from ecgviewer.findings.words.draft import sentences_of
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import button, column, named, row
from ecgviewer.ui.widgets.plain_text import FittedLabel, plain_label

#: Text is stored when the editor is left, or after typing has rested this long.
_SAVE_DELAY_MS = 1000
_MENU_CHARACTERS = 80


class Conclusion(QWidget):
    """Shows the draft, and follows it, until the reviewer writes. Then the words are theirs."""

    def __init__(self, context: ReviewContext, phrases: Callable[[], tuple[str, ...]]) -> None:
        super().__init__()
        self._context, self._phrases = context, phrases
        self._draft, self._typed = "", False
        #: As it was stored before the typing began; another window may have changed it since.
        self._shown = context.study.notes.conclusion
        self.editor = named(QPlainTextEdit(tabChangesFocus=True), "Conclusion")
        self.editor.setPlaceholderText("Printed on the first page of the report")
        self.editor.setMinimumHeight(40)
        self.editor.textChanged.connect(self._note_typing)
        self.editor.installEventFilter(self)
        self.state = FittedLabel("muted")
        self.use_draft = button(
            "Use Draft", "Add those sentences of the draft that your text lacks", self._add_draft
        )
        self.phrases = button("Phrases", "Insert one of the clinic's stock phrases")
        self.phrases.setMenu(menu := QMenu(self))
        menu.aboutToShow.connect(self._list_phrases)
        #: Names the findings that the draft leaves out.
        self.unchecked = FittedLabel("urgent")
        self._save_timer = QTimer(self, singleShot=True, interval=_SAVE_DELAY_MS)
        self._save_timer.timeout.connect(self.save)
        context.closing.connect(self.save)
        title = plain_label("Conclusion", "heading")
        head = row(title, (self.state, 1), self.use_draft, self.phrases)
        self.setLayout(column(head, (self.editor, 1), self.unchecked, spacing=4))
        self.setFocusProxy(self.editor)

    def refresh(self, draft: str | None = None) -> None:
        """Show what is stored, or else the draft, unless something is being typed."""
        self._draft = self._draft if draft is None else draft
        if not self._typed:
            self._shown = self._context.study.notes.conclusion
            text = self._shown or self._draft
            # Someone who has just cleared the editor is about to write in it.
            cleared = self.editor.hasFocus() and self.editor.document().isModified()
            if text != self.editor.toPlainText() and (self._shown or not cleared):
                with QSignalBlocker(self.editor):
                    self.editor.setPlainText(text)
        own = self._typed or bool(self._shown)
        self.state.set_text("" if own else "a draft")
        self.use_draft.setEnabled(bool(self._missing() if own else self._draft))

    def save(self) -> None:
        """Store what has been typed. If that fails it stays in the editor, to be tried again."""
        self._save_timer.stop()
        if not self._typed or self._context.closed:
            return
        study = self._context.study
        shown = replace(study.notes, conclusion=self._shown)
        notes = replace(shown, conclusion=self.editor.toPlainText())
        if self._context.editor.run(partial(study.set_notes, notes, shown)) is not None:
            self._typed = False
            self.editor.document().setModified(not notes.conclusion)
            self.refresh()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut and not self._context.closed:
            self.save()
            self.refresh()
        return False

    def _note_typing(self) -> None:
        self._typed = True
        if self._context.editor.allows_typing():
            self._save_timer.start()
        else:
            self._typed = False
            self.editor.document().setModified(False)
        self.refresh()

    def _missing(self) -> list[str]:
        text = self.editor.toPlainText()
        return [each for each in sentences_of(self._draft) if each not in text]

    def _add_draft(self) -> None:
        if not self._context.editor.allows_typing():
            return
        if missing := self._missing():
            self.editor.appendPlainText(" ".join(missing))
        self._typed = True
        self.save()

    def _list_phrases(self) -> None:
        menu = self.phrases.menu()
        menu.clear()
        for phrase in self._phrases():
            title = phrase if len(phrase) <= _MENU_CHARACTERS else f"{phrase[:_MENU_CHARACTERS]}…"
            menu.addAction(title.replace("&", "&&"), partial(self._insert, phrase))
        if menu.isEmpty():
            menu.addAction("Write stock phrases under File › Clinic Settings").setEnabled(False)

    def _insert(self, phrase: str) -> None:
        """Put a phrase on a new line after the cursor's, or in a draft, at the end."""
        cursor = self.editor.textCursor()
        own = self._typed or self._shown
        cursor.movePosition(cursor.MoveOperation.EndOfBlock if own else cursor.MoveOperation.End)
        cursor.insertText("\n" * bool(cursor.block().text()) + phrase)
        self.editor.setTextCursor(cursor)
        self.editor.setFocus()
