"""What can go wrong between a workstation and the clinic's server."""

from ecgviewer.core.errors import StorageError


class OfflineError(StorageError):
    """The server cannot be reached."""


class LoginError(StorageError):
    """The server answers, but does not let this login in."""


class HeldError(StorageError):
    """Somebody else has the review."""
