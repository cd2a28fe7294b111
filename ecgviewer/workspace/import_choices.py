"""What the user chose in the import preview, kept for other files of the same layout."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.study.storage.folders import private_folder
from ecgviewer.workspace.workspace import Workspace

_FILE = "imports.json"


@dataclass(frozen=True)
class ImportChoices:
    """A start time belongs to one file, and so is not among them."""

    leads: tuple[str, ...]
    fs: float | None = None
    unit: str | None = None

    def __str__(self) -> str:
        rate = f" at {self.fs:g} Hz" if self.fs else ""
        return ", ".join(self.leads) + rate + (f" in {self.unit}" if self.unit else "")


def remembered_choices(workspace: Workspace, source: SignalFile) -> ImportChoices | None:
    return _stored(workspace.root / _FILE).get(_key(source))


def remember_choices(
    workspace: Workspace, source: SignalFile, choices: ImportChoices | None
) -> None:
    """Keep the choices for files of this layout. None forgets them."""
    stored = _stored(workspace.root / _FILE)
    changed = {key: own for key, own in (stored | {_key(source): choices}).items() if own}
    if changed != stored:
        with replacing(private_folder(workspace.root) / _FILE) as scratch:
            scratch.write_bytes(msgspec.json.encode(changed))


def _key(source: SignalFile) -> str:
    return hashlib.sha256(ascii(source.layout).encode()).hexdigest()[:16]


def _stored(path: Path) -> dict[str, ImportChoices]:
    try:
        return msgspec.json.decode(path.read_bytes(), type=dict[str, ImportChoices])
    except (OSError, msgspec.DecodeError):
        return {}  # the user is asked again
