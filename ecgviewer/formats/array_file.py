"""Named arrays in one `.npz` file. The zip's checksums reveal damage; no pickle is ever loaded."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.atomic import replacing


def write_arrays(path: Path, **arrays: Any) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_arrays(path: Path, *names: str) -> dict[str, np.ndarray]:
    """The arrays with these names, or all of them."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            return {name: arrays[name] for name in names or arrays.files}
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        raise StorageError(f"The stored file {path} is missing or damaged") from error
