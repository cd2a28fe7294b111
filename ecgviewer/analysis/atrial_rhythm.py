"""Atrial fibrillation and flutter, from the timing of the beats and from the atrial signal."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.spans import Span, SpanKind, runs_of
from ecgviewer.dsp.hysteresis import bridged, likeliest_ranges, without_short_runs
from ecgviewer.networks.af import AfNet
from ecgviewer.networks.detector import AF, FLUTTER

#: In log odds a beat. A span must gather this cost for each of its edges inside the recording.
_SWITCH_COST, _FLUTTER_SWITCH_COST = 12.0, 15.0
_STRONGEST_EVIDENCE = 3.0
#: Of a span, unless it fills most of a shorter recording.
_SHORTEST_S, _MOST_OF_A_RECORDING = 15.0, 0.7
#: AF has its steadier minutes. Between two spans, only a rhythm with a mean below these
#: log odds, or of more beats than this, is another one.
_LULL_LOG_ODDS, _LONGEST_LULL_BEATS = -2.5, 300
#: AF is taken to go on through an interruption of at most this length.
_LONGEST_INTERRUPTION_S = 30.0
#: The timing's share in the log odds of AF, beside the atrial signal, by the number of beats.
_TIMING_WEIGHTS, _TIMING_RANGE = ((15, 120), (0.2, 0.4)), (-4.0, 6.0)
#: Flutter is rarer than AF in training, so inside a span it gets this credit, in log odds.
_FLUTTER_BIAS = 1.0
#: Of flutter beside AF.
_FEWEST_FLUTTER_BEATS = 30
_RUN_BEATS = 5
#: So many beats with timing below these log odds show what this patient's sinus rhythm looks like.
_SINUS_BEATS, _SINUS_TIMING = 200, -2.0
#: The credit for AF, by the atrial signal's log odds of it in that sinus rhythm.
_CREDITS = ((-9.0, -2.0), (1.5, -0.5))
#: Steady intervals differ by less than the first share, and a jump in rate is above the second.
_STEADY_SHARE, _JUMP_SHARE, _EDGE_BEATS = 0.03, 0.12, 20


def af_spans(
    network: AfNet,
    samples: NDArray[np.int64],
    ventricular: NDArray[np.bool_],
    atrial: NDArray[np.floating] | None,
    interruptions: Sequence[Span],
    fs: float,
    n_samples: int,
) -> list[Span]:
    """Spans of AF and of flutter. Without `atrial`, as in `Analysis`, only timing is judged.

    `interruptions` are the spans in which intervals say nothing of the atria.
    """
    starts = np.sort([span.start for span in interruptions])
    stops = np.sort([span.stop for span in interruptions])
    unbroken = np.searchsorted(starts, samples[1:], "right") == np.searchsorted(
        stops, samples[:-1], "right"
    )
    # Each interval is known by the beat that ends it.
    begins, ends = samples[:-1][unbroken], samples[1:][unbroken]
    if not len(ends):
        return []
    rr, ventricular = ends - begins, ventricular[1:][unbroken]
    af = network.log_odds(rr / fs, ventricular).astype(float)
    either, flutter = af, np.full(len(af), -np.inf)
    if atrial is not None:
        seen = atrial.take((begins + ends) // round(2 * fs), axis=1, mode="clip").astype(float)
        # Ventricular beats hide the P waves in any rhythm.
        seen[AF, ~ventricular] += _own_credit(seen[AF], af)
        weight = np.interp(len(af), *_TIMING_WEIGHTS)
        timing = weight * af.clip(*_TIMING_RANGE)
        either = np.logaddexp(timing + (1 - weight) * seen[AF], seen[FLUTTER])
        # Coarse AF looks much like flutter, but its intervals are wholly irregular.
        flutter = seen[FLUTTER] - seen[AF] + _FLUTTER_BIAS - 2 * timing.clip(0)
    if ventricular.mean() < 0.5:  # or else they are the usual beat, wrongly labelled
        # AF can go on through a ventricular run, but such a run is no sign of it.
        either = np.where(without_short_runs(ventricular, _RUN_BEATS), either.clip(max=0), either)
    inside = _likeliest(either, _SWITCH_COST)
    for first, last in zip(*runs_of(bridged(inside, _LONGEST_LULL_BEATS) & ~inside), strict=True):
        inside[first:last] = either[first:last].mean() > _LULL_LOG_ODDS

    # The last beat in sinus rhythm begins the first interval, and stays outside.
    onsets = np.where(begins > samples[0], (begins + ends) // 2, begins)
    offsets = np.minimum(ends + round(0.2 * fs), n_samples)
    breaks = 1 + np.flatnonzero(begins[1:] - ends[:-1] > _LONGEST_INTERRUPTION_S * fs)
    shortest, spans = min(_SHORTEST_S * fs, _MOST_OF_A_RECORDING * (ends[-1] - begins[0])), []
    for first, last in zip(*runs_of(inside), strict=True):
        for head, tail in pairwise([first, *breaks[(breaks > first) & (breaks < last)], last]):
            if offsets[tail - 1] - onsets[head] < shortest or _slid_into(
                rr, either, slice(head, tail)
            ):
                continue
            flutters = _likeliest(flutter[head:tail], _FLUTTER_SWITCH_COST)
            flutters = without_short_runs(flutters, min(_FEWEST_FLUTTER_BEATS, len(flutters)))
            changes = np.r_[0, 1 + np.flatnonzero(np.diff(flutters))]
            edges = pairwise(np.append(onsets[head + changes], offsets[tail - 1]).tolist())
            kinds = [SpanKind.ATRIAL_FLUTTER if each else SpanKind.AF for each in flutters[changes]]
            spans += [Span(*pair, kind) for pair, kind in zip(edges, kinds, strict=True)]
    return spans


def _own_credit(seen: NDArray[np.float64], timing: NDArray[np.float64]) -> float:
    """What to add to the atrial signal's log odds of AF, for how plain this patient's P waves are.

    Where they are plain in sinus rhythm, mere doubt about them means that they have gone.
    """
    sinus = seen[timing < _SINUS_TIMING]
    return float(np.interp(np.median(sinus), *_CREDITS)) if len(sinus) > _SINUS_BEATS else 0.0


def _slid_into(rr: NDArray[np.int64], log_odds: NDArray[np.float64], span: slice) -> bool:
    """Whether a short span only carries on the steady rhythm around it, which is plainly no AF.

    Flutter starts and stops with a jump in rate. A sinus rhythm that speeds up does not.
    """
    own, first, last = rr[span], span.start, span.stop
    if first < _EDGE_BEATS or last > len(rr) - _EDGE_BEATS or len(own) > _LONGEST_LULL_BEATS:
        return False
    sides = (rr[first - _EDGE_BEATS : first], rr[last : last + _EDGE_BEATS])
    around = log_odds[max(first - _LONGEST_LULL_BEATS, 0) : last + _LONGEST_LULL_BEATS]
    return bool(
        np.median(abs(own / np.roll(own, 1) - 1)) < _STEADY_SHARE
        and all(abs(np.median(side) / np.median(own) - 1) < _JUMP_SHARE for side in sides)
        and around.mean() < _LULL_LOG_ODDS
    )


def _likeliest(log_odds: NDArray[np.float64], switch_cost: float) -> NDArray[np.bool_]:
    return likeliest_ranges(log_odds.clip(-_STRONGEST_EVIDENCE, _STRONGEST_EVIDENCE), switch_cost)
