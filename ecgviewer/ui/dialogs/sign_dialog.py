"""The last look before a signature: whose report it is, and what is still open."""

from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from ecgviewer.core.clock import format_moment
from ecgviewer.findings.words.draft import draft_conclusion
from ecgviewer.findings.words.narrative import unchecked_findings
from ecgviewer.study.edits.patient_edits import clash_text
from ecgviewer.study.study import Study
from ecgviewer.ui.widgets.controls import named
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted, plain_label

_WIDTH_PX = 600
_CONCLUSION_LINES = 6
_MOST_FINDINGS = 10
_DETAILS = {"name": "name", "identifier": "identifier", "birth_date": "birth date"}


def open_items(study: Study, *, analysing: bool) -> list[str]:
    """A sentence for each thing that should be settled before the review is signed."""
    items = ["The analysis is still running. Its result will begin an amendment."] * analysing
    summary = study.snapshot().summary
    if count := int((summary.episodes.urgent & ~summary.episodes.confirmed).sum()):
        items.append(f"You have neither confirmed nor rejected {counted(count, 'urgent episode')}.")
    findings = unchecked_findings(summary)
    items += [f"Not checked: {each.name}." for each in findings[:_MOST_FINDINGS]]
    if rest := findings[_MOST_FINDINGS:]:
        items.append(f"Not checked: {len(rest)} more.")
    patient = study.notes.patient
    if missing := [word for field, word in _DETAILS.items() if not getattr(patient, field).strip()]:
        items.append(f"Missing for the patient: {', '.join(missing)}.")
    if holder := study.patient.clash():
        items.append(f"{clash_text(holder)}.")
    if not study.notes.conclusion.strip():
        items.append("You have written no conclusion.")
    return items


def ask_to_sign(parent: QWidget, study: Study, *, analysing: bool) -> str | None:
    """The conclusion to sign, or None. While anything is open, Enter goes back."""
    patient, own, version = (
        study.notes.patient,
        study.notes.conclusion,
        len(study.signatures.versions),
    )
    items = open_items(study, analysing=analysing)
    dialog = QDialog(parent)
    dialog.setWindowTitle("Sign the Amendment" if version else "Sign the Report")
    dialog.setMinimumWidth(_WIDTH_PX)
    layout = QVBoxLayout(dialog)
    born = patient.birth_date and f"born {patient.birth_date}"
    recording = format_moment(study.recording.start_time) or study.recording.path.name
    layout.addWidget(whose := FittedLabel("heading"))
    whose.set_text(" · ".join(filter(None, [patient.name, patient.identifier, born, recording])))
    if items:
        layout.addWidget(plain_label("Still open", "urgent"))
        layout.addWidget(plain_label("\n".join(f"•  {item}" for item in items), wrap=True))

    draft = "" if own.strip() else draft_conclusion(study.snapshot())
    use_draft = QCheckBox("Take this &draft as my conclusion")
    use_draft.setChecked(True)
    text = named(QPlainTextEdit(draft or own, readOnly=True, tabChangesFocus=True), "Conclusion")
    text.setFixedHeight(_CONCLUSION_LINES * text.fontMetrics().lineSpacing() + 12)
    use_draft.toggled.connect(text.setEnabled)
    if draft or own.strip():
        layout.addWidget(use_draft if draft else plain_label("Conclusion", "heading"))
        layout.addWidget(text)

    replaces = f" It replaces version {version}, which is kept too." * bool(version)
    told = f"You sign as {study.user.name}. The report is kept exactly as it is now.{replaces}"
    layout.addWidget(plain_label(told, "muted", wrap=True))
    layout.addWidget(buttons := QDialogButtonBox())
    sign = buttons.addButton(
        "&Sign All the Same" if items else "&Sign", buttons.ButtonRole.AcceptRole
    )
    back = buttons.addButton("Go &Back", buttons.ButtonRole.RejectRole)
    (back if items else sign).setDefault(True)
    (back if items else sign).setFocus()
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    if not accepted:
        return None
    return draft if draft and use_draft.isChecked() else own
