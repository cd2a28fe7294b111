"""The median beat of each window, with its marks, from the signal without a baseline filter."""

from itertools import pairwise, starmap

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.median_beats import (
    FEWEST_BEATS,
    WAVE_AFTER,
    WAVE_BEFORE,
    WAVE_FS,
    WINDOW_S,
    Mark,
    MedianBeats,
    window_edges,
)
from ecgviewer.core.recording import Recording
from ecgviewer.core.waves import END, ONSET, PEAK, Waves
from ecgviewer.dsp.averaging import levelled_beats, quantile_of_known
from ecgviewer.dsp.prepared import MARGIN_S, PreparedRecording
from ecgviewer.findings.waves.conduction import LIKELY_P, PR_S
from ecgviewer.networks.threads import in_threads

Floats = NDArray[np.floating]
Rows = NDArray[np.intp]

_MOST_BEATS = 16
#: A beat whose QRS begins or ends this far from the others' is of another shape.
_SAME_QRS_S = 0.025
#: A mark is placed if half of the beats have it, and the middle half of those agree this well.
_AGREEMENT_S = (0.05, np.inf, np.inf, 0.08)
#: A T wave that ends this near the next complex was cut short by it.
_CUT_SHORT_S = 0.03
#: Noise is judged this long after the J point.
_ST_S = 0.07
#: From the quartiles' distance to the standard error of a median, times the root of the count.
_STANDARD_ERROR = 1.253 / 1.349


def median_beats_of(
    recording: Recording, sample: NDArray[np.int64], symbol: NDArray[np.str_], waves: Waves
) -> MedianBeats:
    """`sample`, `symbol` and `waves` have one row for each detection."""
    fs, edges = recording.fs, window_edges(recording.fs, recording.n_samples)
    marks = _beat_marks(sample, waves, fs)
    members = _members(sample, groups_of(symbol) == Group.N, marks, edges)
    rr_s = np.append(np.diff(sample, prepend=np.nan) / fs, np.nan)
    rows, shape = members[members >= 0], (len(members), len(recording.leads))
    found = MedianBeats(
        rows,
        sample[rows],
        _agreed(marks[members]),
        quantile_of_known(rr_s[members]).astype(np.float32),
        np.full((*shape, WAVE_BEFORE + WAVE_AFTER), np.nan, np.float16),
        np.full(shape, np.nan, np.float16),
    )
    prepared = PreparedRecording.of(recording)
    firsts = [start_s // WINDOW_S for start_s in prepared.piece_starts_s]

    def fill(piece: tuple[int, slice]) -> None:
        start_s, part = piece
        if (present := members[part] >= 0).any():
            time_s = sample[members[part][present]] / fs - (start_s - MARGIN_S)
            found.wave_mv[part], found.noise_mv[part] = _medians(
                prepared.raw_piece(start_s), time_s, present, found.marks_s[part]
            )

    parts = starmap(slice, pairwise([*firsts, None]))
    list(in_threads(fill, zip(prepared.piece_starts_s, parts, strict=True)))
    return found


def _beat_marks(sample: NDArray[np.int64], waves: Waves, fs: float) -> Floats:
    """In seconds from each beat, in `Mark` order, with one more row of NaN for "no beat"."""
    marks, likely = np.full((len(sample) + 1, len(Mark)), np.nan), waves.p_detection > LIKELY_P
    p_onset, p_peak = (np.append(-np.inf, waves.p[:, mark][likely]) for mark in (ONSET, PEAK))
    own = p_peak.searchsorted(sample - PR_S[0] * fs) - 1
    marks[:-1, Mark.P_ONSET] = np.where(sample - p_peak[own] < PR_S[1] * fs, p_onset[own], np.nan)
    marks[:-1, Mark.QRS_ONSET], marks[:-1, Mark.QRS_END] = waves.qrs[:, ONSET], waves.qrs[:, END]
    room = np.append(waves.qrs[1:, ONSET], np.inf)[: len(sample)] - waves.t[:, END]
    marks[:-1, Mark.T_END] = np.where(room < _CUT_SHORT_S * fs, np.nan, waves.t[:, END])
    marks[:-1] -= sample[:, None]
    marks /= fs
    return marks


def _members(
    sample: NDArray[np.int64], normal: NDArray[np.bool_], marks: Floats, edges: NDArray[np.int64]
) -> Rows:
    """The rows of the beats that make each window's median, shape (windows, most); -1 for none.

    A window without normal beats takes the others, in case the reviewer finds them normal.
    """
    window, count = edges.searchsorted(sample, "right") - 1, len(edges) - 1
    chosen = np.isfinite(marks[:-1, Mark.QRS_ONSET])
    has_normal = np.bincount(window[chosen & normal], minlength=count) >= FEWEST_BEATS
    chosen &= normal | ~has_normal[window]
    for mark in (Mark.QRS_ONSET, Mark.QRS_END):
        # One beat's own value, which a median between two shapes would not be.
        table = _by_window(np.flatnonzero(chosen), window, count)
        ordered = np.sort(marks[table, mark])
        middle = ordered[np.arange(count), ((table >= 0).sum(axis=1) - 1) // 2]
        chosen &= abs(marks[:-1, mark] - middle[window]) < _SAME_QRS_S
    table = _by_window(np.flatnonzero(chosen), window, count)
    table[table[:, FEWEST_BEATS - 1] < 0] = -1
    return table


def _by_window(rows: Rows, window: Rows, count: int) -> Rows:
    """At most `_MOST_BEATS` of `rows` for each window, evenly spread over it, and then -1."""
    held = np.bincount(window[rows], minlength=count)[:, None]
    column = np.arange(_MOST_BEATS)
    place = held.cumsum()[:, None] - held + column * np.maximum(held, _MOST_BEATS) // _MOST_BEATS
    return np.append(rows, -1)[np.where(column < held, place, -1)]


def _agreed(marks: Floats) -> NDArray[np.float32]:
    """Each window's marks from those of its beats, which have shape (windows, beats, marks)."""
    marks = marks.transpose(0, 2, 1)
    placed = np.isfinite(marks).sum(axis=2)
    enough = placed >= np.maximum(placed[:, [Mark.QRS_ONSET]] / 2, FEWEST_BEATS)
    agree = quantile_of_known(marks, 0.75) - quantile_of_known(marks, 0.25) < _AGREEMENT_S
    return np.where(enough & agree, quantile_of_known(marks), np.nan).astype(np.float32)


def _medians(
    signal_mv: NDArray[np.float32], time_s: Floats, present: NDArray[np.bool_], marks_s: Floats
) -> tuple[Floats, Floats]:
    """The waves and noise of some windows, whose beats are `time_s` into the signal."""
    position, window = time_s * WAVE_FS, np.nonzero(present)[0]
    onset = position + marks_s[window, Mark.QRS_ONSET] * WAVE_FS
    at = np.rint(position).astype(np.intp)
    beats = levelled_beats(signal_mv, WAVE_FS, at, onset, WAVE_BEFORE, WAVE_AFTER)
    # Shape (leads, windows, beats, time). Infinity sorts last, as a beat that is not there must.
    table = np.full((len(beats), *present.shape, beats.shape[2]), np.inf, np.float32)
    whole = np.isfinite(beats.sum(axis=2))
    beats[~whole] = np.inf
    table[:, present] = beats
    count = np.isfinite(table[..., 0]).sum(axis=2)
    ordered = np.ascontiguousarray(table.swapaxes(2, 3))
    ordered.sort()
    leads, windows = np.indices(count.shape)
    wave = (
        ordered[leads, windows, :, (count - 1) // 2] + ordered[leads, windows, :, count // 2]
    ) / 2
    wave[count < FEWEST_BEATS] = np.nan

    st = np.nan_to_num(marks_s[:, Mark.QRS_END] + _ST_S) * WAVE_FS + WAVE_BEFORE
    levels = ordered[leads, windows, st.astype(np.intp).clip(0, wave.shape[2] - 1)]
    levels[np.isinf(levels)] = np.nan
    spread = quantile_of_known(levels, 0.75) - quantile_of_known(levels, 0.25)
    noise = _STANDARD_ERROR * spread / np.sqrt(np.maximum(count, 1))
    largest = np.finfo(np.float16).max
    return wave.swapaxes(0, 1).clip(-largest, largest), noise.T.clip(0, largest)
