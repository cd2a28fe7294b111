"""A recording on the time axis of a stored review, after its reader has learned better."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.recording import Recording


class TimeAxis(NamedTuple):
    fs: float
    n_samples: int

    @classmethod
    def of(cls, recording: Recording) -> "TimeAxis":
        return cls(float(recording.fs), int(recording.n_samples))

    def __str__(self) -> str:
        """The text that a review's id is made from, which is part of the review format."""
        return f"{self.fs:.3f} {self.n_samples}"


@dataclass(eq=False, kw_only=True)
class _Retimed(Recording):
    original: Recording = field(repr=False)

    def _read(self, start: int, stop: int) -> NDArray[np.float32]:
        return self.original.read(start, stop)


def on_time_axis(recording: Recording, axis: TimeAxis) -> Recording | None:
    """The same samples, with their numbers and rate as on `axis`. None if they do not fit it."""
    if str(axis) == str(TimeAxis.of(recording)):
        return recording
    if axis.n_samples != recording.n_samples:
        return None
    facts = {each.name: getattr(recording, each.name) for each in fields(Recording)}
    facts["fs"] = axis.fs
    return _Retimed(**facts, original=recording)
