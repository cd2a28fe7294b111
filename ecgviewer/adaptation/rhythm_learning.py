"""Carries the rhythms that the reviewer has marked or judged to the rest of the recording.

A Gaussian process corrects the reader's log probabilities at every step, and the rhythms are then
decided again. The reader itself is left as it is: fine-tuned on a few stretches, it memorises them.
The settings were chosen on validation patients, in noise and on changing days.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.special import softmax

from ecgviewer.adaptation.lessons import RhythmLessons, differing_time, spliced, step_middles
from ecgviewer.adaptation.likeness import main_traits, mean_length, squared_distances
from ecgviewer.analysis.rhythms import rhythm_spans
from ecgviewer.core.deciding import Setting
from ecgviewer.core.rhythms import Reading, Rhythm
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.formats.stored.row_file import Table

Floats = NDArray[np.float32]
Rows = NDArray[np.intp]

#: The prior variance of a correction, in squared log odds.
_VARIANCE = 10.0
#: No rhythm is so unlikely to the reader that the reviewer cannot teach it.
_LEAST_PROBABILITY = 1e-3
#: A lesson is represented by so many of its steps, and all lessons by about so many.
_STEPS_A_LESSON = 12
_MOST_STEPS = 400
#: So many other steps, each with this weight, hold the rest of the recording to its rhythm.
#: Without them one lesson spreads over everything.
_ANCHORS = 150
_ANCHOR_WEIGHT = 0.1
_FITTING_ROUNDS = 30
_STEPS_AT_ONCE = 4096
#: How many components of each view of a step are compared, and how much that view counts.
_OF_READING = (8, 0.19)
_OF_FEATURES = (12, 2.0)
_OF_SHAPE = (6, 1.0)
#: How much the log interval and the log irregularity count.
_RATE_SCALE = 2.6
_IRREGULARITY_SCALE = 0.43
#: These hide beats or call for a doctor, so only the reviewer and the analysis name them.
_NEVER_LEARNED = (SpanKind.VF, SpanKind.AV_BLOCK_3, SpanKind.UNREADABLE)


def learned_spans(
    lessons: RhythmLessons,
    reading: Reading,
    features: Table,
    shape: Table,
    found: tuple[Span, ...],
    fs: float,
    n_samples: int,
) -> tuple[Span, ...]:
    """The spans that the analysis has `found`, after the lessons. The arrays are of its beats."""
    if not len(lessons.ranges):
        return found
    before = rhythm_spans(reading, fs, n_samples)
    rows, target, weight = _examples(lessons, reading, before)
    if not len(rows) or len(reading.sample) < 2:
        return found
    log_odds = np.log(reading.rhythms.astype(np.float32) + _LEAST_PROBABILITY)
    traits = _traits(reading, log_odds, features, shape, fs)
    pulls = _fitted(_covariance(traits[rows], traits[rows]), log_odds[rows], target, weight)
    rhythms = np.empty_like(reading.rhythms)
    for start in range(0, len(traits), _STEPS_AT_ONCE):
        part = slice(start, start + _STEPS_AT_ONCE)
        shifted = log_odds[part] + _covariance(traits[part], traits[rows]) @ pulls
        rhythms[part] = softmax(shifted, axis=1)
    after = rhythm_spans(replace(reading, rhythms=rhythms), fs, n_samples)
    changed = differing_time(before, after) - Ranges.of([*found, *after], *_NEVER_LEARNED)
    judged = lessons.judged
    grown = changed & Ranges.of(after, *SpanKind)
    changed -= grown.take(judged.overlap(grown.start - round(fs), grown.stop + round(fs)) > 0)
    return spliced(found, after, changed)


def _examples(
    lessons: RhythmLessons, reading: Reading, before: list[Span]
) -> tuple[Rows, NDArray[np.int8], Floats]:
    """The steps to learn from, their rhythms and their weights. None if no lesson overrules."""
    read = Setting.of(step_middles(reading), before).rhythm.clip(Rhythm.SINUS.column)
    edges = step_middles(reading).searchsorted(lessons.ranges)
    differing = np.append(0, np.cumsum(read != lessons.rhythm))[edges]
    overruling = differing[:, 1] > differing[:, 0]
    if not overruling.any():
        return edges[:0, 0], read[:0], lessons.weight[:0]
    each = int(np.clip(_MOST_STEPS // len(edges), 1, _STEPS_A_LESSON))
    order = np.random.default_rng(0).permutation(len(edges))
    rows, weights, free = [], [], np.ones(len(read), bool)
    for first, stop in edges:
        free[first:stop] = False
    for lesson in order[np.argsort(~overruling[order], kind="stable")][:_MOST_STEPS]:
        first, stop = edges[lesson]
        if count := min(stop - first, each):
            rows.append(np.linspace(first, stop - 1, count).round().astype(np.intp))
            weights.append(np.full(count, min(lessons.weight[lesson] / count, 1)))
    # A rare rhythm gets more than its share of anchors, or nothing would hold it.
    running = np.cumsum(free * np.bincount(lessons.rhythm)[lessons.rhythm] ** -0.25)
    anchors = np.unique(running.searchsorted((np.arange(_ANCHORS) + 0.5) * running[-1] / _ANCHORS))
    anchors = anchors[free[anchors]]
    sure = reading.rhythms[anchors, lessons.rhythm[anchors]].astype(np.float32).clip(0.01)
    steps = np.concatenate([*rows, anchors])
    return steps, lessons.rhythm[steps], np.concatenate([*weights, _ANCHOR_WEIGHT * sure])


def _traits(
    reading: Reading,
    log_odds: Floats,
    features: Table,
    shape: Table,
    fs: float,
) -> Floats:
    """Shape (steps, traits): the reader's opinion, and the nearest beats' look and timing."""
    log_rr = np.log((np.diff(reading.sample, prepend=0) / fs).clip(0.2, 3), dtype=np.float32)
    # In bigeminy and trigeminy one of the last three intervals matches, and in AF none does.
    unmatched = np.min([abs(log_rr - np.roll(log_rr, back)) for back in (1, 2, 3)], axis=0)
    of_beats = np.column_stack(
        [
            uniform_filter1d(
                main_traits(features, _OF_FEATURES[0], _OF_FEATURES[1] / mean_length(features)),
                3,
                axis=0,
            ),
            uniform_filter1d(
                main_traits(shape, _OF_SHAPE[0], _OF_SHAPE[1] / mean_length(shape)), 3, axis=0
            ),
            _RATE_SCALE * median_filter(log_rr, 3),
            _IRREGULARITY_SCALE * np.log(median_filter(unmatched, 9) + 0.01),
        ]
    )
    beat = reading.sample.searchsorted(reading.start).clip(max=len(of_beats) - 1)
    return np.hstack([main_traits(log_odds, *_OF_READING), of_beats[beat]])


def _covariance(some: Floats, others: Floats) -> Floats:
    return _VARIANCE * np.exp(-squared_distances(some, others).clip(0, 30))


def _fitted(gram: Floats, log_odds: Floats, target: NDArray[np.int8], weight: Floats) -> Floats:
    """Each example's pull on each rhythm, by Newton's method with Böhning's bound of 1/2."""
    solver = np.linalg.inv(gram + np.diag(2 / weight.astype(float)))
    wanted = np.eye(len(Rhythm))[target]
    pulls = np.zeros_like(wanted)
    for _ in range(_FITTING_ROUNDS):
        shift = gram @ pulls
        pulls = solver @ (shift + 2 * (wanted - softmax(log_odds + shift, axis=1)))
    return pulls.astype(np.float32)
