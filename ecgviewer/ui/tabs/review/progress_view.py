"""How far the guided review has come: the labels still wrong, and what each answer changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtWidgets import QSizePolicy, QWidget

from ecgviewer.findings.words.wording import format_percent
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.guided_review import Outlook
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.controls import column
from ecgviewer.ui.widgets.plain_text import plain_label
from ecgviewer.ui.widgets.row_table import ColumnHeading, RowTable, TableRow

_WIDTH_CHARACTERS = 44


class _Answer(NamedTuple):
    #: Its place in the undo history.
    step: int
    #: The samples that were asked about.
    extent: tuple[int, int]
    text: str
    changed: NDArray[np.int64]


class ProgressView(QWidget):
    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context
        #: The latest first.
        self._answers: list[_Answer] = []
        self.estimate = plain_label(role="title")
        self.caption = plain_label(role="muted", wrap=True)
        self.advice = plain_label(role="heading", wrap=True)
        self.history = RowTable("What each answer changed", [ColumnHeading("Answer")], headed=False)
        self.history.placeholder = "Your answers are listed here."
        self.history.setMinimumHeight(26)
        self.history.setWordWrap(True)
        self.history.setVerticalScrollMode(RowTable.ScrollMode.ScrollPerPixel)
        self.setLayout(
            column(self.estimate, self.caption, self.advice, (self.history, 1), spacing=3)
        )
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        self.setFixedWidth(_WIDTH_CHARACTERS * self.fontMetrics().averageCharWidth())
        self.history.chosen.connect(self._step_through)
        context.changed.connect(self._drop_undone)

    def show_outlook(self, outlook: Outlook, *, asking_rhythm: bool) -> None:
        study, wrong = self.context.study, outlook.wrong_labels
        self.setVisible(study.analyzed and len(study.beats) > 0)
        # An estimate does not deserve more than two digits.
        rounded = round(float(f"{wrong:.2g}"))
        share = format_percent(100 * wrong / max(len(study.beats), 1))
        noun = "label" if rounded == 1 else "labels"
        self.estimate.setText(f"About {rounded:,} {noun}" if rounded else "Hardly any labels")
        self.caption.setText(
            f"may still be wrong ({share} of the beats)" if rounded else "are likely to be wrong"
        )
        onwards = "Retrain (Ctrl+R), then check" if study.new_corrections else "Now check"
        advice = f"✓ More answers are unlikely to help. {onwards} the templates and episodes."
        if asking_rhythm:
            advice = "First, the rhythm is in doubt."
        elif outlook.worth_asking:
            advice = "More answers should help."
        self.advice.setText(advice)

    def add_answer(self, extent: tuple[int, int], name: str, change: Change) -> None:
        answer = _Answer(
            self.context.study.steps, extent, f"{name} · {change.summary}", change.changed
        )
        self._list([answer, *self._answers])

    def _drop_undone(self) -> None:
        steps = self.context.study.steps
        if self._answers and self._answers[0].step > steps:
            self._list([answer for answer in self._answers if answer.step <= steps])

    def _list(self, answers: list[_Answer]) -> None:
        self._answers = answers
        self.history.set_rows(len(answers), lambda n: TableRow([answers[n].text], bold=not n), None)
        self.history.resizeRowsToContents()
        self.history.scrollToTop()

    def _step_through(self, number: int) -> None:
        answer = self._answers[number]
        self.context.stepper.offer(answer.changed, "Changed by the answer", begin=False)
        start, stop = answer.extent
        if stop - start > 1:
            self.context.selection.select_range(start, stop)
        else:
            self.context.selection.go_to_beat(start)
