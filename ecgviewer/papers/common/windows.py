"""Cuts the published networks' beat windows out of any recording, a piece at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.recording import Recording
from ecgviewer.dsp.resample import Resampled, bridge_gaps
from ecgviewer.papers.common.filters import ALIGNMENT, FS, REACH, Signal

#: The papers' data has limb lead II first and, mostly, V1 second.
_PREFERRED_LEADS = (("mlii", "ii"), ("v1",))
#: Beats further apart than this are read separately.
_LONGEST_GAP = 2 * REACH
_LONGEST_PIECE = 1200 * FS
#: Electrodes going on and off swing far beyond any heartbeat.
_LIMIT_MV = 10.0
#: The usual beat changes with posture and rate, so each block of about an hour has its own.
_BLOCK_BEATS = 4096
#: It is the median over this many runs of beats, spread over the block.
_USUAL_RUNS = 16
_USUAL_RUN_BEATS = 48


@dataclass(frozen=True)
class WindowShape:
    """How one paper filters the signal and cuts the window around a beat."""

    condition: Callable[[Signal], Signal]
    leads: int
    length: int
    #: Samples before the R peak. None: the window runs from halfway to the previous beat to
    #: halfway to the next, and is resampled to `length`.
    before: int | None
    #: Subtract the lead's usual beat at that time, and divide by that beat's height.
    relative: bool = False


def lead_order(recording: Recording) -> list[int]:
    """The indices of all leads: II and V1 first, as in the papers, and then the others."""
    names = [(name.lower().split() or [""])[-1] for name in recording.leads]
    order = list(range(len(names)))
    for place, wanted in enumerate(_PREFERRED_LEADS):
        found = [lead for lead in order[place:] if names[lead] in wanted]
        if found:
            order.remove(found[0])
            order.insert(place, found[0])
    return order


def read_conditioned(
    recording: Recording,
    leads: list[int],
    start: int,
    stop: int,
    condition: Callable[[Signal], Signal],
) -> Signal:
    """Samples `start` to `stop` at 360 Hz, the same whichever piece they are read in."""
    first = (start - REACH) // ALIGNMENT * ALIGNMENT
    source = recording if recording.fs == FS else Resampled.of(recording, FS)
    raw = source.read(first, stop + REACH)[leads]
    bridge_gaps(raw)
    return condition(raw)[:, start - first : stop - first].clip(-_LIMIT_MV, _LIMIT_MV)


class BeatWindows:
    """The windows of one recording's beats, in millivolts unless the shape is `relative`."""

    def __init__(
        self,
        shape: WindowShape,
        recording: Recording,
        samples: NDArray[np.int64],
        lead_usable: NDArray[np.bool_] | None = None,
    ) -> None:
        self._shape, self._recording = shape, recording
        self._peaks = np.rint(samples * (FS / recording.fs)).astype(np.int64)
        self._leads = _choose_leads(recording, samples, lead_usable, shape.leads)
        self._blocks = np.arange(len(samples)) * (len(samples) // _BLOCK_BEATS + 1)
        self._blocks //= max(len(samples), 1)
        self._usual: dict[tuple[int, int], Signal] = {}
        if shape.before is None:
            self._starts, self._stops = _halfway_bounds(self._peaks)
        else:
            self._starts = self._peaks - shape.before
            self._stops = self._starts + shape.length

    def cut(self, indices: NDArray[np.intp]) -> Signal:
        """Shape (beats, leads, length) for the beats at these increasing indices."""
        windows, leads = self._cut_millivolts(indices), self._leads[indices]
        if self._shape.relative:
            blocks = self._blocks[indices, None]
            for block in np.unique(blocks):
                for lead in np.unique(leads[blocks[:, 0] == block]):
                    usual, where = (
                        self._usual_beat(block, lead),
                        (blocks == block) & (leads == lead),
                    )
                    windows[where] = (windows[where] - usual) / max(np.ptp(usual), 0.1)
        return windows

    def _usual_beat(self, block: int, lead: int) -> Signal:
        if (block, lead) not in self._usual:
            beats = np.flatnonzero((self._blocks == block) & (self._leads == lead).any(axis=1))
            runs = np.array_split(beats, _USUAL_RUNS)
            beats = np.concatenate([run[:_USUAL_RUN_BEATS] for run in runs])
            windows = self._cut_millivolts(beats)[self._leads[beats] == lead]
            self._usual[block, lead] = np.median(windows, axis=0)
        return self._usual[block, lead]

    def _cut_millivolts(self, indices: NDArray[np.intp]) -> Signal:
        windows = np.empty((len(indices), self._shape.leads, self._shape.length), np.float32)
        for rows in _pieces(self._peaks[indices]):
            windows[rows] = self._cut_piece(indices[rows])
        return windows

    def _cut_piece(self, beats: NDArray[np.intp]) -> Signal:
        shape, starts, stops = self._shape, self._starts[beats], self._stops[beats]
        needed = np.unique(self._leads[beats])
        first, last = int(starts.min()), int(stops.max())
        piece = read_conditioned(self._recording, needed.tolist(), first, last, shape.condition)
        leads = np.searchsorted(needed, self._leads[beats])
        windows = np.empty((len(beats), shape.leads, shape.length), np.float32)
        lengths = stops - starts
        for length in np.unique(lengths):
            rows = lengths == length
            views = np.lib.stride_tricks.sliding_window_view(piece, length, axis=1)
            cut = views[leads[rows], starts[rows, None] - first]
            windows[rows] = cut if length == shape.length else resample(cut, shape.length, axis=-1)
        return windows


def _pieces(peaks: NDArray[np.int64]) -> Iterator[slice]:
    start = 0
    for gap in [*(np.flatnonzero(np.diff(peaks) > _LONGEST_GAP) + 1), len(peaks)]:
        while start < gap:
            stop = min(gap, int(np.searchsorted(peaks, peaks[start] + _LONGEST_PIECE)))
            yield slice(start, stop)
            start = stop


def _halfway_bounds(peaks: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    # The first and last beat mirror their one interval; a pause must not squeeze a beat to a spike.
    intervals = np.pad(np.diff(peaks), 1, "edge") if len(peaks) > 1 else np.full(len(peaks) + 1, FS)
    halves = np.clip(intervals // 2, FS // 10, FS)
    return peaks - halves[:-1], peaks + halves[1:]


def _choose_leads(
    recording: Recording,
    samples: NDArray[np.int64],
    lead_usable: NDArray[np.bool_] | None,
    count: int,
) -> NDArray[np.intp]:
    """The leads to cut each beat from, shape (beats, count).

    An unusable lead is replaced by a spare one, or by the other chosen lead.
    """
    order = np.array(lead_order(recording))
    chosen = np.tile(np.resize(order, count), (len(samples), 1))
    if lead_usable is None or not lead_usable.size:
        return chosen
    window = (samples / (recording.fs * QUALITY_WINDOW_S)).astype(np.intp)
    usable = lead_usable[:, window.clip(0, lead_usable.shape[1] - 1)].T
    beats = np.arange(len(samples))
    for place in range(count):
        taken = (chosen[:, :, None] == order).any(axis=1)
        merit = usable[:, order] * (2 - taken)
        swap = ~usable[beats, chosen[:, place]] & merit.any(axis=1)
        chosen[swap, place] = order[merit[swap].argmax(axis=1)]
    return chosen
