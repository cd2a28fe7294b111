"""Tells the reviewer of each serious episode, and each verdict, that a step has made disappear."""

from functools import partial

import numpy as np
from PySide6.QtCore import QObject

from ecgviewer.study.edits.model_change import ModelChange
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.notices import Notice, NoticeBar


class VanishedNotices(QObject):
    """Each notice stays until it is dismissed, or its step is undone."""

    def __init__(self, context: ReviewContext, notices: NoticeBar) -> None:
        super().__init__(notices)
        self._context, self._notices = context, notices
        #: The changes that are still in force, by their step of the history.
        self._changes: dict[int, object] = {}
        context.model_changed.connect(self._check)
        context.changed.connect(self._withdraw_undone)

    def _check(self, change: ModelChange) -> None:
        step = self._context.study.steps
        token = self._changes[step] = object()
        before, after = ((s.spans, s.verdicts, s.without_block) for s in change.snapshots)
        if len(change.changed) or before != after or change.snapshots[0].verdicts:
            tell = partial(self._tell, change, step, token)
            self._context.compute((self, step), lambda: change.warning, tell)

    def _tell(self, change: ModelChange, step: int, token: object, warning: str) -> None:
        if warning and self._changes.get(step) is token:
            places = np.array([each.start for each in (*change.vanished, *change.unjudged)])
            title = "No longer found" if change.vanished else "To judge again"
            show = partial(self._context.stepper.offer, places, title)
            text = f"{change.title}: {warning[0].lower()}{warning[1:]}"
            self._notices.post(Notice(text, "warning", (("Show &Where", show),), _topic(step)))

    def _withdraw_undone(self) -> None:
        for step in [step for step in self._changes if step > self._context.study.steps]:
            del self._changes[step]
            self._notices.withdraw(_topic(step))


def _topic(step: int) -> str:
    return f"vanished {step}"
