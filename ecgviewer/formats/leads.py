"""The chosen channels of any file as a `Recording`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import Channel, RecorderEvent, Recording
from ecgviewer.formats.channels import describe_channels, millivolts_per
from ecgviewer.formats.limits import MAX_LEADS, check_duration, check_rate
from ecgviewer.formats.signal_file import SignalFile

#: Long reads are decoded this many samples at a time, which keeps the work in the CPU's cache.
_PIECE = 1 << 16


class NoEcgChannelError(RecordingError):
    """The file opens only if leads are chosen among its `channels`."""

    def __init__(self, path: Path, channels: tuple[Channel, ...]) -> None:
        super().__init__(
            f"{path.name} has no channel that looks like ECG; "
            f"choose with --leads among {_listed(channels)}"
        )
        self.channels = channels


@dataclass(eq=False, kw_only=True)
class FileRecording(Recording):
    """Leads that are slower than the fastest one are interpolated to its rate."""

    source: SignalFile = field(repr=False)
    #: Each lead's index among the source's signals.
    indices: tuple[int, ...]

    def _read(self, start: int, stop: int) -> NDArray[np.float32]:
        signal = np.empty((len(self.indices), stop - start), np.float32)
        rates = [self.source.signals[index].fs for index in self.indices]
        native = [lead for lead, fs in enumerate(rates) if fs == self.fs]
        for first in range(start, stop, _PIECE):
            piece = signal[:, first - start : first - start + _PIECE]
            self.source.read_into(
                [piece[n] for n in native], [self.indices[n] for n in native], first
            )
            for lead, fs in enumerate(rates):
                if fs != self.fs:
                    piece[lead] = self._interpolated(self.indices[lead], first, piece.shape[1])
        return signal

    def _interpolated(self, index: int, start: int, count: int) -> NDArray[np.float64]:
        channel = self.source.signals[index]
        positions = np.arange(start, start + count) * (channel.fs / self.fs)
        stop = min(int(positions[-1]) + 2, channel.n_samples)
        first = min(int(positions[0]), stop - 1)
        values = np.empty(stop - first, np.float32)
        self.source.read_into([values], [index], first)
        return np.interp(positions, np.arange(first, stop), values)


def choose_leads(source: SignalFile, names: Sequence[str] | None) -> FileRecording:
    """The channels called `names`, or without names those that are taken for ECG."""
    path, channels = source.path, describe_channels(source.signals)
    warnings = list(source.warnings)
    if names:
        indices = list(dict.fromkeys(_index_of(path, channels, name) for name in names))
        if len(indices) > MAX_LEADS:
            raise RecordingError(f"{len(indices)} leads were chosen; the most is {MAX_LEADS}")
    else:
        indices = [index for index, channel in enumerate(channels) if channel.is_ecg]
        if not indices:
            raise NoEcgChannelError(path, channels)
        if len(indices) > MAX_LEADS:
            warnings.append(f"The first {MAX_LEADS} of {len(indices)} ECG leads are used")
            del indices[MAX_LEADS:]

    fastest = max((source.signals[index] for index in indices), key=lambda signal: signal.fs)
    check_rate(path, fastest.fs)
    check_duration(path, fastest.n_samples / fastest.fs)
    if not fastest.n_samples:
        raise RecordingError(f"{path.name} holds no samples")
    uncalibrated = [channels[n] for n in indices if millivolts_per(channels[n].unit) is None]
    if uncalibrated:
        warnings.append(
            f"No unit of voltage is stated for {_listed(uncalibrated)}: amplitudes may be wrong"
        )
    events = (
        RecorderEvent(min(round(time_s * fastest.fs), fastest.n_samples - 1), text)
        for time_s, text in sorted(source.events())
        if 0 <= time_s <= fastest.n_samples / fastest.fs
    )
    return FileRecording(
        path=path,
        fs=fastest.fs,
        n_samples=fastest.n_samples,
        leads=tuple(channels[index].name for index in indices),
        start_time=source.start_time,
        channels=channels,
        events=tuple(events),
        warnings=tuple(warnings),
        files=source.files,
        source=source,
        indices=tuple(indices),
    )


def _index_of(path: Path, channels: Sequence[Channel], name: str) -> int:
    for spelling in (str.strip, lambda text: text.strip().casefold()):
        for index, channel in enumerate(channels):
            if spelling(channel.name) == spelling(name):
                return index
    raise RecordingError(f"{path.name} has no channel {name!r}; it has {_listed(channels)}")


def _listed(channels: Sequence[Channel]) -> str:
    return ", ".join(channel.name for channel in channels)
