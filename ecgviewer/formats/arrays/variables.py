"""The named values in a .mat, .npy or .npz file. Nothing in a file is ever run."""

import errno
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.limits import MAX_CHANNELS
from ecgviewer.formats.signal_file import read_up_to, reading

Variables = dict[str, NDArray[Any]]

#: Arrays are converted this many rows at a time.
BLOCK_ROWS = 1 << 16
_NPY_MAGIC = b"\x93NUMPY"
_DEEPEST = 4
_FEWEST_SAMPLES = 20
#: Enough for a named field for each channel.
_MOST_HEADER_BYTES = 1 << 16


def looks_like_arrays(path: Path, head: bytes) -> bool:
    if head.startswith(_NPY_MAGIC) or re.match(rb"MATLAB \d\.\d MAT-file", head):
        return True
    if head.startswith(b"PK\x03\x04"):
        return re.match(rb"[^\0]{1,200}?\.npy", head[30:]) is not None
    # Version 4 has no signature: it begins with a type, a shape, and the length of a name.
    if path.suffix.lower() != ".mat" or len(head) < 20:
        return False
    kind, rows, columns, imaginary, name_bytes = struct.unpack_from("<5i", head)
    return 0 <= kind <= 52 and min(rows, columns) > 0 and not imaginary and 0 < name_bytes < 100


def read_variables(path: Path) -> Variables:
    """Fields of structures are named as "outer.inner"."""
    head = read_up_to(path, 16)
    if head.startswith(b"MATLAB 7.3"):
        raise RecordingError(
            f"{path.name} is in MATLAB's version 7.3 format, which ecgviewer cannot open; "
            "save it again with the option -v7"
        )
    with reading(path), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            if head.startswith(_NPY_MAGIC):
                array = np.load(path, mmap_mode="r", max_header_size=_MOST_HEADER_BYTES)
                return dict(_flattened("", array, 0))
            if head.startswith(b"PK"):
                with np.load(path, max_header_size=_MOST_HEADER_BYTES) as archive:
                    return dict(_flattened("", dict(archive), 0))
            from scipy.io import loadmat  # slow to load

            return dict(_flattened("", loadmat(file, simplify_cells=True), 0))
        except Exception as error:  # both libraries raise errors of every kind
            raise RecordingError(f"{path.name} {_problem(error)}") from error


def has_samples(array: NDArray[Any]) -> bool:
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        return False
    return max(array.shape) >= _FEWEST_SAMPLES and 0 < array.size <= MAX_CHANNELS * max(array.shape)


def last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _problem(error: Exception) -> str:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return (
            "is too large for this computer's memory; save it in parts, or as EDF or WFDB, "
            "which are read in pieces"
        )
    if "max_header_size" in str(error):
        return f"has too many fields; up to {MAX_CHANNELS} channels can be opened"
    if re.search("pickle|Python objects|Object arrays", str(error)):
        return "holds Python objects; save a plain array"
    if "greater than file size" in str(error):
        return "is damaged: it is shorter than its header says"
    return "is damaged"


def _flattened(name: str, value: Any, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = list(value.ravel() if isinstance(value, np.ndarray) else value)
        are_words = all(isinstance(item, str) for item in items)
        value = np.array(items, str) if are_words else dict(enumerate(items, 1))
    if not isinstance(value, dict):
        if isinstance(value, np.ndarray | np.generic | int | float | str):
            yield name, np.squeeze(np.asarray(value))
    elif depth < _DEEPEST:
        for key, inner in value.items():
            if not str(key).startswith("__"):
                yield from _flattened(f"{name}.{key}" if name else str(key), inner, depth + 1)
