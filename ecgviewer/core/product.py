"""Facts about the program itself, and where and under what names it keeps files."""

import os
import re
from pathlib import Path

from platformdirs import user_data_path

VERSION = "0.3.0"

DISCLAIMER = (
    "ecgviewer is not a certified medical device. "
    "Its labels and findings must be checked by a qualified clinician."
)

_PACKAGE = Path(__file__).resolve().parents[1]

#: Shipped weights and icons: inside the package once installed, beside it in a checkout.
RESOURCES = (
    _PACKAGE / "resources" if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent / "resources"
)


def workspace_root() -> Path:
    """Where the user's own files are kept."""
    chosen = os.environ.get("ECGVIEWER_HOME")
    return Path(chosen).expanduser() if chosen else user_data_path("ecgviewer", appauthor=False)


def safe_name(text: str) -> str:
    """A name that every file system and every WFDB tool accepts."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", text) or "_"
