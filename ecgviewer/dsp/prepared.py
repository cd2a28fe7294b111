"""The signal that analysis works on: 128 Hz, 0.5 to 40 Hz, in pieces that are made once."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgviewer.core.recording import HeldRange, Recording
from ecgviewer.dsp.qrs import cut_windows
from ecgviewer.dsp.resample import Resampled, bridge_gaps

ANALYSIS_FS = 128
#: Every piece carries this much of its neighbours on either side.
MARGIN_S = 32

_PIECE_S = 1200
LOW_PASS_HZ = 42.0
_BASELINE_BLOCK = 16
_BASELINE_SIGMA_S = 0.45
#: The baseline is so smooth that straight lines between samples this far apart restore it.
_BASELINE_STEP = 8
#: Enough for two leads over two days. A recording that does not fit is read and filtered again.
_KEPT_BYTES = 192 * 2**20


@dataclass(frozen=True, eq=False)
class Piece:
    """Whole seconds of all leads at `ANALYSIS_FS`, with `MARGIN_S` more on either side."""

    #: The second of the recording at which the part between the margins begins.
    start_s: int
    #: Low-passed only; NaN in gaps and outside the recording.
    raw_mv: NDArray[np.float32]
    #: Also without baseline wander; zero in gaps and outside the recording.
    filtered_mv: NDArray[np.float32]

    @property
    def seconds(self) -> int:
        """The length without the margins."""
        return self.raw_mv.shape[1] // ANALYSIS_FS - 2 * MARGIN_S


@dataclass(eq=False, kw_only=True)
class PreparedRecording(Recording):
    """A recording that also gives its analysis signal. Safe to use from several threads."""

    source: Recording = field(repr=False)
    _kept: dict[int, NDArray[np.float32]] = field(default_factory=dict, repr=False)
    _baselines: dict[int, NDArray[np.float32]] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, recording: Recording) -> "PreparedRecording":
        if isinstance(recording, cls):
            return recording
        facts = {fact.name: getattr(recording, fact.name) for fact in fields(Recording)}
        return cls(source=recording, **facts)

    def _read(self, start: int, stop: int) -> NDArray[np.float32]:
        return self.source.read(start, stop)

    @property
    def seconds(self) -> int:
        return ceil(self.duration_s)

    @property
    def piece_starts_s(self) -> range:
        return range(0, self.seconds, _PIECE_S)

    def source_of_piece(self, start_s: int) -> Recording:
        """The recording with all that a piece is made from in memory, for one who needs both."""
        times_s = start_s - MARGIN_S - 1, min(start_s + _PIECE_S, self.seconds) + MARGIN_S + 1
        return HeldRange.of(self.source, *(round(time_s * self.fs) for time_s in times_s))

    def piece(self, start_s: int, source: Recording | None = None) -> Piece:
        """The piece that begins at one of `piece_starts_s`, perhaps from its `source_of_piece`."""
        stop_s = min(start_s + _PIECE_S, self.seconds)
        raw = Resampled.of(source or self.source, ANALYSIS_FS, LOW_PASS_HZ).read(
            (start_s - MARGIN_S) * ANALYSIS_FS, (stop_s + MARGIN_S) * ANALYSIS_FS
        )
        filtered = without_baseline(raw)
        fits = self.seconds * len(raw) * ANALYSIS_FS * raw.itemsize <= _KEPT_BYTES
        for other_s in list(self._kept):
            if not fits and abs(other_s - start_s) > 4 * _PIECE_S:
                self._kept.pop(other_s, None)
                self._baselines.pop(other_s, None)
        self._kept[start_s] = filtered
        self._baselines[start_s] = raw[:, ::_BASELINE_STEP] - filtered[:, ::_BASELINE_STEP]
        return Piece(start_s, raw, filtered)

    def pieces(self) -> Iterator[Piece]:
        return map(self.piece, self.piece_starts_s)

    def filtered_piece(self, start_s: int) -> NDArray[np.float32]:
        """`piece(start_s).filtered_mv`, from memory if it is there. Not to be changed."""
        kept = self._kept.get(start_s)
        return self.piece(start_s).filtered_mv if kept is None else kept

    def raw_piece(self, start_s: int) -> NDArray[np.float32]:
        """`piece(start_s).raw_mv`, put together from memory if it is there, which saves a read."""
        filtered, baseline = self._kept.get(start_s), self._baselines.get(start_s)
        if filtered is None or baseline is None:
            return self.piece(start_s).raw_mv
        ends = np.stack([baseline, np.append(baseline[:, 1:], baseline[:, -1:], axis=1)], axis=2)
        share = np.arange(_BASELINE_STEP, dtype=np.float32) / _BASELINE_STEP
        raw = filtered + (ends @ np.stack([1 - share, share])).reshape(filtered.shape)
        raw[filtered == 0] = np.nan  # a gap between two of the baseline's samples
        return raw

    def filtered(self, start: int, stop: int) -> NDArray[np.float32]:
        """The filtered signal over any range of samples at `ANALYSIS_FS`."""
        signal = np.zeros((len(self.leads), stop - start), np.float32)
        length = _PIECE_S * ANALYSIS_FS
        end = min(stop, self.seconds * ANALYSIS_FS)
        for origin in range(max(start, 0) // length * length, end, length):
            first, last = max(start, origin), min(end, origin + length)
            shift = MARGIN_S * ANALYSIS_FS - origin
            piece = self.filtered_piece(origin // ANALYSIS_FS)
            signal[:, first - start : last - start] = piece[:, first + shift : last + shift]
        return signal

    def windows(
        self, at: NDArray[np.intp], before: int, after: int, leads: slice | list[int] = slice(None)
    ) -> NDArray[np.float32]:
        """The filtered signal around increasing samples `at`, shape (beats, leads, time)."""
        parts = []
        piece_of = np.minimum(at // (_PIECE_S * ANALYSIS_FS), len(self.piece_starts_s) - 1)
        for number in np.unique(piece_of):
            rows = slice(*np.searchsorted(piece_of, [number, number + 1]))
            start_s = int(number) * _PIECE_S
            within = at[rows] + (MARGIN_S - start_s) * ANALYSIS_FS
            parts.append(cut_windows(self.filtered_piece(start_s)[leads], within, before, after))
        return np.concatenate(parts)

    def positions(self, samples: NDArray[np.int64]) -> NDArray[np.intp]:
        """The nearest sample of the analysis signal to each of the recording's own."""
        return np.rint(samples * (ANALYSIS_FS / self.fs)).astype(np.intp)


def usable_at(lead_usable: NDArray[np.bool_], at: NDArray[np.intp]) -> NDArray[np.bool_]:
    """The leads to trust at each analysis sample, shape (beats, leads); all where none is good."""
    usable = lead_usable.take(at // ANALYSIS_FS, axis=1, mode="clip").T
    return usable | ~usable.any(axis=1, keepdims=True)


def without_baseline(raw_mv: NDArray[np.float32]) -> NDArray[np.float32]:
    """A zero-phase high-pass near 0.5 Hz for whole seconds at `ANALYSIS_FS`; gaps become zero."""
    signal = raw_mv.copy()
    gaps = bridge_gaps(signal)
    blocks = signal.reshape(len(signal), -1, _BASELINE_BLOCK)
    means = blocks @ np.full(_BASELINE_BLOCK, 1 / _BASELINE_BLOCK, np.float32)
    sigma = _BASELINE_SIGMA_S * ANALYSIS_FS / _BASELINE_BLOCK
    reach = ceil(3.5 * sigma)
    within = (np.arange(_BASELINE_BLOCK) + 0.5) / _BASELINE_BLOCK - 0.5
    bell = np.exp(-0.5 * ((np.arange(-reach, reach + 1)[:, None] - within) / sigma) ** 2)
    padded = np.pad(means, ((0, 0), (reach, reach)), mode="edge")
    around = np.ascontiguousarray(sliding_window_view(padded, 2 * reach + 1, axis=1))
    blocks -= around @ (bell / bell.sum(axis=0)).astype(np.float32)
    if gaps is not None:
        signal[gaps] = 0
    return signal
