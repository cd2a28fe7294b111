"""A drawn ECG whose marks and ST levels are known, measured as an analysis would measure it."""

from dataclasses import replace

import numpy as np

from ecgviewer.analysis.averaging import median_beats_of
from ecgviewer.core.beats import Beats
from ecgviewer.core.method import Method, Search
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.waves import Waves
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.trends import TrendSource

FS = 250
_ONSET_S = -0.04


def drawn(
    seconds=600, rr_s=0.8, pr_s=0.16, qrs_s=0.09, qt_s=0.38, st_mv=(0.0, 0.0), spoil=None, shape=1
):
    """A snapshot with a lead for each of `st_mv`. Each value may be a function of a beat's time.

    `spoil` takes the signal and its times, and changes it in place. `shape` scales the S wave.
    """
    beat_s = np.arange(0.7, seconds - 0.6, rr_s)
    pr, qrs, qt, shapes, *levels = (
        np.broadcast_to(value(beat_s) if callable(value) else value, beat_s.shape)
        for value in (pr_s, qrs_s, qt_s, shape, *st_mv)
    )
    sample, time_s = np.rint(beat_s * FS).astype(np.int64), np.arange(seconds * FS) / FS
    onset = sample / FS + _ONSET_S
    p = np.column_stack([onset - pr, onset - pr + 0.045, onset - pr + 0.09])
    complexes = np.column_stack([onset, sample / FS, onset + qrs])
    t = np.column_stack([onset + qrs + 0.11, onset + qt - 0.07, onset + qt])
    s_wave = onset + 0.065
    times = np.column_stack([p, complexes[:, :2], s_wave, complexes[:, 2], t])
    has_p = np.isfinite(pr)
    signal = []
    for level in levels:
        heights = np.broadcast_arrays(
            0, 0.12, 0, 0, 1.2, -0.3 * shapes, level, level, level + 0.3, 0
        )
        known = np.isfinite(times)
        signal.append(np.interp(time_s, times[known], np.column_stack(heights)[known]))
    signal = np.float32(signal + np.random.default_rng(0).normal(0, 0.005, np.shape(signal)))
    if spoil:
        spoil(signal, time_s)
    recording, beats = ArrayRecording.of(signal, FS), Beats.of(sample, ["N"] * len(sample))
    likely = np.ones(has_p.sum(), np.float32)
    waves = Waves(FS * complexes, FS * t, FS * p[has_p], likely, np.zeros(0))
    return Snapshot(
        recording,
        beats,
        method=Method("test", 0, {}, "", tuple(Search)),
        waves=waves,
        wave_rows=np.arange(len(sample)),
        trend_source=TrendSource(
            median_beats_of(recording, sample, beats.symbol, waves), recording.leads
        ),
    )


def between(start_s, stop_s, inside, outside=0.0):
    """A value for `drawn` that is another one for a while."""
    return lambda time_s: np.where((time_s >= start_s) & (time_s < stop_s), inside, outside)


def relabelled(snapshot, start_s, stop_s, symbol):
    beats = snapshot.beats
    symbols = beats.symbol.copy()
    symbols[beats.between(start_s * FS, stop_s * FS)] = symbol
    return replace(snapshot, beats=Beats.of(beats.sample, symbols))
