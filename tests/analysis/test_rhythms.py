"""From the reader's probabilities to spans."""

from itertools import pairwise, product

import numpy as np
import pytest

from ecgviewer.analysis.rhythms import likeliest_states, rhythm_spans, with_unreadable
from ecgviewer.core.rhythms import Reading, Rhythm
from ecgviewer.core.spans import WITHOUT_S, SpanKind
from ecgviewer.findings.ranges import Ranges

FS, STEP = 100, 50
SURE = 0.999


def reading(*stretches, step=STEP):
    """Of (steps, {rhythm: probability}); the rest is sinus. Each step has a beat."""
    rows = []
    for count, said in stretches:
        row = np.array([said.get(rhythm, 0.0) for rhythm in Rhythm])
        row[Rhythm.SINUS.column] += 1 - row.sum()
        rows += count * [row]
    start, rhythms = step * np.arange(len(rows)), np.array(rows, np.float16)
    atria = rhythms[:, [Rhythm.AF.column, Rhythm.ATRIAL_FLUTTER.column]]
    groups = np.zeros((len(rows), 5), np.float16)
    return Reading(start, rhythms, atria, start + 20, groups, np.zeros((0, 2), np.int64))


def in_steps(spans, step=STEP):
    return sorted((span.start / step, span.stop / step, span.kind) for span in spans)


def decided(*stretches, step=STEP):
    read = reading(*stretches, step=step)
    return in_steps(rhythm_spans(read, FS, step * len(read.start)), step)


@pytest.mark.parametrize("seed", range(20))
def test_the_path_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    scores, costs = np.log(rng.dirichlet([0.5] * 3, 6)), rng.uniform(0, 1.5, 3)
    firsts = set(np.flatnonzero(np.diff(scores.argmax(axis=1))))

    def total(path):
        changes = [(row, a, b) for row, (a, b) in enumerate(pairwise(path)) if a != b]
        if any(row not in firsts for row, _, _ in changes):
            return -np.inf
        return scores[range(6), path].sum() - sum(costs[a] + costs[b] for _, a, b in changes)

    best = max(map(total, product(range(3), repeat=6)))
    assert total(likeliest_states(scores, costs)) == pytest.approx(best)


def test_three_beats_make_a_run_and_two_do_not():
    vt = {Rhythm.VT: SURE}
    assert decided((9, {}), (2, vt), (9, {}), (3, vt), (9, {})) == [(20, 23, SpanKind.VT)]


def test_a_run_is_named_by_its_rate():
    slow = decided((9, {}), (5, {Rhythm.VT: SURE}), (9, {}), step=80)
    assert slow == [(9, 14, SpanKind.IDIOVENTRICULAR)]


def test_doubt_between_af_and_flutter_is_no_doubt_about_both():
    spans = decided((9, {}), (60, {Rhythm.AF: 0.45, Rhythm.ATRIAL_FLUTTER: 0.4}), (9, {}))
    assert spans == [(9, 69, SpanKind.AF)]


def test_af_of_a_few_seconds_is_kept():
    assert decided((30, {}), (10, {Rhythm.AF: SURE}), (30, {})) == [(30, 40, SpanKind.AF)]


def test_af_goes_on_beneath_a_vt():
    af = (30, {Rhythm.AF: SURE})
    assert decided(af, (8, {Rhythm.VT: SURE}), af) == [(0, 68, SpanKind.AF), (30, 38, SpanKind.VT)]


@pytest.mark.parametrize("seed", range(30))
def test_only_af_and_flutter_overlap_another_rhythm_or_unreadable_time(seed):
    rng = np.random.default_rng(seed)
    read = reading(
        *[
            (rng.integers(1, 15), {list(Rhythm)[k]: rng.uniform(0.4, 1)})
            for k in rng.integers(15, size=20)
        ]
    )
    n_samples = STEP * len(read.start)
    lost = Ranges.merged(at := rng.integers(n_samples - 300, size=3), at + rng.integers(1, 300, 3))
    spans = with_unreadable(rhythm_spans(read, FS, n_samples), read, lost, FS, n_samples)
    assert not lost - Ranges.of(spans, SpanKind.UNREADABLE)
    for atrial in (True, False):
        layer = sorted(span for span in spans if (span.kind in WITHOUT_S) == atrial)
        assert all(
            0 <= a.start < a.stop <= b.start < b.stop <= n_samples for a, b in pairwise(layer)
        )


def test_a_reading_is_decided_alike_in_pieces(monkeypatch):
    stretches = (9, {}), (30, {Rhythm.AF: SURE}), (9, {}), (4, {Rhythm.VT: SURE})
    monkeypatch.setattr("ecgviewer.analysis.rhythms._STEPS_AT_ONCE", 7)
    assert decided(*stretches) == [(9, 39, SpanKind.AF), (48, 52, SpanKind.VT)]
