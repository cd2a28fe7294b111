"""Where the hospital's servers are. None is used until the user has entered it."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path

import msgspec

from ecgviewer.core.errors import EcgViewerError, EditError, StorageError
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.folders import private_folder
from ecgviewer.study.storage.trail import now

_FILE = "hospital.json"
#: The most characters in the title of a DICOM application (PS3.5, 6.2).
_LONGEST_TITLE = 16
HIGHEST_PORT = 65535


class HospitalError(EcgViewerError):
    """A server of the hospital has refused."""


class NoAnswerError(HospitalError):
    """A server cannot be reached, or stays silent."""


class TooManyOrdersError(HospitalError):
    """A server's worklist is too long to be listed."""


class Route(StrEnum):
    """A way for reports to go. The values are stored."""

    DICOM = "DICOM"
    HL7 = "HL7"


@dataclass(frozen=True)
class Server:
    host: str
    port: int
    #: In DICOM its AE title, and in HL7 the receiving application.
    name: str = ""
    #: Only in HL7.
    facility: str = ""
    #: It is sent the reports that are signed from then on.
    since: datetime | None = None

    def __post_init__(self) -> None:
        if not self.host or not self.host.isprintable() or " " in self.host:
            raise EditError(f"{self.host[:80]!r} is not the name or address of a server")
        if not 0 < self.port <= HIGHEST_PORT:
            raise EditError(f"A port is from 1 to {HIGHEST_PORT}, not {self.port}")

    def __str__(self) -> str:
        return f"{self.name} at {self.host}:{self.port}".removeprefix(" at ")


@dataclass(frozen=True)
class Servers:
    #: The AE title by which the hospital knows this program.
    own_title: str = "ECGVIEWER"
    #: A DICOM Modality Worklist.
    orders: Server | None = None
    #: Only the orders of this DICOM modality are listed; all if it is empty.
    modality: str = "ECG"
    dicom: Server | None = None
    hl7: Server | None = None

    def __post_init__(self) -> None:
        for title in (self.own_title, *(each.name for each in (self.orders, self.dicom) if each)):
            is_plain = title.isascii() and title.isprintable() and "\\" not in title
            if not (is_plain and title.strip() and len(title) <= _LONGEST_TITLE):
                raise EditError(
                    f"An AE title is 1 to {_LONGEST_TITLE} plain characters, not {title[:40]!r}"
                )
        if not re.fullmatch("[A-Z0-9_]{0,16}", self.modality):
            raise EditError(f"A modality is a code such as ECG, not {self.modality[:40]!r}")

    @classmethod
    def read(cls, root: Path) -> "Servers":
        """Those of the workspace at `root`."""
        try:
            return msgspec.json.decode((root / _FILE).read_bytes(), type=cls)
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except (OSError, msgspec.DecodeError) as error:
            raise StorageError(
                f"{root / _FILE} cannot be read, so nothing is sent: {error}"
            ) from error

    def write(self, root: Path) -> None:
        """A server that is new is sent what is signed from now on."""
        dicom, hl7 = (s and replace(s, since=s.since or now()) for s in (self.dicom, self.hl7))
        with replacing(private_folder(root) / _FILE) as scratch:
            stored = msgspec.json.encode(replace(self, dicom=dicom, hl7=hl7))
            scratch.write_bytes(msgspec.json.format(stored))

    @property
    def routes(self) -> dict[Route, Server]:
        """Those that are set up."""
        servers = {Route.DICOM: self.dicom, Route.HL7: self.hl7}
        return {route: server for route, server in servers.items() if server}
