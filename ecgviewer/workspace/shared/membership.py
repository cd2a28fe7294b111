"""Which shared clinic this workstation belongs to, if any."""

import os
from dataclasses import dataclass, field

import msgspec

from ecgviewer.core.errors import StorageError
from ecgviewer.core.product import workspace_root
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.folders import private_folder
from ecgviewer.worker.process import worker_environment

ADDRESS_VARIABLE = "ECGVIEWER_CLINIC"
_RECORDINGS_VARIABLE = "ECGVIEWER_RECORDINGS"
_FILE = "membership.json"
#: In the user's own workspace, the folder with a folder of working copies for each clinic.
CLINICS = "clinics"


@dataclass(frozen=True)
class Membership:
    #: As libpq takes it. It may hold a password.
    address: str = field(default="", repr=False)
    #: The shared folder of recordings, as this workstation reaches it.
    recordings: str = ""

    @classmethod
    def read(cls) -> "Membership":
        """The environment wins over what was stored. The address is empty on one computer."""
        file = workspace_root() / _FILE
        try:
            stored = msgspec.json.decode(file.read_bytes(), type=cls) if file.is_file() else cls()
        except (OSError, msgspec.DecodeError) as error:
            raise StorageError(f"{file} cannot be read. Join the clinic again: {error}") from error
        environment = os.environ | worker_environment
        return cls(
            environment.get(ADDRESS_VARIABLE, stored.address),
            environment.get(_RECORDINGS_VARIABLE, stored.recordings),
        )

    @staticmethod
    def is_stored() -> bool:
        return (workspace_root() / _FILE).is_file()

    def store(self) -> None:
        """Keep it for later starts, without its password."""
        from ecgviewer.workspace.shared.database import without_password

        stored = Membership(without_password(self.address), self.recordings)
        with replacing(private_folder(workspace_root()) / _FILE) as scratch:
            scratch.write_bytes(msgspec.json.encode(stored))

    def use(self) -> None:
        """Let it hold for this process and its workers. The password stays in memory."""
        worker_environment[ADDRESS_VARIABLE] = self.address
        worker_environment[_RECORDINGS_VARIABLE] = self.recordings


def leave() -> None:
    """Work on one computer, until a start at which the environment names a clinic."""
    Membership().use()
    (workspace_root() / _FILE).unlink(missing_ok=True)
