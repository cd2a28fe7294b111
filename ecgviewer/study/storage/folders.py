"""A review's folder, and others that only their owner can read."""

import os
import shutil
import tempfile
import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.atomic import cleared_away

_ABANDONED_AFTER_S = 24 * 3600
#: Holds the recording's path, so that the worklist can name a review that it cannot read.
_RECORDING_NOTE = "recording"
#: Says whether a clinic model learns from the review, or is tested on it.
MODEL_ROLE_FILE = "clinic-role"


def private_folder(root: Path, *names: str) -> Path:
    """Make `root` and each folder down to root/names, where they are missing."""
    folder = root
    try:
        for name in ("", *names):
            folder = folder / name
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"Cannot write in the workspace {root}: {error.strerror}") from error
    # A folder that the user made is often open to all, and some file systems have no modes.
    with suppress(OSError):
        mode = root.stat().st_mode
        if os.name == "posix" and mode & 0o077 and not mode & 0o1000:  # not a shared one like /tmp
            root.chmod(mode & 0o700)
    return folder


def scratch_folder(parent: Path, prefix: str = "job-") -> Path:
    """A new folder for one job. Those that a killed program left in `parent` are cleared away."""
    for old in parent.glob(f"{prefix}*"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(old)
    try:
        return Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    except OSError as error:
        raise StorageError(f"Cannot save in {parent}: {error.strerror}") from error


def passing_folder() -> AbstractContextManager[Path]:
    """A `scratch_folder` among the system's temporary files, which ends with the block."""
    return cleared_away(scratch_folder(Path(tempfile.gettempdir()), "ecgviewer-passing-"))


def is_unused(folder: Path) -> bool:
    """Whether a review's folder holds no part of a review."""
    return not any(any(folder.glob(pattern)) for pattern in ("[!.]*.sqlite", "[!.]*.npz"))


def note_recording(folder: Path, path: str) -> None:
    with suppress(OSError):
        (folder / _RECORDING_NOTE).write_bytes(os.fsencode(path))


def noted_recording(folder: Path) -> Path | None:
    try:
        return Path(os.fsdecode((folder / _RECORDING_NOTE).read_bytes()))
    except (OSError, ValueError):
        return None
