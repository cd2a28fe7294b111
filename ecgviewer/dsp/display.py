"""Zero-phase filtering of a piece of a recording, for the screen and for paper.

The filters are applied as real gains on the spectrum. That shifts no wave in time, and spares
the window the import of scipy.signal, which takes longer than drawing the first trace.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.recording import Recording

BASELINE_HZ = 0.5
_NOTCH_HALF_WIDTH_HZ = 0.75
#: The baseline filter's response to a step has died away after this long.
_MARGIN_S = 4.0
#: Enough for a single beat, whose level matters less than its shape.
_BEAT_MARGIN_S = 0.75
_BEATS_AT_ONCE = 128
_SHARED_READ_S = 8.0
_BLOCK_S = 24.0
_CACHED_BLOCKS = 24
_MONITORING_LEADS = ("II", "V1", "V5")


@dataclass(frozen=True)
class DisplayFilters:
    baseline: bool = True
    mains_hz: int | None = 50
    low_pass_hz: int | None = 40

    def describe(self) -> str:
        """The filters in words, for the margin of a strip: "0.5–40 Hz, 50 Hz notch"."""
        parts = []
        if self.baseline and self.low_pass_hz:
            parts.append(f"{BASELINE_HZ}–{self.low_pass_hz} Hz")
        elif self.baseline:
            parts.append(f"above {BASELINE_HZ} Hz")
        elif self.low_pass_hz:
            parts.append(f"below {self.low_pass_hz} Hz")
        if self.mains_hz:
            parts.append(f"{self.mains_hz} Hz notch")
        return ", ".join(parts) or "unfiltered"


STANDARD = DisplayFilters()
RAW = DisplayFilters(baseline=False, mains_hz=None, low_pass_hz=None)


class FilteredSignal:
    """A recording seen through filters. Safe to use from several threads."""

    def __init__(self, recording: Recording, filters: DisplayFilters = STANDARD) -> None:
        self.recording = recording
        self.filters = filters
        self._block_samples = round(_BLOCK_S * recording.fs)
        self._cached_block = lru_cache(_CACHED_BLOCKS)(self._block)

    def read(self, start: int, stop: int) -> NDArray[np.float32]:
        """Millivolts, shape (leads, stop - start); NaN wherever the recording reads NaN."""
        size = self._block_samples
        numbers = range(start // size, max(stop - 1, start) // size + 1)
        # A long read would only push the blocks on screen out of the cache.
        block = self._cached_block if len(numbers) <= _CACHED_BLOCKS // 2 else self._block
        offset = numbers[0] * size
        return np.hstack([block(number) for number in numbers])[:, start - offset : stop - offset]

    def beats(
        self, samples: ArrayLike, before_s: float = 0.3, after_s: float = 0.5
    ) -> NDArray[np.float32]:
        """The waveform around each of `samples`, shape (beats, leads, time), with median zero.

        The beat itself is at index `round(before_s * fs)`.
        """
        fs = self.recording.fs
        before, after, margin = (round(s * fs) for s in (before_s, after_s, _BEAT_MARGIN_S))
        starts = np.asarray(samples, np.int64) - before - margin
        waves = np.empty((len(starts), len(self.recording.leads), before + after), np.float32)
        order = np.argsort(starts, kind="stable")
        for first in range(0, len(order), _BEATS_AT_ONCE):
            rows = order[first : first + _BEATS_AT_ONCE]
            windows = self._windows(starts[rows], before + after + 2 * margin)
            waves[rows] = apply_filters(windows, fs, self.filters)[..., margin:-margin]
        return waves - finite_median(waves)[..., None]

    def _windows(self, starts: NDArray[np.int64], length: int) -> NDArray[np.float32]:
        """The filtered signal from each of `starts`, shape (windows, leads, length).

        Windows that lie close together share one read, since each read has a fixed cost.
        """
        far = np.flatnonzero(np.diff(starts) > _SHARED_READ_S * self.recording.fs) + 1
        windows = []
        for near in np.split(starts, far):
            piece = self.recording.read(int(near[0]), int(near[-1]) + length)
            windows += [piece[:, at : at + length] for at in (near - near[0]).tolist()]
        return np.stack(windows)

    def _block(self, number: int) -> NDArray[np.float32]:
        margin = round(_MARGIN_S * self.recording.fs)
        start = number * self._block_samples
        piece = self.recording.read(start - margin, start + self._block_samples + margin)
        return apply_filters(piece, self.recording.fs, self.filters)[:, margin:-margin]


def apply_filters(
    signal_mv: NDArray[np.float32], fs: float, filters: DisplayFilters
) -> NDArray[np.float32]:
    """Filter along the last axis. Invalid samples stay NaN and do not spread."""
    if filters == RAW:
        return signal_mv
    invalid = ~np.isfinite(signal_mv)
    signal = _bridged(signal_mv, invalid) if invalid.any() else signal_mv
    count = signal.shape[-1]
    # The transform joins the two ends, so take out the line between them to leave no step.
    ends = max(count // 16, 1)
    first, last = (
        part.mean(-1, keepdims=True) for part in (signal[..., :ends], signal[..., -ends:])
    )
    trend = first + (last - first) * np.linspace(0, 1, count, dtype=np.float32)
    size = _fast_size(count)
    spectrum = np.fft.rfft(signal - trend, size) * _gains(size, fs, filters)
    filtered = np.fft.irfft(spectrum, size)[..., :count].astype(np.float32, copy=False)
    if not filters.baseline:
        filtered += trend
    filtered[invalid] = np.nan
    return filtered


def finite_median(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The median of the valid values along the last axis, or zero where there are none."""
    ordered = np.sort(values)  # NaN sorts last
    middle = np.isfinite(ordered).sum(-1, keepdims=True) // 2
    return np.nan_to_num(np.take_along_axis(ordered, middle, -1)[..., 0])


def _bridged(signal: NDArray[np.float32], invalid: NDArray[np.bool_]) -> NDArray[np.float32]:
    rows = signal.reshape(-1, signal.shape[-1]).copy()
    for row, gaps in zip(rows, invalid.reshape(rows.shape), strict=True):
        if gaps.all():
            row[:] = 0
        elif gaps.any():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
    return rows.reshape(signal.shape)


def _fast_size(count: int) -> int:
    return min(odd << (-(-count // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 45))


@lru_cache(32)
def _gains(size: int, fs: float, filters: DisplayFilters) -> NDArray[np.float32]:
    """The gains of Butterworth filters and a notch, each run forwards and backwards."""
    hz = np.fft.rfftfreq(size, 1 / fs)
    gains = np.ones_like(hz)
    if filters.baseline:
        gains *= hz**4 / (hz**4 + _cut_off(BASELINE_HZ, -4) ** 4)
    if filters.low_pass_hz and filters.low_pass_hz < fs / 2:
        gains /= 1 + (hz / _cut_off(filters.low_pass_hz, 8)) ** 8
    if filters.mains_hz:
        distance = (hz - filters.mains_hz) ** 2
        gains *= distance / (distance + _NOTCH_HALF_WIDTH_HZ**2)
    return gains.astype(np.float32)


def _cut_off(hz: float, power: int) -> float:
    """The design frequency at which a filter, run forwards and backwards, loses 3 dB at `hz`."""
    return hz / (2**0.5 - 1) ** (1 / power)


def monitoring_leads(names: tuple[str, ...]) -> tuple[int, ...]:
    """The rows of up to three leads to begin with: of twelve, those that a monitor would show."""
    rows = sorted(range(len(names)), key=lambda row: names[row].upper() not in _MONITORING_LEADS)
    return tuple(sorted(rows[: len(_MONITORING_LEADS)]))
