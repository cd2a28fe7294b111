"""The base of the lists in which the reviewer makes choices about the report."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from ecgviewer.core.report_layout import Layout
from ecgviewer.ui.state.review_context import ReviewContext


class Choices(QWidget):
    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self.context = context

    @property
    def chosen(self) -> Layout:
        return self.context.study.notes.layout

    def choose(self, layout: Layout) -> None:
        self.store(layout=layout)

    def store(self, **changes: Any) -> None:
        """Change these fields of the notes, as one step."""
        study = self.context.study
        self.context.editor.run(lambda: study.set_notes(replace(study.notes, **changes)))
