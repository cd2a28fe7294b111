"""The question whether a review from a file is to take the place of the one that is here."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QVBoxLayout, QWidget

from ecgviewer.ui.widgets.plain_text import plain_label
from ecgviewer.workspace.differences import Differences, ReviewProgress

_WIDTH_PX = 640
_MOST_CHARACTERS = 120
_WAY_BACK = "If you replace yours, it is kept aside in the worklist, and can be brought back."


def ask_to_replace(parent: QWidget, file_name: str, differences: Differences) -> bool:
    """Enter and Esc both keep the review that is here."""
    dialog = QDialog(parent)
    dialog.setWindowTitle("Replace Your Review?")
    dialog.setMinimumWidth(_WIDTH_PX)
    table = QGridLayout()
    table.setHorizontalSpacing(20)
    for column, (title, standing) in enumerate(
        (("Yours", differences.ours), ("In the file", differences.theirs)), 1
    ):
        table.addWidget(plain_label(title, "heading"), 0, column)
        table.setColumnStretch(column, 1)
        for row, text in enumerate(_facts(standing).values(), 1):
            table.addWidget(plain_label(_short(text), wrap=True), row, column)
    for row, caption in enumerate(_facts(differences.ours), 1):
        table.addWidget(plain_label(caption, "muted"), row, 0)
    buttons = QDialogButtonBox()
    replace = buttons.addButton("&Replace Mine", QDialogButtonBox.ButtonRole.AcceptRole)
    keep = buttons.addButton("&Keep Mine", QDialogButtonBox.ButtonRole.RejectRole)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.setSpacing(14)
    layout.addWidget(plain_label(_relation(file_name, differences), wrap=True))
    layout.addLayout(table)
    layout.addWidget(plain_label(_WAY_BACK, wrap=True))
    layout.addWidget(buttons)
    replace.setAutoDefault(False)
    keep.setDefault(True)
    keep.setFocus()
    is_accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    return is_accepted


def _relation(file_name: str, differences: Differences) -> str:
    ours, theirs = differences.ours, differences.theirs
    only_ours, only_theirs = (len(s.steps) - differences.n_shared_steps for s in (ours, theirs))
    lacked, added = _counted(only_ours), _counted(only_theirs)
    if only_ours and not only_theirs:
        text = f"{file_name} is an older state of your review: it lacks {lacked} of yours."
    elif only_theirs and not only_ours:
        text = f"{file_name} goes on from your review, with {added} more."
    else:
        text = (
            f"{file_name} is another review of a recording that you have reviewed. It lacks "
            f"{lacked} of yours, and has {added} of its own."
        )
    if lost := differences.n_lost_signatures:
        text += f" It lacks {_counted(lost, 'signed report')} of yours."
    own, other = ours.documents, theirs.documents
    parts = {
        f"the decisions on {_counted(differences.n_beats, 'beat')}": differences.n_beats,
        "the rhythm marks": own.painted != other.painted,
        "the episodes confirmed or rejected": own.verdicts != other.verdicts,
        "the patient's details": own.notes.patient != other.notes.patient,
        "the diary": own.notes.diary != other.notes.diary,
        "the conclusion": own.notes.conclusion != other.notes.conclusion,
        "the thresholds": own.thresholds != other.thresholds,
    }
    differing = ", ".join(part for part, differs in parts.items() if differs)
    return f"{text} They differ in {differing}." if differing else text


def _facts(standing: ReviewProgress) -> dict[str, str]:
    notes, last = standing.documents.notes, "none"
    if when := standing.last_edit:
        step = standing.steps[-1]
        last = ", ".join(
            filter(None, [f"{when.astimezone():%Y-%m-%d %H:%M}", step.reviewer, step.title])
        )
    return {
        "Status": standing.stage,
        "Last edit": last,
        "Edits": f"{len(standing.steps):,}",
        "Beats decided": f"{len(standing.decisions):,}",
        "Patient": ", ".join(filter(None, [notes.patient.name, notes.patient.identifier]))
        or "not entered",
        "Conclusion": notes.conclusion or "none",
    }


def _counted(count: int, noun: str = "edit") -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}…"
