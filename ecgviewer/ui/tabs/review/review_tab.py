"""The Review tab: the program asks about one stretch or beat at a time, and like ones follow."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication

from ecgviewer.adaptation.stretches import Stretch
from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import BEAT_NAMES, Group, short_name
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.study.edits.guided_review import Guide, Outlook, Question
from ecgviewer.study.edits.model_change import ModelChange
from ecgviewer.study.edits.rhythm_questions import OpenRhythms, RhythmQuestion
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.review.answer_bar import (
    NOT_THAT,
    RHYTHM_KEYS,
    Answer,
    AnswerBar,
    answer_name,
)
from ecgviewer.ui.tabs.review.followers_view import FollowersView
from ecgviewer.ui.tabs.review.progress_view import ProgressView
from ecgviewer.ui.tabs.review.question_view import QuestionView
from ecgviewer.ui.widgets.beat_grid import position_in
from ecgviewer.ui.widgets.controls import column, fill, open_menu, plain_key, restyle, row
from ecgviewer.ui.widgets.panel import LABEL_KEYS, Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel, percent, plain_label

_UNCOMPARED = "Wide complexes, and no conducted beat to compare."
_NOTHING_TO_ASK = (
    "No answer is likely to change other beats.\nPress O to see the least sure ones all the same."
)
#: The likeliest answer in each group.
_USUAL_ANSWERS = dict(zip(Group, "NSVF/", strict=True))


class ReviewTab(Panel):
    KEYS = (
        ("A label key", "Answer; similar beats follow"),
        ("Enter", "Answer with the label or rhythm that it has"),
        ("X", "Answer that it is not a beat"),
        ("M", "Choose among the labels or rhythms that have no button"),
        ("N, A, F, S, J, V, P", "Of a stretch: sinus, AF, flutter, SVT, junctional, VT, paced"),
        ("1, 2, 3, 4", "Of a stretch: Wenckebach, Mobitz II, high-grade block, 2:1 block"),
        ("5, 6, 7, X", "Of a stretch: idioventricular, ectopic atrial, VF, unreadable"),
        ("E", "Of a stretch: not the rhythm suspected, and the labels are right"),
        ("Space", "Skip the question"),
        ("O", "Go back to the question"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.question: Question | RhythmQuestion | None = None
        #: From an answer until the next question is on show, when a key must not answer unseen.
        self.waiting = False
        #: False until a question is worth asking, or the reviewer wants one all the same.
        self._begun = False

        self.heading = plain_label(role="heading")
        self.hint = FittedLabel("muted")
        self.view = QuestionView(context)
        self.followers = FollowersView(context)
        self.progress = ProgressView(context)
        self.answers = AnswerBar()
        asking = column(row(self.heading, (self.hint, 1), spacing=12), (self.view, 1), spacing=4)
        upper = row((asking, 4), (self.followers, 3), self.progress, spacing=10)
        fill(self, column((upper, 1), self.answers))
        self.setFocusProxy(self.view)
        self.view.entered.connect(self._show_on_strip)
        self.answers.answered.connect(self._click_answer)
        self.answers.agreed.connect(lambda: self._click_answer(self._proposed))
        self.answers.considered.connect(self._show_followers)
        self.answers.skipped.connect(self._skip)
        context.selection.changed.connect(self._update_hint)
        context.findings_ready.connect(self.invalidate)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._update_hint)

    def refresh(self) -> None:
        context, study = self.context, self.context.study
        # Choosing a question is slow, so after any edit but an answer the other views go first.
        if self.waiting or context.findings is study.snapshot():
            on_show = None if self.waiting else self.question
            work = partial(_next, study.guide, study.rhythm_guide.open_rhythms(), on_show)
            context.compute(self, work, self._take)

    def take_label(self, symbol: str | None) -> bool:
        """A key labels what is selected. If that is what is in question, it is an answer."""
        if not self.waiting and not self._on_question:
            return False
        if self._stretch:
            keys = {label: key for key, label in LABEL_KEYS.items()}
            self._answer_by_key(keys.get(symbol, "") if symbol else "X")
        else:
            self._answer(symbol)
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = plain_key(event)
        if key == Qt.Key.Key_Return and (self.waiting or self._on_question):
            if self._stretch and self._stretch.unnamed:  # a habit must not make it normal
                self._answer_by_key("")
            elif self._proposed:
                self._answer(self._proposed)
        elif key is not None and event.text().isdigit() and self._stretch and self._on_question:
            self._answer_by_key(event.text())
        elif key == Qt.Key.Key_Space:
            self._skip()
        elif key == Qt.Key.Key_M:
            open_menu(self.answers.other_rhythms if self._stretch else self.answers.other)
        elif key == Qt.Key.Key_O and not self._begun:
            self._begun = True
            self.invalidate()
        elif key == Qt.Key.Key_O:
            self._show_on_strip()
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or not event.isAutoRepeat():
            event.ignore()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._mark_on_strip()

    def hideEvent(self, event: QHideEvent) -> None:
        self.context.ask_about(None)

    @property
    def _stretch(self) -> Stretch | None:
        return self.question.stretch if isinstance(self.question, RhythmQuestion) else None

    @property
    def _sample(self) -> int | None:
        return self.question.sample if isinstance(self.question, Question) else None

    @property
    def _extent(self) -> tuple[int, int] | None:
        if stretch := self._stretch:
            return stretch.start, stretch.stop
        return None if self._sample is None else (self._sample, self._sample + 1)

    @property
    def _index(self) -> int | None:
        """Of the beat in question, among the beats."""
        sample = self._sample
        return None if sample is None else position_in(self.context.beats.sample, sample)

    @property
    def _proposed(self) -> Answer:
        """The present rhythm or label of what is in question, which Enter answers with."""
        if stretch := self._stretch:
            return stretch.suspected if stretch.reported else NOT_THAT
        return None if self._index is None else str(self.context.beats.symbol[self._index])

    @property
    def _on_question(self) -> bool:
        selection = self.context.selection
        if self._stretch:
            return selection.range == self._extent
        return len(selection.samples) == 1 and selection.samples[0] == self._sample

    @property
    def _has_keyboard(self) -> bool:
        return self.isAncestorOf(self.window().focusWidget())

    def _take(self, found: tuple[Question | RhythmQuestion | None, Outlook]) -> None:
        was_following = self.waiting or (
            self._has_keyboard and (self._on_question or not self.question)
        )
        before, (question, outlook), self.waiting = self._extent, found, False
        self._begun |= outlook.worth_asking or isinstance(question, RhythmQuestion)
        self.question = question if self._begun else None
        if moved_on := self._extent != before:
            self.followers.clear()
        self._show_question()
        self.progress.show_outlook(outlook, asking_rhythm=self._stretch is not None)
        if moved_on and was_following:
            self._show_on_strip()
        self._update_hint()

    def _show_question(self) -> None:
        study, proposed, stretch = self.context.study, self._proposed, self._stretch
        self.view.extent = self._extent
        self.view.placeholder = (
            "No questions are left: every beat is reviewed, imported or skipped."
        )
        if not study.analyzed:
            self.view.placeholder = "Questions begin once the recording has been analysed."
        elif not len(study.beats):
            self.view.placeholder = "No beats were found, so there is nothing to ask."
        elif not (self._begun or study.beats.decided.all()):
            self.view.placeholder = _NOTHING_TO_ASK
        self.view.update()
        self._mark_on_strip()
        self.answers.offer(proposed, stretch, study.snapshot().reading)
        # Its room goes to the rows of a stretch that no other is like.
        alone = isinstance(self.question, RhythmQuestion) and not self.question.alike
        self.followers.setVisible(proposed is not None and not alone)
        if proposed is None:
            self.heading.setText("Guided review")
            self.followers.clear()
            return
        if stretch:
            asked = "Which rhythm?" if stretch.unnamed else f"{stretch.suspected.label}?"
            asked = f"{_UNCOMPARED} {asked}" if stretch.uncompared else asked
        else:
            name = BEAT_NAMES[proposed]
            asked = f"{name}?" if name == short_name(proposed) else f"{name} ({proposed})?"
        number = study.guide.answers + study.rhythm_guide.answers + 1
        self.heading.setText(f"Question {number}: {asked}")
        self._show_followers(stretch.suspected if stretch else proposed)

    def _show_followers(self, answer: Answer) -> None:
        """For the label that the beat has, also show the likeliest answer against it."""
        question, index, beats = self.question, self._index, self.context.beats
        if self.waiting:
            return
        if isinstance(question, RhythmQuestion):
            self.followers.show_for_stretch(question, _rhythm_of(answer), answer_name(answer))
        elif isinstance(question, Question) and index is not None:
            others = [group for group in Group if group != beats.group[index]]
            rival = _USUAL_ANSWERS[max(others, key=lambda group: beats.probabilities[index, group])]
            symbols = (rival, answer) if answer == self._proposed else (answer,)
            self.followers.show_for_beat(question.sample, symbols)

    def _mark_on_strip(self) -> None:
        self.context.ask_about(self._extent if self.isVisible() else None)

    def _update_hint(self) -> None:
        if not self.isVisible() or self.waiting:
            return
        way_back = ""
        if self.question and not self._has_keyboard:
            way_back = "Click below or press Ctrl+1 to answer"
        elif self.question and not (self._on_question and self._proposed):
            way_back = "Keys label the selection. O goes back"
        self.answers.expect_keys(not way_back)
        restyle(self.hint, "role", "hint" if way_back else "muted")
        self.hint.set_text(way_back or " · ".join(self._circumstances() if self.question else ()))

    def _circumstances(self) -> list[str]:
        context, fs = self.context, self.context.recording.fs
        if stretch := self._stretch:
            parts = [
                context.clock(stretch.start),
                format_duration((stretch.stop - stretch.start) / fs),
            ]
            return parts if stretch.reported else [*parts, "not in the report yet"]
        assert self._index is not None
        sample, sure = context.beats.sample[[self._index]], context.beats.confidence[self._index]
        parts = [context.clock(sample[0]), f"the model is {percent(float(sure))} sure"]
        rhythm = context.findings.rhythms.at(sample[0]) if context.findings else Rhythm.SINUS
        return parts if rhythm == Rhythm.SINUS else [*parts, f"within {rhythm.short_label}"]

    def _show_on_strip(self) -> None:
        if self.waiting or not self._proposed:
            return
        if stretch := self._stretch:
            self.context.selection.select_range(stretch.start, stretch.stop)
        elif self._sample is not None:
            self.context.selection.select([self._sample])

    def _click_answer(self, answer: Answer) -> None:
        """A beat is drawn on the strip alone, so one that is not there is shown first."""
        if self._sample is None or self.waiting or self.context.viewport.shows(self._sample):
            self._answer(answer)
        else:
            self._show_on_strip()
            self.context.said.emit("This is the beat in question. Click again to answer")

    def _answer_by_key(self, key: str) -> None:
        answers = {key: answer for answer, key in RHYTHM_KEYS.items()}
        if key in answers:
            self._answer(answers[key])
        elif not self.waiting:
            self.context.said.emit("This question is about rhythm. M lists the answers")

    def _answer(self, answer: Answer) -> None:
        context, question, extent = self.context, self.question, self._extent
        if question is None or extent is None or self.waiting:
            return

        def give() -> ModelChange:
            if isinstance(question, RhythmQuestion):
                return context.study.rhythm_guide.answer(question, _rhythm_of(answer))
            return context.study.answer(question.sample, answer)

        self.waiting = True
        if change := context.editor.run(give):
            self.progress.add_answer(extent, answer_name(answer), change)
            context.model_changed.emit(change)
        self._ask_next()

    def _skip(self) -> None:
        if self.question is None or self.waiting:
            return
        self.waiting = True
        if isinstance(self.question, RhythmQuestion):
            self.context.study.rhythm_guide.skip(self.question)
        else:
            self.context.study.guide.skip(self.question.sample)
        self._ask_next()

    def _ask_next(self) -> None:
        self.view.setFocus()
        # At once, so that a question chosen before the answer cannot arrive after it.
        self.refresh()


def _rhythm_of(answer: Answer) -> Rhythm | None:
    return None if answer == NOT_THAT else Rhythm(str(answer))


def _next(
    guide: Guide, rhythms: OpenRhythms, on_show: Question | RhythmQuestion | None
) -> tuple[Question | RhythmQuestion | None, Outlook]:
    """Rhythm comes first, since it decides what the beats in it can be.

    A beat stays in question while the reviewer corrects a few others.
    """
    if isinstance(on_show, Question) and (outlook := guide.outlook_keeping(on_show)):
        return on_show, outlook
    in_doubt = rhythms.atria_in_doubt
    return rhythms.question or guide.question(in_doubt), guide.outlook(in_doubt)
