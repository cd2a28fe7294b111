"""The clinic's folder of recordings, which each workstation may reach by another path."""

from dataclasses import dataclass, replace
from pathlib import Path

from ecgviewer.workspace.worklist import ReviewEntry


@dataclass(frozen=True)
class Recordings:
    #: Empty if this workstation has not named it.
    folder: str

    def shared_path(self, path: str, stored: str = "") -> str:
        """The path from that folder on, with forward slashes; one outside it stays whole."""
        own, folder = Path(path), Path(self.folder)
        if self.folder and own.is_absolute():
            for inner, outer in ((own, folder), (own.resolve(), folder.resolve())):
                if inner.is_relative_to(outer):
                    return inner.relative_to(outer).as_posix()
        # The other workstations need the stored one, whatever this one calls the folder.
        return stored if stored and own.as_posix().endswith(f"/{stored}") else path

    def located(self, entry: ReviewEntry) -> ReviewEntry:
        return replace(entry, path=self.folder / entry.path) if self.folder else entry
