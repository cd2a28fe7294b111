"""What every reader provides, and the few things that they all need."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.clock import format_duration
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.patient import Patient


@dataclass(frozen=True)
class Signal:
    """One channel, as its file describes it."""

    name: str
    unit: str
    fs: float
    n_samples: int
    #: Whether it is an ECG lead, where the file tells that better than the name does.
    is_lead: bool | None = None
    #: False if the name is ours, and so says nothing.
    is_named: bool = True


@dataclass(eq=False, kw_only=True)
class SignalFile(ABC):
    """All channels of a recording, before leads are chosen among them."""

    path: Path
    signals: tuple[Signal, ...]
    files: tuple[Path, ...]
    #: How many of the file's first bytes are a header, if all the rest are samples.
    header_bytes: int = 0
    start_time: datetime | None = None
    warnings: tuple[str, ...] = ()
    #: What the reader could not be sure of, apart from the leads and their unit.
    guesses: tuple[str, ...] = ()
    #: Why the start is not known, where the file does give one.
    start_doubt: str = ""
    #: Seconds from the start, and the seconds by which the clock is then put forward. None if
    #: the file states only its start, and so does not tell.
    clock_changes: tuple[tuple[float, float], ...] | None = None
    patient: Patient = field(default_factory=Patient)

    #: Whether channels of unknown name are taken for leads only if they look like ECG.
    is_judged_by_look: ClassVar[bool] = False

    @abstractmethod
    def read_into(
        self, rows: Sequence[NDArray[np.float32]], channels: Sequence[int], start: int
    ) -> None:
        """Fill each row with its channel from sample `start` on; NaN where there is no signal.

        The channels share one rate, and the range lies inside them. Voltages are in millivolts.
        """

    @property
    def layout(self) -> tuple[object, ...]:
        """What files have in common that one program wrote with the same settings."""
        return tuple((signal.name, signal.unit, signal.fs) for signal in self.signals)

    def read_part(self, channel: int, start: int, count: int) -> NDArray[np.float32]:
        """One channel from `start` on, as far as it goes."""
        values = np.empty(max(min(count, self.signals[channel].n_samples - start), 0), np.float32)
        if len(values):
            self.read_into([values], [channel], start)
        return values

    def excerpts(self, channel: int, length_s: float, most: int) -> list[NDArray[np.float32]]:
        """Evenly spaced pieces of one channel, without their missing samples."""
        count = round(length_s * self.signals[channel].fs)
        n_samples = self.signals[channel].n_samples
        starts = np.linspace(0, max(n_samples - count, 0), min(n_samples // (count + 1) + 1, most))
        pieces = (self.read_part(channel, int(start), count) for start in starts)
        return [piece[np.isfinite(piece)] for piece in pieces]

    def events(self) -> list[tuple[float, str]]:
        """The recorder's button presses and notes, as seconds from the start and text."""
        return []

    def beats(self) -> list[tuple[float, str]]:
        """The file's own beat labels, as seconds from the start and WFDB symbols."""
        return []

    def uncalibrated(self) -> "SignalFile":
        """Its samples as stored: with no gain from a separate header, and no inferred gaps."""
        return self


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors into one line that names the file."""
    try:
        yield
    except OSError as error:
        raise RecordingError(f"Cannot read {path}: {error.strerror or error}") from error


def read_up_to(path: Path, count: int, offset: int = 0) -> bytes:
    # Opened for each read: a memory map would crash the process if the file vanished, and an
    # open handle would stop Windows users from moving it.
    with reading(path), path.open("rb") as file:
        file.seek(offset)
        return file.read(count)


def read_exactly(path: Path, count: int, offset: int) -> bytes:
    content = read_up_to(path, count, offset)
    if len(content) < count:
        raise RecordingError(f"{path.name} has become shorter since it was opened")
    return content


def size_of(path: Path) -> int:
    with reading(path):
        return path.stat().st_size


def file_named(folder: Path, name: str) -> Path | None:
    """The file in `folder` with this name in any letter case, as copies from FAT cards have."""
    try:
        if (folder / name).is_file():
            return folder / name
        matches = (path for path in folder.iterdir() if path.name.casefold() == name.casefold())
        return next((path for path in matches if path.is_file()), None)
    except (OSError, ValueError):
        return None


def truncation_warning(path: Path, found_s: float, claimed_s: float) -> str:
    return (
        f"{path.name} is shorter than its header says: "
        f"{format_duration(max(claimed_s - found_s, 0.1))} of {format_duration(claimed_s)} "
        "are missing at the end"
    )
