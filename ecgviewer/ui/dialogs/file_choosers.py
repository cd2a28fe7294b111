"""Choosing files and folders with the system's own dialogs."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ecgviewer.ui.dialogs.messages import confirm


def choose_file(parent: QWidget, title: str, start: Path | str, file_types: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(start), file_types)
    return Path(name) if name else None


def choose_folder(parent: QWidget, title: str, start: Path | str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(start))
    return Path(name) if name else None


def choose_new_file(parent: QWidget, title: str, suggestion: Path, file_type: str) -> Path | None:
    """A file with the ending of `suggestion` that is new, or that the user agrees to replace."""
    suffix = suggestion.suffix
    name, _ = QFileDialog.getSaveFileName(
        parent, title, str(suggestion), f"{file_type} (*{suffix})"
    )
    if not name or name.lower().endswith(suffix):
        return Path(name) if name else None
    # The dialog has asked about the name as it was typed, not about this one.
    path = Path(name + suffix)
    question = f"{path.name} already exists. Replace it?"
    return path if not path.exists() or confirm(parent, title, question, "Replace") else None
