"""Carries the rhythms that the reviewer has marked or judged to the rest of the recording."""

from dataclasses import replace

import numpy as np

from ecgviewer.adaptation.lessons import RhythmLessons, differing_time, spliced, step_middles
from ecgviewer.adaptation.likeness import main_traits, mean_length
from ecgviewer.adaptation.rhythm_belief import VIEW, RhythmBelief
from ecgviewer.analysis.rhythms import rhythm_spans
from ecgviewer.core.deciding import Setting
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import Reading, Rhythm
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.formats.stored.row_file import Table

#: These hide beats or call for a doctor, so only the reviewer and the analysis name them.
_NEVER_LEARNED = (SpanKind.VF, SpanKind.AV_BLOCK_3, SpanKind.UNREADABLE)

#: A bigeminy looks much like a slow VT, so a ventricular rhythm needs this share of V beats.
_WIDE_SHARE = 2 / 3
_VENTRICULAR = (SpanKind.VT, SpanKind.IDIOVENTRICULAR)


def learned_spans(
    lessons: RhythmLessons,
    reading: Reading,
    features: Table,
    found: tuple[Span, ...],
    fs: float,
    n_samples: int,
) -> tuple[Span, ...]:
    """The spans that the analysis has `found`, after the lessons. `features` are of its beats."""
    if not len(lessons.ranges) or len(reading.sample) < 2:
        return found
    before = rhythm_spans(reading, fs, n_samples)
    if not _overrule(lessons, reading, before):
        return found
    after = rhythm_spans(_believed(lessons, reading, features, fs), fs, n_samples)
    changed = differing_time(before, after) - Ranges.of([*found, *after], *_NEVER_LEARNED)
    runs = changed & (Ranges.of(after, *_VENTRICULAR) - Ranges.of(before, *_VENTRICULAR))
    wide = reading.sample[reading.groups[:, [Group.V, Group.F]].sum(axis=1) > 0.5]
    changed -= runs.take(runs.counts(wide) < _WIDE_SHARE * runs.counts(reading.sample))
    judged = lessons.judged
    grown = changed & Ranges.of(after, *SpanKind)
    changed -= grown.take(judged.overlap(grown.start - round(fs), grown.stop + round(fs)) > 0)
    return spliced(found, after, changed)


def _believed(lessons: RhythmLessons, reading: Reading, features: Table, fs: float) -> Reading:
    """The reading, with the rhythms as they are believed after the lessons."""
    view = main_traits(features, VIEW, 1 / mean_length(features))
    belief = RhythmBelief(lessons, reading, view.__getitem__, fs)
    return replace(reading, rhythms=belief.at(np.arange(len(reading.start))))


def _overrule(lessons: RhythmLessons, reading: Reading, spans: list[Span]) -> bool:
    """Whether any lesson goes against these spans."""
    steps = step_middles(reading)
    read = Setting.of(steps, spans).rhythm.clip(Rhythm.SINUS.column)
    return bool(Ranges.merged(*lessons.ranges.T).counts(steps[read != lessons.rhythm]).any())
