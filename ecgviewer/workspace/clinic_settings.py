"""What a clinic sets once: its letterhead, stock phrases, thresholds and list of calls."""

from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from ecgviewer.core.errors import EditError, StorageError
from ecgviewer.findings.calls import CallRules
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.folders import private_folder

_FILE = "clinic.json"
#: In characters: a name and about three lines on paper.
_LONGEST_LETTERHEAD = 400


@dataclass(frozen=True)
class ClinicSettings:
    #: The clinic's name, and under it any further lines.
    letterhead: str = ""
    #: A PNG picture; empty for none.
    logo: bytes = b""
    phrases: tuple[str, ...] = ()
    #: A new review begins with these, and keeps them when they are changed here.
    thresholds: Thresholds = field(default_factory=Thresholds)
    calls: CallRules = field(default_factory=CallRules)

    def __post_init__(self) -> None:
        if len(self.letterhead) > _LONGEST_LETTERHEAD:
            raise EditError(
                f"A letterhead may have {_LONGEST_LETTERHEAD} characters, "
                f"not {len(self.letterhead):,}"
            )

    @classmethod
    def read(cls, root: Path) -> "ClinicSettings":
        """Those of the workspace at `root`. The defaults stand in for a missing or damaged file."""
        try:
            return cls.read_strictly(root)
        except StorageError:
            return cls()

    @classmethod
    def read_strictly(cls, root: Path) -> "ClinicSettings":
        """As `read`, but a file that is there and cannot be used is an error."""
        try:
            return msgspec.json.decode((root / _FILE).read_bytes(), type=cls)
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except (OSError, msgspec.DecodeError, EditError) as error:
            raise StorageError(
                f"The clinic's settings in {root / _FILE} cannot be read, so the defaults are "
                f"used: {error}"
            ) from error

    def write(self, root: Path) -> None:
        with replacing(private_folder(root) / _FILE) as scratch:
            scratch.write_bytes(msgspec.json.format(msgspec.json.encode(self)))
