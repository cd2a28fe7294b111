"""The chosen channels of any file as a `Recording`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.clock import format_clock, format_duration
from ecgviewer.core.errors import RecordingError, SamplingRateNeededError
from ecgviewer.core.recording import Channel, ClockChange, ReadOptions, RecorderEvent, Recording
from ecgviewer.formats.channel_looks import EXCERPT_S, MOST_EXCERPTS, Look, look_of
from ecgviewer.formats.channels import contents_by_name, describe_channels, signal_rank
from ecgviewer.formats.dates import local_clock_changes
from ecgviewer.formats.limits import MAX_LEADS, check_duration, check_rate
from ecgviewer.formats.signal_file import SignalFile
from ecgviewer.formats.tables.record import TableFile
from ecgviewer.formats.units import gain_of, lead_units

#: Long reads are decoded this many samples at a time, which keeps the work in the CPU's cache.
_PIECE = 1 << 16
#: For a look at channels that are not used, of which a sleep study has dozens.
_FEW_EXCERPTS = 8


class NoEcgChannelError(RecordingError):
    """The file opens only if leads are chosen among its `channels`."""

    def __init__(self, path: Path, channels: tuple[Channel, ...], contents: Sequence[str]) -> None:
        seems = f" (it seems to hold {', '.join(contents)})" if contents else ""
        super().__init__(
            f"{path.name} has no channel that looks like ECG{seems}; "
            f"choose with --leads among {_listed(channels)}"
        )
        self.channels, self.seems = channels, seems


@dataclass(eq=False, kw_only=True)
class FileRecording(Recording):
    """Leads that are slower than the fastest one are interpolated to its rate."""

    source: SignalFile = field(repr=False)
    #: Each lead's index among the source's signals.
    indices: tuple[int, ...]
    #: What each lead is multiplied by, for a unit that was guessed or given.
    gains: tuple[float, ...]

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
                if self.gains[lead] != 1:
                    piece[lead] *= self.gains[lead]
        return signal

    def _interpolated(self, index: int, start: int, count: int) -> NDArray[np.float64]:
        channel = self.source.signals[index]
        positions = np.arange(start, start + count) * (channel.fs / self.fs)
        stop = min(int(positions[-1]) + 2, channel.n_samples)
        first = min(int(positions[0]), stop - 1)
        values = np.empty(stop - first, np.float32)
        self.source.read_into([values], [index], first)
        return np.interp(positions, np.arange(first, stop), values)


def choose_leads(
    source: SignalFile, names: Sequence[str] | None, options: ReadOptions
) -> FileRecording:
    """The channels called `names`, or without names those that are taken for ECG."""
    path = source.path
    if not names:
        refuse_beat_list(source)
    if isinstance(source, TableFile) and source.lacks_rate:
        raise SamplingRateNeededError(f"{path.name} {source.lacks_rate}; give it with --fs")
    channels, indices, guesses = find_leads(source, names)
    warnings = list(source.warnings)
    if len(indices) > MAX_LEADS:
        if names:
            raise RecordingError(f"{len(indices)} leads were chosen; the most is {MAX_LEADS}")
        rest = _listed([channels[index] for index in indices[MAX_LEADS:]])
        warnings.append(
            f"The first {MAX_LEADS} of {len(indices)} ECG leads are used, and not {rest}"
        )
        del indices[MAX_LEADS:]

    fastest = max((source.signals[index] for index in indices), key=lambda signal: signal.fs)
    fs, n_samples = fastest.fs, fastest.n_samples
    check_rate(path, fs)
    check_duration(path, n_samples / fs)
    if not n_samples:
        raise RecordingError(f"{path.name} holds no samples")
    if options.fs and abs(options.fs / fs - 1) > 0.01:
        warnings.append(f"The file's own sampling rate of {fs:g} Hz is used, not {options.fs:g} Hz")
    units, doubts = lead_units(source, channels, indices, options.unit)
    guesses += [*doubts, *source.guesses]
    if source.start_doubt and not options.start_time:
        guesses.append(source.start_doubt)
    start_time = options.start_time or source.start_time
    if start_time and source.clock_changes is None:
        warnings += _unfollowed_clock_changes(start_time, n_samples / fs)
    events = (
        RecorderEvent(min(round(time_s * fs), n_samples - 1), text)
        for time_s, text in sorted(source.events())
        if 0 <= time_s <= n_samples / fs
    )
    changes = source.clock_changes if start_time else None
    return FileRecording(
        path=path,
        fs=fs,
        n_samples=n_samples,
        leads=tuple(channels[index].name for index in indices),
        start_time=start_time,
        channels=tuple(replace(c, unit=units.get(n, c.unit)) for n, c in enumerate(channels)),
        events=tuple(events),
        warnings=(*guesses, *warnings),
        files=source.files,
        guesses=tuple(guesses),
        clock_changes=tuple(ClockChange(round(s * fs), by_s) for s, by_s in changes or ()),
        options=options,
        patient=source.patient,
        source=source,
        indices=tuple(indices),
        gains=tuple(gain_of(channels[n].unit, units[n]) for n in indices),
    )


def find_leads(
    source: SignalFile, names: Sequence[str] | None
) -> tuple[tuple[Channel, ...], list[int], list[str]]:
    """All channels, the indices of the leads, and what was guessed about them."""
    path, channels = source.path, describe_channels(source.signals)
    if names:
        return channels, list(dict.fromkeys(_index_of(path, channels, n) for n in names)), []
    possible = [index for index, channel in enumerate(channels) if channel.is_ecg]
    if not possible:
        raise NoEcgChannelError(path, channels, contents_by_name([c.name for c in channels]))
    if signal_rank(source.signals[possible[0]]) == 2 or not source.is_judged_by_look:
        return channels, possible, _left_out(source, channels, possible)
    looks = {index: look_of_channel(source, index) for index in possible}
    leads = [index for index in possible if looks[index] is Look.ECG]
    unclear = [index for index in possible if looks[index] is Look.UNCLEAR]
    if not leads and not unclear:
        raise NoEcgChannelError(path, channels, list(dict.fromkeys(looks.values())))
    chosen = leads or unclear
    listed = _listed([channels[index] for index in chosen])
    guesses = [
        f"No channel is named as an ECG lead; judging by the signals, the ECG is in {listed}"
    ]
    if not leads:
        guesses = [f"No channel is named as an ECG lead or clearly looks like one; using {listed}"]
    if len(channels) == 1:  # there was nothing to choose
        guesses = []
    guesses += _left_out(source, channels, possible)
    return tuple(replace(c, is_ecg=n in chosen) for n, c in enumerate(channels)), chosen, guesses


def look_of_channel(source: SignalFile, index: int, most: int = MOST_EXCERPTS) -> Look:
    return look_of(source.excerpts(index, EXCERPT_S, most), source.signals[index].fs)


def _left_out(source: SignalFile, channels: Sequence[Channel], judged: Sequence[int]) -> list[str]:
    """Names the other channels that look like ECG, whatever they are called."""
    alike = [
        channels[index]
        for index, signal in enumerate(source.signals)
        if index not in judged
        and signal_rank(replace(signal, is_named=False))
        and look_of_channel(source, index, _FEW_EXCERPTS) is Look.ECG
    ]
    note = f"Not named as leads, and left out, though they look like ECG: {_listed(alike)}"
    return [f"{note}. To use them, choose them as leads"] if alike else []


def refuse_beat_list(source: SignalFile) -> None:
    """Raise if the file has a row for each beat, and so no signal at all."""
    if not isinstance(source, TableFile):
        return
    name, channels = source.path.name, describe_channels(source.signals)
    seems = source.beat_list
    if not any(channel.is_ecg for channel in channels):
        contents = contents_by_name([channel.name for channel in channels])
        per_beat = [content for content in contents if content in ("RR intervals", "heart rates")]
        if per_beat and source.lacks_rate:
            seems = f"a list of {' and '.join(per_beat)}"
    if seems:
        raise RecordingError(
            f"{name} seems to be {seems}, not an ECG; export the ECG signal itself from the device"
        )


def _unfollowed_clock_changes(start_time: datetime, duration_s: float) -> list[str]:
    """Warn of summer time. The clock is left as it is, since the file names no place."""
    return [
        f"In this computer's time zone, summer time {'begins' if shift_s > 0 else 'ends'} at "
        f"{format_clock(elapsed_s + 0.5, start_time)}. The times shown count on from the start, so "
        f"after that they are {format_duration(abs(shift_s))} "
        f"{'behind' if shift_s > 0 else 'ahead of'} the clock"
        for elapsed_s, shift_s in local_clock_changes(start_time, duration_s)
    ]


def _index_of(path: Path, channels: Sequence[Channel], name: str) -> int:
    for spelling in (str.strip, lambda text: text.strip().casefold()):
        for index, channel in enumerate(channels):
            if spelling(channel.name) == spelling(name):
                return index
    raise RecordingError(f"{path.name} has no channel {name!r}; it has {_listed(channels)}")


def _listed(channels: Sequence[Channel]) -> str:
    return ", ".join(channel.name for channel in channels)
