"""A `Reading` as the arrays of an analysis file."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np

from ecgviewer.core.rhythms import Reading
from ecgviewer.formats.stored.array_file import DamagedFileError, read_arrays

READING_ARRAYS = tuple(f"reading_{field.name}" for field in fields(Reading))


def reading_arrays(reading: Reading) -> dict[str, np.ndarray]:
    return dict(zip(READING_ARRAYS, vars(reading).values(), strict=True))


def reading_of(arrays: Mapping[str, np.ndarray]) -> Reading:
    return Reading(*(arrays[name] for name in READING_ARRAYS))


def stored_reading(analysis: str | None) -> Reading | None:
    """That in the file of an analysis. An older one, or a damaged one, has none to give."""
    try:
        return reading_of(read_arrays(Path(analysis), *READING_ARRAYS)) if analysis else None
    except DamagedFileError:
        return None
