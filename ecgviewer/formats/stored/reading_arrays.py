"""A `Reading` as the arrays of an analysis file."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from ecgviewer.core.rhythms import Reading

READING_ARRAYS = tuple(f"reading_{field.name}" for field in fields(Reading))


def reading_arrays(reading: Reading) -> dict[str, np.ndarray]:
    return dict(zip(READING_ARRAYS, vars(reading).values(), strict=True))


def reading_of(arrays: Mapping[str, np.ndarray]) -> Reading:
    return Reading(*(arrays[name] for name in READING_ARRAYS))
