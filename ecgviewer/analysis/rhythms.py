"""Decides the rhythm at every step of a reading, as the likeliest sequence."""

from dataclasses import replace
from itertools import pairwise
from operator import sub

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.rhythms import Reading, Rhythm
from ecgviewer.core.spans import WITHOUT_S, Span, SpanKind, runs_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.networks.detector import AF, FLUTTER
from ecgviewer.networks.rhythm_classes import SLOWER

Floats = NDArray[np.floating]
States = NDArray[np.intp]

#: Rhythms that are first decided together, since doubt between them is no doubt about them all.
#: Each kind has what it costs to enter or leave it, in log odds, and the fewest beats that make it.
KINDS: dict[tuple[Rhythm, ...], tuple[float, int]] = {
    (Rhythm.SINUS,): (0.0, 0),
    (Rhythm.JUNCTIONAL,): (1.5, 3),
    (Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL): (1.0, 3),
    (Rhythm.AF, Rhythm.ATRIAL_FLUTTER): (4.0, 4),
    (Rhythm.WENCKEBACH, Rhythm.MOBITZ_2, Rhythm.TWO_TO_ONE, Rhythm.COMPLETE_BLOCK): (1.5, 0),
    (Rhythm.VT, Rhythm.IDIOVENTRICULAR, Rhythm.VF): (1.0, 3),
    (Rhythm.PACED,): (1.5, 3),
    (Rhythm.UNREADABLE,): (2.0, 0),
}
#: What it costs to change from one rhythm of a kind to another.
CHANGE_COSTS = {Rhythm.AF: 10.0, Rhythm.WENCKEBACH: 3.0, Rhythm.VT: 4.0, Rhythm.SVT: 6.0}
#: Added to the log odds of a rhythm at every step. The reader doubts a block with faint P waves.
BIASES = {Rhythm.COMPLETE_BLOCK: 1.0}
#: No step counts for more than this against a rhythm, so that none makes or breaks one alone.
_LEAST_LOG_PROBABILITY = -5.0
#: A run is a tachycardia above this rate.
FAST_BPM = 100
#: The atria may go on fibrillating beneath these.
_OVER_AF = (
    Rhythm.VT,
    Rhythm.IDIOVENTRICULAR,
    Rhythm.PACED,
    Rhythm.COMPLETE_BLOCK,
    Rhythm.UNREADABLE,
)
#: They do so through this long between two spells. With no spell beside it, it takes this long.
_LONGEST_INTERRUPTION_S = 30.0
_SHORTEST_AF_BENEATH_S = 30.0
#: Two weeks at once would take 200 MB more.
_STEPS_AT_ONCE = 2**16

_RHYTHMS = tuple(Rhythm)


def rhythm_spans(reading: Reading, fs: float, n_samples: int) -> list[Span]:
    """The spans of every rhythm but sinus. Only AF and flutter overlap others."""
    edges = np.append(reading.start, n_samples)
    beats_so_far = reading.sample.searchsorted(edges)
    favour = np.exp(np.array([BIASES.get(rhythm, 0) for rhythm in Rhythm], np.float32))
    kind = _kinds(reading.rhythms, favour, beats_so_far)
    columns = np.full(len(kind), Rhythm.SINUS.column)
    for first, stop in _runs(kind):
        own = np.array([rhythm.column for rhythm in list(KINDS)[kind[first]]])
        columns[first:stop] = own[0]
        if len(own) > 1:
            costs = np.full(len(own), CHANGE_COSTS[_RHYTHMS[own[0]]] / 2)
            within = _log_shares(reading.rhythms[first:stop, own] * favour[own])
            columns[first:stop] = own[likeliest_states(within, costs)]
    for first, stop in _runs(columns):
        beats = reading.sample[beats_so_far[first] : beats_so_far[stop]]
        columns[first:stop] = _by_rate(_RHYTHMS[columns[first]], beats, fs).column
    atria = _atria(columns, reading.atria, edges / fs)
    governing = np.where(atria == columns, Rhythm.SINUS.column, columns)
    return [
        Span(int(edges[first]), int(edges[stop]), span_kind)
        for layer in (governing, atria)
        for first, stop in _runs(layer)
        if (span_kind := _RHYTHMS[layer[first]].span_kind) and edges[stop] > edges[first]
    ]


def with_unreadable(
    spans: list[Span], reading: Reading, unreadable: Ranges, fs: float, n_samples: int
) -> list[Span]:
    """The rhythms decided again, now that this time is known to be unreadable too."""
    if not unreadable:
        return spans
    edges, rhythms = np.append(reading.start, n_samples), reading.rhythms.copy()
    lost = 2 * unreadable.overlap(edges[:-1], edges[1:]) > np.diff(edges)
    rhythms[lost] = np.arange(len(Rhythm)) == Rhythm.UNREADABLE.column
    unreadable |= Ranges.of(spans, SpanKind.UNREADABLE)
    decided = rhythm_spans(replace(reading, rhythms=rhythms), fs, n_samples)
    kept = [span for span in decided if span.kind in WITHOUT_S]
    for kind in {span.kind for span in decided} - {*WITHOUT_S, SpanKind.UNREADABLE}:
        kept += [Span(*pair, kind) for pair in (Ranges.of(decided, kind) - unreadable).pairs]
    return kept + [Span(*pair, SpanKind.UNREADABLE) for pair in unreadable.pairs]


def likeliest_states(log_probabilities: Floats, edge_costs: Floats) -> States:
    """The Viterbi path, where entering and leaving a state each cost its `edge_costs`.

    It changes only where the likeliest state does, so a day has few places to decide.
    """
    firsts = np.flatnonzero(np.diff(log_probabilities.argmax(axis=1), prepend=-1))
    scores = np.add.reduceat(log_probabilities, firsts, dtype=np.float64)
    path, costs = scores.argmax(axis=1), edge_costs.tolist()
    # A state that leads by more than any two changes can cost is on the path, whatever is around.
    ordered = np.sort(scores)
    doubtful = ordered[:, -1] - ordered[:, -2:][:, 0] <= 4 * max(costs)
    for first, stop in zip(*runs_of(doubtful), strict=True):
        rows = slice(max(first - 1, 0), stop + 1)
        path[rows] = _viterbi(scores[rows].tolist(), costs)
    return np.repeat(path, np.diff(firsts, append=len(log_probabilities)))


def _viterbi(scores: list[list[float]], costs: list[float]) -> list[int]:
    """In plain Python, which is quicker than NumPy for so few states."""
    best, history = scores[0], []
    for row in scores[1:]:
        leaving = list(map(sub, best, costs))
        left = max(leaving)
        history.append((best, left, leaving.index(left)))
        best = [max(b, left - c) + score for b, c, score in zip(best, costs, row, strict=True)]
    path = [best.index(max(best))]
    for before, left, other in reversed(history):
        path.append(path[-1] if before[path[-1]] >= left - costs[path[-1]] else other)
    return path[::-1]


def _kinds(rhythms: Floats, favour: Floats, beats_so_far: States) -> States:
    """Each step's row in `KINDS`. A run that is too short gives way to the next best."""
    members = np.array([[rhythm in kind for kind in KINDS] for rhythm in Rhythm], np.float32)
    scores = np.empty((len(rhythms), len(KINDS)), np.result_type(rhythms, favour))
    for start in range(0, len(rhythms), _STEPS_AT_ONCE):
        part = slice(start, start + _STEPS_AT_ONCE)
        scores[part] = _log_shares((rhythms[part] * favour) @ members)
    costs, fewest = np.array(list(KINDS.values())).T
    may_be_vf = rhythms[:, Rhythm.VF.column] * favour[[Rhythm.VF.column]] > 0.5
    so_far = beats_so_far + np.append(0, np.cumsum(may_be_vf))
    while True:
        kind = likeliest_states(scores, costs)
        edges = np.append(np.flatnonzero(np.diff(kind, prepend=-1)), len(kind))
        short = np.diff(so_far[edges]) < fewest[kind[edges[:-1]]]
        if not short.any():
            return kind
        rows = np.flatnonzero(np.repeat(short, np.diff(edges)))
        scores[rows, kind[rows]] += 2 * _LEAST_LOG_PROBABILITY


def _log_shares(probabilities: Floats) -> Floats:
    shares = probabilities / (probabilities.sum(axis=1, keepdims=True) + 1e-9)
    return np.log(shares + np.exp(_LEAST_LOG_PROBABILITY, dtype=np.float32))


def _by_rate(rhythm: Rhythm, beats: NDArray[np.int64], fs: float) -> Rhythm:
    """A run's name goes by its mean rate."""
    for faster, slower in SLOWER.items():
        if rhythm in (faster, slower) and len(beats) > 1:
            return faster if 60 * fs / np.diff(beats).mean() > FAST_BPM else slower
    return rhythm


def _atria(columns: States, odds: NDArray[np.float16], edges_s: Floats) -> States:
    """The column of AF or of flutter wherever the atria are in it, and else that of sinus."""
    own = (Rhythm.AF.column, Rhythm.ATRIAL_FLUTTER.column)
    atria = np.where(np.isin(columns, own), columns, Rhythm.SINUS.column)
    hidden = np.isin(columns, [rhythm.column for rhythm in _OVER_AF])
    for first, stop in zip(*runs_of(hidden), strict=True):
        beside = [
            atria[row] for row in (first - 1, stop) if 0 <= row < len(atria) and atria[row] in own
        ]
        length_s, shown = edges_s[stop] - edges_s[first], odds[first:stop].mean(axis=0, dtype=float)
        readable = (columns[first:stop] != Rhythm.UNREADABLE.column).any()
        if len(beside) == 2 and length_s < _LONGEST_INTERRUPTION_S:
            atria[first:stop] = beside[0]
        elif readable and shown.sum() > 0.5 and (beside or length_s > _SHORTEST_AF_BENEATH_S):
            atria[first:stop] = beside[0] if beside else own[int(shown[FLUTTER] > shown[AF])]
    return atria


def _runs(states: States) -> list[tuple[int, int]]:
    """The first and the stop of each run of one state."""
    return list(pairwise([*np.flatnonzero(np.diff(states, prepend=-1)).tolist(), len(states)]))
