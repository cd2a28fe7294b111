"""The Review tab: one check after another, in the order of what they mean for the report."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QWidget

from ecgviewer.adaptation.stretches import Stretch
from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import BEAT_NAMES, Group, short_name
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.study.edits.guided_review import Guide, Question
from ecgviewer.study.edits.model_change import ModelChange
from ecgviewer.study.edits.rhythm_questions import RhythmQuestion
from ecgviewer.study.queue.agenda import Check, Item
from ecgviewer.study.queue.batches import Batch
from ecgviewer.study.queue.review_queue import Turn
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.tabs.review.answer_bar import (
    NOT_THAT,
    RHYTHM_KEYS,
    Answer,
    AnswerBar,
    answer_name,
)
from ecgviewer.ui.tabs.review.batch_view import BatchView
from ecgviewer.ui.tabs.review.followers_view import FollowersView
from ecgviewer.ui.tabs.review.question_view import QuestionView
from ecgviewer.ui.tabs.review.queue_view import QueueView
from ecgviewer.ui.widgets.beat_grid import position_in
from ecgviewer.ui.widgets.controls import column, fill, open_menu, plain_key, restyle, row
from ecgviewer.ui.widgets.panel import LABEL_KEYS, Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted, percent, plain_label

_UNCOMPARED = "Wide complexes, and no conducted beat to compare."
#: The likeliest answer in each group.
_USUAL_ANSWERS = dict(zip(Group, "NSVF/", strict=True))


class _Found(NamedTuple):
    items: list[Item]
    #: None for a beat that cannot change the report.
    item: Item | None
    check: Check | None
    #: An estimate, which is made and shown only when there is no check.
    wrong_labels: float = 0.0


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
        ("Enter, X", "Of small strips: confirm them, or reject those in sight"),
        ("Arrows, T", "Of small strips: show each on the strip; pick it out as an exception"),
        ("Space", "Skip the question"),
        ("O", "Go back to the question; when none is left, ask about more beats"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.question: Check | None = None
        #: From an answer until the next question is on show, when a key must not answer unseen.
        self.waiting = False
        #: Whether to go on with beats that cannot change the report.
        self._thorough = False
        self._wrong_labels = 0.0

        self.heading = plain_label(role="heading")
        self.hint = FittedLabel("muted")
        self.view = QuestionView(context)
        self.followers = FollowersView(context)
        self.queue = QueueView(context)
        self.answers = AnswerBar()
        self.batch = BatchView(context)
        self._single = QWidget()
        views = row((self.view, 3), (self.followers, 2), spacing=8)
        self._single.setLayout(column((views, 1), self.answers, spacing=4))
        title = row(self.heading, (self.hint, 1), spacing=12)
        asking = column(title, (self._single, 1), (self.batch, 1), spacing=3)
        fill(self, row((asking, 1), self.queue, spacing=10))
        self.batch.hide()
        self.setFocusProxy(self.view)
        self.batch.answered.connect(self._judge)
        self.batch.skipped.connect(self._skip)
        self.queue.picked.connect(self._pick)
        self.view.entered.connect(self._show_on_strip)
        self.answers.answered.connect(self._click_answer)
        self.answers.agreed.connect(lambda: self._click_answer(self._proposed))
        self.answers.considered.connect(self._show_followers)
        self.answers.skipped.connect(self._skip)
        context.selection.changed.connect(self._update_hint)
        context.findings_ready.connect(self._refresh_at_once)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._update_hint)

    def refresh(self) -> None:
        context, study = self.context, self.context.study
        # Choosing a question is slow, so after any edit but an answer the other views go first.
        if self.waiting or context.findings is study.snapshot():
            on_show = None if self.waiting else self.question
            work = partial(_next, study.queue.turn(), study.guide, on_show, self._thorough)
            context.compute(self, work, self._take)

    def _refresh_at_once(self) -> None:
        """Set the thread to work on the queue, while this one draws the findings."""
        self.invalidate()
        self.refresh_if_stale()

    def take_label(self, symbol: str | None) -> bool:
        """A key labels what is selected. If that is what is in question, it is an answer."""
        if not self.waiting and not self._on_question:
            return False
        if self._batch and symbol is None:
            self.batch.say_wrong()
        elif self._stretch or self._batch:
            keys = {label: key for key, label in LABEL_KEYS.items()}
            self._answer_by_key(keys.get(symbol, "") if symbol else "X")
        else:
            self._answer(symbol)
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = plain_key(event)
        if key == Qt.Key.Key_Return and (self.waiting or self._on_question):
            if self._batch:
                self.batch.say_right()
            elif self._stretch and self._stretch.unnamed:  # a habit must not make it normal
                self._answer_by_key("")
            elif self._proposed:
                self._answer(self._proposed)
        elif key is not None and event.text().isdigit() and self._on_question:
            self._answer_by_key(event.text())
        elif key == Qt.Key.Key_Space:
            self._skip()
        elif key == Qt.Key.Key_T and self._batch:
            self.batch.grid.toggle()
        elif key == Qt.Key.Key_M and self._batch:
            open_menu(self.batch.other)
        elif key == Qt.Key.Key_M:
            open_menu(self.answers.other_rhythms if self._stretch else self.answers.other)
        elif key == Qt.Key.Key_O and not self.question:
            self._thorough = True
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
    def _batch(self) -> Batch | None:
        return self.question if isinstance(self.question, Batch) else None

    @property
    def _stretch(self) -> Stretch | None:
        return self.question.stretch if isinstance(self.question, RhythmQuestion) else None

    @property
    def _sample(self) -> int | None:
        return self.question.sample if isinstance(self.question, Question) else None

    @property
    def _extent(self) -> tuple[int, int] | None:
        if part := self._stretch or (self._batch and self._batch.members[self.batch.grid.current]):
            return part.start, part.stop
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
        if self._stretch or self._batch:
            return selection.range == self._extent or self._part is not None
        return len(selection.samples) == 1 and selection.samples[0] == self._sample

    @property
    def _part(self) -> tuple[int, int] | None:
        """The selected time, if that is a part of the stretch in question."""
        stretch, time = self._stretch, self.context.selection.range
        inside = stretch and time and stretch.start <= time[0] and time[1] <= stretch.stop
        return time if inside and time != self._extent else None

    @property
    def _has_keyboard(self) -> bool:
        return self.isAncestorOf(self.window().focusWidget())

    def _take(self, found: _Found) -> None:
        had_keyboard = self._has_keyboard
        was_following = self.waiting or (had_keyboard and (self._on_question or not self.question))
        before, self.question, self.waiting = self._extent, found.check, False
        self._wrong_labels = found.wrong_labels
        self.batch.show_batch(self._batch)
        if moved_on := self._extent != before:
            self.followers.clear()
        self._swap_views(had_keyboard)
        self._show_question(bool(found.items))
        self.queue.show_items(found.items, found.item)
        if moved_on and was_following:
            self._show_on_strip()
        self._update_hint()

    def _swap_views(self, with_keyboard: bool) -> None:
        shown, hidden = (self.batch, self._single) if self._batch else (self._single, self.batch)
        if shown.isHidden():
            shown.show()
            self.setFocusProxy(self.batch if self._batch else self.view)
            if with_keyboard:
                self.setFocus(Qt.FocusReason.PopupFocusReason)
            hidden.hide()

    def _placeholder(self, skipped: bool) -> str:
        study = self.context.study
        if not study.analyzed:
            return "Questions begin once the recording has been analysed."
        if skipped:
            return "Only what you skipped is left. Click it in the list to return to it."
        if not len(study.beats):
            return "No beats were found, so there is nothing to ask."
        done = "Nothing that is left is likely to change the report."
        if self._thorough or study.beats.decided.all():
            return f"{done}\nEvery beat is reviewed, imported or skipped."
        # An estimate does not deserve more than two digits.
        wrong = counted(round(float(f"{self._wrong_labels:.2g}")), "label")
        return f"{done}\nAbout {wrong} may still be wrong. Press O to be asked about those too."

    def _show_question(self, items_left: bool) -> None:
        study, proposed, stretch = self.context.study, self._proposed, self._stretch
        if batch := self._batch:
            self._mark_on_strip()
            self.heading.setText(f"{'Urgent: ' * batch.urgent}{batch.title}?")
            return
        self.view.extent, self.view.placeholder = self._extent, self._placeholder(items_left)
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
        lead = "Second look" if self._waiting_for_it else f"Question {number}"
        self.heading.setText(f"{lead}: {asked}")
        self._show_followers(stretch.suspected if stretch else proposed)

    @property
    def _waiting_for_it(self) -> str:
        """In a second look, what waits for the answer."""
        question = self.question
        if isinstance(question, Question) and question.waiting is not None:
            return counted(len(question.waiting), "beat")
        if isinstance(question, RhythmQuestion) and question.expected:
            return f"{len(question.alike) + 1:,} stretch{'es' * bool(question.alike)}"
        return ""

    def _show_followers(self, answer: Answer) -> None:
        """For the answer that changes nothing, show the likeliest one against it."""
        question, index, beats = self.question, self._index, self.context.beats
        if self.waiting:
            return
        if isinstance(question, RhythmQuestion):
            stretch, rhythm = question.stretch, _rhythm_of(answer)
            if stretch.is_shown_as(rhythm) and not question.followers(rhythm):
                answer = stretch.doubt.rival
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
        elif self.question and not (self._on_question and (self._proposed or self._batch)):
            way_back = "Keys label the selection. O goes back"
        self.answers.expect_keys(not way_back)
        self.batch.expect_keys(not way_back)
        if self._part:
            way_back = "An answer is now for the selected part alone. O selects it all"
        restyle(self.hint, "role", "hint" if way_back else "muted")
        self.hint.set_text(way_back or " · ".join(self._circumstances() if self.question else ()))

    def _circumstances(self) -> list[str]:
        context, fs = self.context, self.context.recording.fs
        if batch := self._batch:
            if batch.members[0].episode:
                order = "those that the report names first, then the "
                order += "most typical" if batch.second_look else "least typical"
                return [counted(len(batch.members), "episode"), *[order] * (len(batch.members) > 1)]
            return ["not in the report yet"] * bool(batch.members[0].suspected)
        typical = [
            f"typical of {n} that your answers would change" for n in [self._waiting_for_it] if n
        ]
        if isinstance(self.question, Question) and self.question.family:
            typical = [f"typical of a family of {self.question.family:,}"]
        if stretch := self._stretch:
            parts = [
                *typical,
                context.clock(stretch.start),
                format_duration((stretch.stop - stretch.start) / fs),
            ]
            return parts if stretch.reported else [*parts, "not in the report yet"]
        assert self._index is not None
        sample, sure = context.beats.sample[[self._index]], context.beats.confidence[self._index]
        parts = [*typical, context.clock(sample[0]), f"the model is {percent(float(sure))} sure"]
        rhythm = context.findings.rhythms.at(sample[0]) if context.findings else Rhythm.SINUS
        return parts if rhythm == Rhythm.SINUS else [*parts, f"within {rhythm.short_label}"]

    def _show_on_strip(self) -> None:
        if self.waiting or not (self._proposed or self._batch):
            return
        if self._batch:
            self.batch.grid.show_current()
        elif stretch := self._stretch:
            self.context.selection.select_range(stretch.start, stretch.stop)
        elif self._sample is not None:
            self.context.selection.select([self._sample])

    def _click_answer(self, answer: Answer) -> None:
        """Answer, or first bring the beat in question onto the strip, where alone it is drawn."""
        if self._sample is None or self.waiting or self.context.viewport.shows(self._sample):
            self._answer(answer)
        else:
            self._show_on_strip()
            self.context.said.emit("This is the beat in question. Click again to answer")

    def _answer_by_key(self, key: str) -> None:
        answers = {key: answer for answer, key in RHYTHM_KEYS.items()}
        if self._batch and isinstance(rhythm := answers.get(key), Rhythm):
            self.batch.name(rhythm)
        elif key in answers and self._stretch:
            self._answer(answers[key])
        elif not self.waiting and self._sample is None:
            self.context.said.emit("This question is about rhythm. M lists the answers")

    def _answer(self, answer: Answer) -> None:
        study, question, part = self.context.study, self.question, self._part
        if isinstance(question, Question):
            self._give(partial(study.answer, question.sample, answer), answer_name(answer))
        elif isinstance(question, RhythmQuestion):
            edit = partial(study.rhythm_guide.answer, question, _rhythm_of(answer), part)
            unreported = answer == NOT_THAT and not question.stretch.reported
            self._give(edit, "Left as it is" if unreported else answer_name(answer))

    def _judge(self, edit: Callable[[], ModelChange]) -> None:
        if self._batch:
            self._give(edit, self._batch.title)

    def _give(self, edit: Callable[[], ModelChange], name: str) -> None:
        context, extent = self.context, self._extent
        if extent is None or self.waiting:
            return
        self.waiting = True
        if change := context.editor.run(edit):
            outcome = change.title if self._batch else change.summary
            self.queue.add_answer(extent, f"{name} · {outcome}", change)
            context.model_changed.emit(change)
        self._ask_next()

    def _skip(self) -> None:
        if self.question and not self.waiting:
            self.waiting = True
            self.context.study.queue.skip(self.question)
            self._ask_next()

    def _pick(self, name: str) -> None:
        self.waiting = True
        self.context.study.queue.pick(name)
        self._ask_next()

    def _ask_next(self) -> None:
        self.setFocus(Qt.FocusReason.PopupFocusReason)
        # At once, so that a question chosen before the answer cannot arrive after it.
        self.refresh()


def _rhythm_of(answer: Answer) -> Rhythm | None:
    return None if answer == NOT_THAT else Rhythm(str(answer))


def _next(turn: Turn, guide: Guide, on_show: Check | None, thorough: bool) -> _Found:
    """A beat stays in question while the reviewer corrects a few others."""
    agenda = turn.agenda
    item, check = turn.next() or (None, None)
    if isinstance(on_show, Question) and guide.still_stands(on_show):
        return _Found(agenda.items, item, on_show)
    if thorough and not check:
        check = guide.question(agenda.atria_in_doubt)
    if check:
        return _Found(agenda.items, item, check)
    return _Found(agenda.items, None, None, guide.outlook(agenda.atria_in_doubt).wrong_labels)
