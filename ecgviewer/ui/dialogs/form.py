"""The frame that every small question shares."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QVBoxLayout, QWidget

from ecgviewer.ui.widgets.plain_text import plain_label

T = TypeVar("T")


class InputError(ValueError):
    """What the user has entered will not do; the message says why."""


def ask(
    parent: QWidget | None,
    title: str,
    explanation: str,
    rows: list[tuple[str, QWidget]],
    answer: Callable[[], T],
    verb: str = "OK",
    focus: QWidget | None = None,
) -> T | None:
    """Show `rows` until `answer` returns without an `InputError`. None if the user cancels."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(440)
    form = QFormLayout()
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for caption, widget in rows:
        if caption:
            form.addRow(caption, widget)
        else:
            form.addRow(widget)
    complaint = plain_label(role="urgent", wrap=True)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
    layout = QVBoxLayout(dialog)
    layout.addWidget(plain_label(explanation, wrap=True))
    layout.addLayout(form)
    layout.addWidget(complaint)
    layout.addWidget(buttons)
    # Only a button that is in the dialog already can become the one that Enter presses.
    buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
    answers: list[T] = []

    def check() -> None:
        try:
            answers.append(answer())
        except InputError as error:
            complaint.setText(str(error))
        else:
            dialog.accept()

    buttons.accepted.connect(check)
    buttons.rejected.connect(dialog.reject)
    (focus or rows[0][1]).setFocus()
    dialog.exec()
    dialog.deleteLater()
    return answers[0] if answers else None
