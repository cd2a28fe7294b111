"""Where the user's own files are kept."""

import os
from pathlib import Path

from platformdirs import user_data_path


def workspace_root() -> Path:
    chosen = os.environ.get("ECGVIEWER_HOME")
    return Path(chosen).expanduser() if chosen else user_data_path("ecgviewer", appauthor=False)
