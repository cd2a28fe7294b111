"""Asking where an export goes."""

from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QPushButton, QWidget

from ecgviewer.ui.dialogs.file_choosers import choose_folder
from ecgviewer.ui.dialogs.form import InputError, ask


def ask_export(parent: QWidget, name: str, folder: Path) -> tuple[Path, bool] | None:
    """The folder, and whether the signal goes with the labels."""
    entry, browse, row = QLineEdit(str(folder)), QPushButton("&Browse…"), QWidget()
    entry.selectAll()
    browse.setAutoDefault(False)
    browse.clicked.connect(
        lambda: entry.setText(str(choose_folder(row, "Export To", entry.text()) or entry.text()))
    )
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(entry)
    layout.addWidget(browse)
    row.setFocusProxy(entry)
    with_signal = QCheckBox("Add a WFDB copy of the &signal, for other programs")

    def answer() -> tuple[Path, bool]:
        chosen = Path(entry.text().strip()).expanduser()
        if not chosen.is_absolute():
            raise InputError("Give the folder's whole path, or use Browse.")
        return chosen, with_signal.isChecked()

    explanation = f"Writes the labels ({name}.atr), a table of beats (CSV) and the summary (JSON)."
    return ask(
        parent, "Export", explanation, [("&Folder", row), ("", with_signal)], answer, "Export"
    )
