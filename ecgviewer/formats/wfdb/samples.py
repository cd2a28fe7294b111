"""The frames of one WFDB signal file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.packings import PACKINGS, Integers
from ecgviewer.formats.signal_file import read_exactly, reading, size_of
from ecgviewer.formats.wfdb.header import SignalLine

_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_DIFFERENCE_FORMAT = 8
_CHECKPOINT_FRAMES = 1 << 15


class Frames(Protocol):
    path: Path
    n_frames: int
    #: The value that stands for a missing sample.
    invalid: int | None

    def read(self, start: int, stop: int) -> list[Integers]:
        """For each signal, its samples with shape (frames, samples per frame)."""


def open_frames(path: Path, lines: Sequence[SignalLine]) -> Frames:
    formats = {line.format for line in lines}
    if len(formats) > 1:
        raise RecordingError(f"The header gives {path.name} several formats: {sorted(formats)}")
    (number,) = formats
    if number in _FLAC_BITS:
        return _FlacFrames(path, lines)
    if number not in PACKINGS:
        raise RecordingError(f"{path.name} has signal format {number}, which WFDB does not define")
    return (_DifferenceFrames if number == _DIFFERENCE_FORMAT else _PackedFrames)(path, lines)


class _PackedFrames:
    def __init__(self, path: Path, lines: Sequence[SignalLine]) -> None:
        self.path, self._lines = path, lines
        self._packing = PACKINGS[lines[0].format]
        self._edges = np.cumsum([0, *(line.samples_per_frame for line in lines)]).tolist()
        self._offset = lines[0].offset
        self._n_bytes = size_of(path) - self._offset
        self.n_frames = self._packing.samples_in(self._n_bytes) // self._edges[-1]
        self.invalid: int | None = -(1 << self._packing.bits - 1)

    def read(self, start: int, stop: int) -> list[Integers]:
        packing, width = self._packing, self._edges[-1]
        group, skipped = divmod(start * width, packing.group_samples)
        first = group * packing.group_bytes
        last = -(-stop * width // packing.group_samples) * packing.group_bytes
        # The file's last group may be incomplete.
        content = read_exactly(self.path, min(last, self._n_bytes) - first, self._offset + first)
        samples = packing.unpack(content.ljust(last - first, b"\0"))
        frames = samples[skipped : skipped + (stop - start) * width].reshape(-1, width)
        return [frames[:, a:b] for a, b in zip(self._edges, self._edges[1:], strict=False)]


class _DifferenceFrames(_PackedFrames):
    """Reads format 8, which stores steps, from the nearest known level before the range."""

    def __init__(self, path: Path, lines: Sequence[SignalLine]) -> None:
        super().__init__(path, lines)
        self.invalid = None

    @cached_property
    def _levels(self) -> Integers:
        rises = [[line.initial_value for line in self._lines]]
        for stop in range(_CHECKPOINT_FRAMES, self.n_frames, _CHECKPOINT_FRAMES):
            rises.append([int(s.sum()) for s in super().read(stop - _CHECKPOINT_FRAMES, stop)])
        return np.cumsum(rises, axis=0)

    def read(self, start: int, stop: int) -> list[Integers]:
        checkpoint, skipped = divmod(start, _CHECKPOINT_FRAMES)
        signals = zip(super().read(start - skipped, stop), self._levels[checkpoint], strict=True)
        return [(steps.cumsum() + level).reshape(steps.shape)[skipped:] for steps, level in signals]


class _FlacFrames:
    def __init__(self, path: Path, lines: Sequence[SignalLine]) -> None:
        self.path = path
        self._bits = _FLAC_BITS[lines[0].format]
        self._per_frame = lines[0].samples_per_frame
        self._offset = lines[0].offset  # counts samples in these formats
        self.invalid: int | None = -(1 << self._bits - 1)
        with self._opened() as sound:
            same_rate = all(line.samples_per_frame == self._per_frame for line in lines)
            if sound.format != "FLAC" or sound.channels != len(lines) or not same_rate:
                raise RecordingError(f"{path.name} does not hold the signals that its header lists")
            self._bits = {"PCM_S8": 8, "PCM_16": 16}.get(sound.subtype, 24)
            self.n_frames = max(self._decodable(sound.frames) - self._offset, 0) // self._per_frame

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import soundfile

        try:
            with (
                reading(self.path),
                self.path.open("rb") as file,
                soundfile.SoundFile(file) as sound,
            ):
                yield sound
        except soundfile.SoundFileError as error:
            raise RecordingError(f"{self.path.name} is not FLAC, or is damaged") from error

    def _decodable(self, claimed: int) -> int:
        """The number of samples that are there: a cut file still claims its whole length."""
        good, bad, trial = 0, claimed + 1, claimed
        while bad - good > 1:
            try:
                self._samples(trial - 1, 1)
                good = trial
            except RecordingError:
                bad = trial
            trial = (good + bad) // 2
        return good

    def _samples(self, start: int, count: int) -> Integers:
        with self._opened() as sound:
            sound.seek(start)
            samples = sound.read(count, dtype="int32", always_2d=True)
        if len(samples) < count:
            raise RecordingError(f"{self.path.name} is damaged near sample {start:,}")
        return samples >> (32 - self._bits)

    def read(self, start: int, stop: int) -> list[Integers]:
        first = self._offset + start * self._per_frame
        samples = self._samples(first, (stop - start) * self._per_frame)
        return [signal.reshape(-1, self._per_frame) for signal in samples.T]
