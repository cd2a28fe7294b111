"""Heart-rate variability, from normal-to-normal (NN) intervals only."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecgviewer.findings.intervals import Intervals

#: An interval outside these limits is a pause, or a missed or an extra beat.
NN_LIMITS_MS = (300.0, 2000.0)
_DOUBLED = 1.75
SEGMENT_S = 300.0
LF_BAND_HZ = (0.04, 0.15)
HF_BAND_HZ = (0.15, 0.40)
_HISTOGRAM_BIN_MS = 1000 / 128
#: The share of a segment that NN intervals must fill, for its mean and for its spectrum.
_FILL_FOR_MEAN = 0.2
_FILL_FOR_SPECTRUM = 0.7
#: For the spectrum, the intervals are interpolated so finely, and then sampled at this rate.
_POINTS_A_BEAT = 8
_RESAMPLED_HZ = 4.0
_SPECTRUM_POINTS = 4096
_REMEMBERED_SEGMENTS = 10_000  # a month has fewer


@dataclass(frozen=True)
class Hrv:
    """Each figure is None where there are too few intervals for it."""

    nn_intervals: int = 0
    mean_nn_ms: float | None = None
    sdnn_ms: float | None = None
    sdann_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None
    triangular_index: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf_ratio: float | None = None


def nn_intervals(intervals: Intervals, sinus: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """True for each row that ends an NN interval. `sinus` marks the rows of sinus beats."""
    rr_ms = intervals.rr * 1000 / intervals.fs
    is_nn = intervals.linked & sinus & np.roll(sinus, 1)
    is_nn &= (rr_ms >= NN_LIMITS_MS[0]) & (rr_ms <= NN_LIMITS_MS[1])
    return is_nn & ~_doubled(rr_ms, is_nn)


def hrv_of(intervals: Intervals, is_nn: NDArray[np.bool_]) -> Hrv:
    """`is_nn` is from `nn_intervals`."""
    nn_rows = np.flatnonzero(is_nn)
    nn = intervals.rr.take(nn_rows)
    nn_ms = nn * 1000 / intervals.fs
    if len(nn_ms) < 2:
        return Hrv(len(nn_ms))

    # Whole samples are subtracted, so that a step of exactly 50 ms is not rounded up to more.
    steps_ms = np.diff(intervals.rr).compress(is_nn[1:] & is_nn[:-1]) * 1000 / intervals.fs
    starts = np.arange(0, intervals.sample[-1] + 1, SEGMENT_S * intervals.fs)
    firsts = nn_rows.searchsorted(intervals.sample.searchsorted(np.ceil(starts).astype(np.int64)))
    edges = np.append(firsts, len(nn_rows))
    sums_ms = np.diff(np.append(0, np.cumsum(nn))[edges]) * 1000 / intervals.fs
    fill, powers = sums_ms / (1000 * SEGMENT_S), []
    means = sums_ms[fill >= _FILL_FOR_MEAN] / np.diff(edges)[fill >= _FILL_FOR_MEAN]
    for number in np.flatnonzero(fill >= _FILL_FOR_SPECTRUM):
        rows = nn_rows[edges[number] : edges[number + 1]]
        columns = (rows - rows[0], intervals.sample[rows] - intervals.sample[rows[0]])
        segment = np.array([*columns, intervals.rr[rows]], np.int32)
        powers.append(_band_powers(segment.tobytes(), intervals.fs))
    lf, hf = np.mean(powers, axis=0).tolist() if powers else (None, None)
    return Hrv(
        nn_intervals=len(nn_ms),
        mean_nn_ms=float(nn_ms.mean()),
        sdnn_ms=float(nn_ms.std(ddof=1)),
        sdann_ms=float(np.std(means, ddof=1)) if len(means) > 1 else None,
        rmssd_ms=float(np.sqrt(np.mean(steps_ms**2))) if len(steps_ms) else None,
        pnn50_percent=float(100 * np.sum(abs(steps_ms) > 50) / len(nn_ms))
        if len(steps_ms)
        else None,
        triangular_index=_triangular_index(nn, intervals.fs),
        lf_ms2=lf,
        hf_ms2=hf,
        lf_hf_ratio=lf / hf if lf is not None and hf else None,
    )


def _doubled(rr_ms: NDArray[np.float64], is_nn: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """True for an interval that a missed or dropped beat has made twice those around it."""
    rows, doubled = np.flatnonzero(is_nn), np.zeros(len(rr_ms), bool)
    if len(rows) > 2:
        nn_ms = np.pad(rr_ms[rows], 2, "reflect")
        # The shorter of two on each side, since the next interval may be doubled too.
        before, after = np.minimum(nn_ms[:-4], nn_ms[1:-3]), np.minimum(nn_ms[3:-1], nn_ms[4:])
        doubled[rows] = nn_ms[2:-2] > _DOUBLED * np.maximum(before, after)
    return doubled


def _triangular_index(nn: NDArray[np.int64], fs: float) -> float:
    """The number of intervals over the tallest bar of their histogram.

    Intervals are whole samples, and some bins hold more such values than others. So each interval
    is spread evenly over the width of its sample.
    """
    counts = np.bincount(nn)
    values, counts = np.flatnonzero(counts) * 1000 / fs, counts[counts > 0]
    edges = np.arange(0, NN_LIMITS_MS[1] + 50, _HISTOGRAM_BIN_MS)
    below = ((edges[:, None] - values) * fs / 1000 + 0.5).clip(0, 1) @ counts
    return float(len(nn) / np.diff(below).max())


@lru_cache(_REMEMBERED_SEGMENTS)
def _band_powers(segment: bytes, fs: float) -> list[float]:
    """LF and HF power in ms², from the Hann periodogram of the evenly resampled intervals.

    `segment` holds the beats' numbers, samples and intervals. An edit changes only one segment,
    so the others are remembered.
    """
    beat_numbers, samples, rr = np.frombuffer(segment, np.int32).reshape(3, -1)
    time_s, nn_ms = samples / fs, 1000 / fs * rr
    # Straight lines between beats would lose a third of the HF power at a resting rate. They
    # bridge only the intervals that were left out, where a spline would swing; the rest of the
    # curve comes from Fourier interpolation, of the series and its mirror image to join the ends.
    every_beat = np.arange(beat_numbers[-1] + 1)
    filled = np.interp(every_beat, beat_numbers, nn_ms)
    mirrored = np.append(filled, filled[-2:0:-1])
    fine = _POINTS_A_BEAT * np.fft.irfft(np.fft.rfft(mirrored), _POINTS_A_BEAT * len(mirrored))
    even_s = np.arange(0, time_s[-1], 1 / _RESAMPLED_HZ)
    position = _POINTS_A_BEAT * np.interp(even_s, time_s, beat_numbers)
    series = np.interp(position, np.arange(len(fine)), fine)

    window = np.hanning(len(series))
    spectrum = np.fft.rfft((series - series.mean()) * window, _SPECTRUM_POINTS)
    power = 2 * abs(spectrum) ** 2 / (_SPECTRUM_POINTS * (window @ window))
    hz = np.fft.rfftfreq(_SPECTRUM_POINTS, 1 / _RESAMPLED_HZ)
    return [power[(hz >= low) & (hz < high)].sum() for low, high in (LF_BAND_HZ, HF_BAND_HZ)]
