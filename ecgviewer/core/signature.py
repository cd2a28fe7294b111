"""Who works on a review, and who has put their name to it. Part of the review format."""

import getpass
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ecgviewer.core.errors import EditError
from ecgviewer.core.patient import checked_line

_LONGEST_NAME = 200  # characters


class Role(StrEnum):
    """A physician may do all that a technician does, and sign."""

    TECHNICIAN = "technician"
    PHYSICIAN = "physician"


@dataclass(frozen=True)
class User:
    name: str = ""
    role: Role = Role.PHYSICIAN


@dataclass(frozen=True)
class PreRead:
    """Who handed the review on to be signed."""

    user: str
    time: datetime


@dataclass(frozen=True)
class Signature:
    #: Counts a review's signatures from 1. Each later one is an amendment of the one before.
    version: int
    signer: str
    time: datetime


def checked_name(name: str) -> str:
    if not (isinstance(name, str) and name.strip()):
        raise EditError("A name is needed")
    return checked_line(name, "A name", _LONGEST_NAME)


def login_name() -> str:
    """The computer account's name, which stands in until the user gives their own."""
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have no name
        return ""


def with_signer(reviewers: tuple[str, ...], signer: str) -> tuple[str, ...]:
    """The names on a signed report, where the signer's replaces that of the computer account."""
    named = (name for name in reviewers if name != login_name())
    return tuple(dict.fromkeys((*named, signer)))
