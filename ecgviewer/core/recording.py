"""A recording's ECG leads, read in pieces."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.patient import Patient


@dataclass(frozen=True)
class Channel:
    """One signal in the file, whether or not it is used as a lead."""

    name: str
    unit: str
    fs: float
    is_ecg: bool


@dataclass(frozen=True)
class RecorderEvent:
    """A button press or note that the recorder stored."""

    sample: int
    text: str


@dataclass(frozen=True)
class ClockChange:
    """From `sample` on, the clock shows `shift_s` more than before, as when summer time begins."""

    sample: int
    shift_s: float


class Rules(IntEnum):
    """Whose way of reading a file is used. The numbers are stored in reviews."""

    RELEASE_0_1 = 1
    RELEASE_0_2 = 2
    TODAY = 3


@dataclass(frozen=True)
class ReadOptions:
    """What the user says of a file, in place of what it states or what would be guessed."""

    #: Only text files and arrays take a rate.
    fs: float | None = None
    #: What one of the leads' numbers is worth: "mV", or a step such as "2.93 µV".
    unit: str | None = None
    start_time: datetime | None = None
    #: An earlier release's, faults included, where a review's beats lie on that reading.
    rules: Rules = Rules.TODAY


@dataclass(eq=False, kw_only=True)
class Recording(ABC):
    """The chosen leads of one file, on one unbroken time axis: a gap reads as NaN."""

    path: Path
    fs: float
    n_samples: int
    leads: tuple[str, ...]
    start_time: datetime | None = None
    channels: tuple[Channel, ...] = ()
    events: tuple[RecorderEvent, ...] = ()
    #: Things that the user should know about the file, such as a truncated signal.
    warnings: tuple[str, ...] = ()
    #: Every file that the recording is read from.
    files: tuple[Path, ...] = ()
    #: Those of the warnings that say what had to be guessed.
    guesses: tuple[str, ...] = ()
    clock_changes: tuple[ClockChange, ...] = ()
    #: With `path` and `leads`, these open the same recording again.
    options: ReadOptions = ReadOptions()
    #: As the file's header states.
    patient: Patient = field(default_factory=Patient)

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs

    def clock_s(self, sample: float) -> float:
        """How far the clock has moved from `start_time` at this sample."""
        return sample / self.fs + sum(c.shift_s for c in self.clock_changes if c.sample <= sample)

    def read(self, start: int, stop: int) -> NDArray[np.float32]:
        """Millivolts, shape (leads, stop - start); NaN where invalid or outside the recording.

        Safe to call from several threads.
        """
        first, last = max(int(start), 0), min(int(stop), self.n_samples)
        if first == start and last == stop and first < last:
            return self._read(first, last)
        signal = np.full((len(self.leads), max(stop - start, 0)), np.nan, np.float32)
        if first < last:
            signal[:, first - start : last - start] = self._read(first, last)
        return signal

    @abstractmethod
    def _read(self, start: int, stop: int) -> NDArray[np.float32]:
        """As `read`, for a range that lies inside the recording. The caller owns the array."""


@dataclass(eq=False, kw_only=True)
class ArrayRecording(Recording):
    """A short recording held in memory."""

    signal_mv: NDArray[np.float32] = field(repr=False)

    @classmethod
    def of(cls, signal_mv: ArrayLike, fs: float, name: str = "signal") -> "ArrayRecording":
        """Wrap an array of shape (leads, samples) or (samples,)."""
        signal = np.atleast_2d(np.asarray(signal_mv, np.float32))
        leads = tuple(f"ECG{number + 1}" for number in range(len(signal)))
        return cls(path=Path(name), fs=fs, n_samples=signal.shape[1], leads=leads, signal_mv=signal)

    def _read(self, start: int, stop: int) -> NDArray[np.float32]:
        return self.signal_mv[:, start:stop].copy()


@dataclass(eq=False, kw_only=True)
class HeldRange(Recording):
    """`source`, with one range of it held in memory."""

    source: Recording = field(repr=False)
    start: int
    signal_mv: NDArray[np.float32] = field(repr=False)

    @classmethod
    def of(cls, source: Recording, start: int, stop: int) -> "HeldRange":
        start, stop = max(start, 0), min(stop, source.n_samples)
        return cls(
            path=source.path,
            fs=source.fs,
            n_samples=source.n_samples,
            leads=source.leads,
            source=source,
            start=start,
            signal_mv=source.read(start, stop),
        )

    def _read(self, start: int, stop: int) -> NDArray[np.float32]:
        if self.start <= start and stop <= self.start + self.signal_mv.shape[1]:
            return self.signal_mv[:, start - self.start : stop - self.start].copy()
        return self.source.read(start, stop)
