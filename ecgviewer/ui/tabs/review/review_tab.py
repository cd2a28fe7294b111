"""The Review tab: the program asks about one beat at a time, and similar beats follow."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QMenu, QPushButton, QSizePolicy, QWidget

from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.core.spans import SpanKind, covered
from ecgviewer.study.edits.guided_review import Guide, Outlook, Question
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.review.progress_view import ProgressView
from ecgviewer.ui.tabs.review.question_view import QuestionView
from ecgviewer.ui.widgets.beat_grid import BeatGrid, position_in
from ecgviewer.ui.widgets.controls import (
    STRETCH,
    button,
    column,
    fill,
    open_menu,
    plain_key,
    row,
)
from ecgviewer.ui.widgets.panel import LABEL_KEYS, Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted, percent, plain_label

#: The answers that have a button of their own.
_COMMON = {
    "N": "Normal",
    "V": "Ventricular",
    "A": "Atrial",
    "S": "Supraventricular",
    "F": "Fusion",
    "L": "LBBB",
    "R": "RBBB",
    "/": "Paced",
}
_KEY_OF = {symbol: key for key, symbol in LABEL_KEYS.items()}
_LOOK_ALIKES = 8


class ReviewTab(Panel):
    KEYS = (
        ("A label key", "Answer; similar beats follow"),
        ("Enter", "Answer with the label that the beat has"),
        ("X", "Answer that it is not a beat"),
        ("M", "Choose among the labels that have no button"),
        ("Space", "Skip the question"),
        ("O", "Go back to the beat in question"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.question: Question | None = None
        #: From an answer until the next question is on show, when a key must not answer unseen.
        self.waiting = False

        self.heading = plain_label(role="heading")
        self.hint = FittedLabel("muted")
        self.view = QuestionView(context)
        self.stands_for = FittedLabel("heading")
        self.look_alikes = BeatGrid(context, "Beats that look like it", timing=True, read=False)
        self.look_alikes.most = _LOOK_ALIKES
        self.progress = ProgressView(context)
        asking = column(row(self.heading, (self.hint, 1), spacing=12), (self.view, 1), spacing=4)
        alike = column(self.stands_for, (self.look_alikes, 1), spacing=4)
        self._answers = self._answer_buttons()
        fill(
            self,
            column((row((asking, 2), (alike, 1), self.progress, spacing=10), 1), self._answers),
        )
        self.setFocusProxy(self.view)
        self.view.entered.connect(self._show_on_strip)
        context.selection.changed.connect(self._update_hint)
        context.findings_ready.connect(self.invalidate)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._update_hint)

    def refresh(self) -> None:
        context = self.context
        # Choosing a question is slow, so after any edit but an answer the other views go first.
        if self.waiting or context.findings is context.study.snapshot():
            context.compute(self, partial(_next, context.study.guide), self._take)

    def take_label(self, symbol: str | None) -> bool:
        """A key labels what is selected. If that is the beat in question, it is an answer."""
        if not self.waiting and not self._on_question:
            return False
        self._answer(symbol)
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = plain_key(event)
        if key == Qt.Key.Key_Return and (self.waiting or self._on_question):
            self._agree()
        elif key == Qt.Key.Key_Space:
            self._skip()
        elif key == Qt.Key.Key_M:
            open_menu(self.other)
        elif key == Qt.Key.Key_O:
            self._show_on_strip()
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or not event.isAutoRepeat():
            event.ignore()

    def _answer_buttons(self) -> QWidget:
        self.agree = button("", "Answer with the label that the beat has", self._agree)
        self.agree.setProperty("role", "primary")
        self.agree.setMinimumWidth(self.fontMetrics().horizontalAdvance("Enter  Yes, W") + 30)
        self.answers: dict[str | None, QPushButton] = {
            symbol: button(
                f"{_KEY_OF[symbol]}  {name}", BEAT_NAMES[symbol], partial(self._answer, symbol)
            )
            for symbol, name in _COMMON.items()
        }
        self.other = button("M  More", "Every other label")
        menu = QMenu(self.other)
        for symbol, name in BEAT_NAMES.items():
            if symbol not in _COMMON:
                text = f"{name} ({symbol})\t{_KEY_OF.get(symbol, '')}"
                menu.addAction(text).triggered.connect(partial(self._answer, symbol))
        self.other.setMenu(menu)
        labels = [*self.answers.values(), self.other]
        tip = "Noise or a wave that was taken for a beat. Its look-alikes go too"
        self.answers[None] = button("X  Not a beat", tip, partial(self._answer, None))
        self.skip = button("Space  Skip", "Ask about another beat", self._skip)
        bar = QWidget()
        bar.setLayout(row(self.agree, *labels, self.answers[None], self.skip, STRETCH, spacing=4))
        bar.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        return bar

    @property
    def _on_question(self) -> bool:
        selected = self.context.selection.samples
        return (
            self.question is not None and len(selected) == 1 and selected[0] == self.question.sample
        )

    @property
    def _has_keyboard(self) -> bool:
        return self.isAncestorOf(self.window().focusWidget())

    @property
    def _symbol(self) -> str | None:
        """The present label of the beat in question."""
        beats = self.context.beats
        index = position_in(beats.sample, self.question.sample) if self.question else None
        return None if index is None else str(beats.symbol[index])

    def _take(self, found: tuple[Question | None, Outlook]) -> None:
        question, outlook = found
        was_following = self.waiting or (
            self._has_keyboard and (self._on_question or not self.question)
        )
        moved_on = not (question and self.question and question.sample == self.question.sample)
        self.question, self.waiting = question, False
        self._show_question(question)
        self.progress.show_outlook(outlook)
        if moved_on and was_following:
            self._show_on_strip()
        self._update_hint()

    def _show_question(self, question: Question | None) -> None:
        study, symbol = self.context.study, self._symbol
        self.view.sample = question.sample if question else None
        self.view.placeholder = (
            "No questions are left: every beat is reviewed, imported or skipped."
        )
        if not study.analyzed:
            self.view.placeholder = "Questions begin once the recording has been analysed."
        elif not len(study.beats):
            self.view.placeholder = "No beats were found, so there is nothing to ask."
        self.view.update()
        self.look_alikes.viewport().update()
        self._answers.setEnabled(question is not None)
        self.agree.setText(f"Enter  Yes, {symbol}" if symbol else "Enter  Yes")
        self.look_alikes.show_beats(question.look_alikes if question else np.empty(0, np.int64))
        self.look_alikes.placeholder = "No other beat looks like it." if question else ""
        if question and symbol:
            self.heading.setText(
                f"Question {study.guide.answers + 1}: {BEAT_NAMES[symbol]} ({symbol})?"
            )
            self.stands_for.set_text(f"It stands for {counted(question.stands_for, 'other beat')}")
        else:
            self.heading.setText("Guided review")
            self.stands_for.set_text("")

    def _update_hint(self) -> None:
        if not self.isVisible() or self.waiting:
            return
        if self.question is None:
            hint = ""
        elif not self._has_keyboard:
            hint = "Click below or press Ctrl+1 to answer by key"
        elif not (self._on_question and self._symbol):
            hint = "Keys now label the selection. O goes back to this beat"
        else:
            hint = self._circumstances(self.question.sample)
        self.hint.set_text(hint)

    def _circumstances(self, sample: int) -> str:
        context = self.context
        sure = percent(float(context.beats.confidence[context.beats.nearest(sample)]))
        parts = [context.clock(sample), f"the model is {sure} sure"]
        if covered(context.study.snapshot().spans, np.array([sample]), SpanKind.AF)[0]:
            parts.append("within AF")
        return " · ".join(parts)

    def _show_on_strip(self) -> None:
        if self.question and self._symbol and not self.waiting:
            self.context.selection.select([self.question.sample])

    def _agree(self) -> None:
        if self._symbol:
            self._answer(self._symbol)

    def _answer(self, symbol: str | None) -> None:
        if self.question is None or self.waiting:
            return
        sample, self.waiting = self.question.sample, True
        change = self.context.editor.run(lambda: self.context.study.answer(sample, symbol))
        if change:
            self.progress.add_answer(sample, symbol, change)
            self.context.model_changed.emit(change)
        self._ask_next()

    def _skip(self) -> None:
        if self.question and not self.waiting:
            self.waiting = True
            self.context.study.guide.skip(self.question.sample)
            self._ask_next()

    def _ask_next(self) -> None:
        self.view.setFocus()
        # At once, so that a question chosen before the answer cannot arrive after it.
        self.refresh()


def _next(guide: Guide) -> tuple[Question | None, Outlook]:
    return guide.question(), guide.outlook()
