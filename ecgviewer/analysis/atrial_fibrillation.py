"""Atrial fibrillation: irregular RR intervals with no P wave that repeats."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ecgviewer.core.beats import nearest_indices
from ecgviewer.core.spans import Span, SpanKind, runs_of
from ecgviewer.dsp.hysteresis import bridged, likeliest_ranges
from ecgviewer.networks.af import AfNet

#: In log odds a beat. A span must gather twice this cost.
_SWITCH_COST = 20.0
_STRONGEST_EVIDENCE = 3.0
_SHORTEST_S = 15.0
#: AF has its steadier minutes. Between two spans, only a rhythm with a mean below these
#: log odds, or of more beats than this, is another one.
_LULL_LOG_ODDS, _LONGEST_LULL_BEATS = -2.5, 300
#: AF is taken to go on through an interruption of at most this length.
_LONGEST_INTERRUPTION_S = 30.0

_P_WAVE_BEATS = 21
#: The likeness of P waves, and what it adds to the log odds. Noise hides P waves too, so their
#: absence says less than their presence.
_P_WAVE_LIKENESS = (0.1, 0.25, 0.6)
_P_WAVE_LOG_ODDS = (2.0, 0.0, -7.0)
#: A P wave says nothing about a beat that is further away.
_P_WAVE_REACH_S = 3.0


@dataclass(frozen=True, eq=False)
class PWaves:
    """`p_wave_likeness` for the beats of a recording, or of a piece of it."""

    time_s: NDArray[np.float64]
    likeness: NDArray[np.float16]

    @classmethod
    def joined(cls, parts: Sequence["PWaves"]) -> "PWaves":
        return cls(
            np.concatenate([part.time_s for part in parts]),
            np.concatenate([part.likeness for part in parts]),
        )

    def log_odds(
        self, time_s: NDArray[np.float64], ventricular: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        """What they say for AF at each of the beats at `time_s`."""
        beats_ms, own_ms = ((1000 * times).astype(np.int64) for times in (time_s, self.time_s))
        nearest = nearest_indices(beats_ms, own_ms)
        # A wide beat has no P wave, and its repeated upstroke can pass for one.
        telling = (abs(beats_ms[nearest] - own_ms) < 100) & ~ventricular[nearest]
        if not telling.any():
            return np.zeros(len(time_s))
        own_ms = own_ms[telling]
        clearest = np.full(len(own_ms), -1, np.float32)
        for view in self.likeness.T:
            local = uniform_filter1d(view[telling].astype(np.float32), _P_WAVE_BEATS)
            np.maximum(clearest, local, out=clearest)
        nearest = nearest_indices(own_ms, beats_ms)
        near = abs(own_ms[nearest] - beats_ms) < 1000 * _P_WAVE_REACH_S
        return near * np.interp(clearest[nearest], _P_WAVE_LIKENESS, _P_WAVE_LOG_ODDS)


def af_spans(
    network: AfNet,
    samples: NDArray[np.int64],
    ventricular: NDArray[np.bool_],
    p_waves: PWaves | None,
    interruptions: Sequence[Span],
    fs: float,
    n_samples: int,
) -> list[Span]:
    """`interruptions` are the spans in which intervals say nothing of the atria."""
    starts = np.sort([span.start for span in interruptions])
    stops = np.sort([span.stop for span in interruptions])
    unbroken = np.searchsorted(starts, samples[1:], "right") == np.searchsorted(
        stops, samples[:-1], "right"
    )
    # Each interval is known by the beat that ends it.
    begins, ends = samples[:-1][unbroken], samples[1:][unbroken]
    if not len(ends):
        return []
    ventricular = ventricular[1:][unbroken]
    log_odds = network.log_odds((ends - begins) / fs, ventricular).astype(float)
    if p_waves is not None:
        log_odds += p_waves.log_odds(ends / fs, ventricular)
    evidence = np.clip(log_odds, -_STRONGEST_EVIDENCE, _STRONGEST_EVIDENCE)
    inside = likeliest_ranges(evidence, _SWITCH_COST)
    for first, last in zip(*runs_of(bridged(inside, _LONGEST_LULL_BEATS) & ~inside), strict=True):
        inside[first:last] = log_odds[first:last].mean() > _LULL_LOG_ODDS

    breaks = 1 + np.flatnonzero(begins[1:] - ends[:-1] > _LONGEST_INTERRUPTION_S * fs)
    spans = []
    for first, last in zip(*runs_of(inside), strict=True):
        edges = [first, *breaks[(breaks > first) & (breaks < last)], last]
        for head, tail in pairwise(edges):
            # The last beat in sinus rhythm begins the first interval, and stays outside.
            start = (begins[head] + ends[head]) // 2 if begins[head] > samples[0] else begins[head]
            stop = min(ends[tail - 1] + round(0.2 * fs), n_samples)
            if stop - start >= _SHORTEST_S * fs:
                spans.append(Span(int(start), int(stop), SpanKind.AF))
    return spans
