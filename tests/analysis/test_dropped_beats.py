"""The reader's blocks, held to the P waves."""

import numpy as np

from ecgviewer.analysis.dropped_beats import with_dropped_beats
from ecgviewer.core.rhythms import Reading, Rhythm
from ecgviewer.core.spans import Span
from ecgviewer.core.waves import Waves

FS, CYCLE, PR, CYCLES = 100, 80, 16, 100


def held(rhythm, first, stop, blocked, sinus_fails=()):
    """The rhythms left of a block that is called in these cycles, of which some drop their beat."""
    cycles = np.setdiff1d(np.arange(1, CYCLES), sinus_fails)
    beats = CYCLE * np.setdiff1d(cycles, blocked) + PR
    qrs, p = (np.add.outer(peaks, [-4.0, 0, 4]) for peaks in (beats, CYCLE * cycles))
    waves = Waves(qrs, qrs * np.nan, p, np.ones(len(p), "f4"), np.zeros(0))
    rhythms, groups = np.zeros((len(beats), len(Rhythm)), "f2"), np.zeros((len(beats), 5), "f2")
    rhythms[:, Rhythm.SINUS.column] = groups[:, 0] = 1
    start = np.append(0, beats[1:] - PR)
    reading = Reading(start, rhythms, groups[:, 1:3], beats, groups, np.zeros((0, 2), np.int64))
    called = [Span(CYCLE * first, CYCLE * stop, rhythm.span_kind)]
    return [span.kind for span in with_dropped_beats(called, reading, waves, FS, CYCLE * CYCLES)]


def test_one_blocked_p_wave_is_no_complete_block_but_two_in_a_row_are():
    assert held(Rhythm.COMPLETE_BLOCK, 19, 22, [20]) == [Rhythm.MOBITZ_2.span_kind]
    assert held(Rhythm.COMPLETE_BLOCK, 19, 23, [20, 21]) == [Rhythm.COMPLETE_BLOCK.span_kind]


def test_a_gap_with_no_p_wave_is_no_block():
    assert held(Rhythm.MOBITZ_2, 19, 22, [], sinus_fails=[20]) == []


def test_a_long_two_to_one_block_needs_more_than_one_blocked_p_wave():
    every_other = np.arange(20, 80, 2)
    assert held(Rhythm.TWO_TO_ONE, 19, 80, every_other) == [Rhythm.TWO_TO_ONE.span_kind]
    assert held(Rhythm.TWO_TO_ONE, 19, 80, every_other[:1], sinus_fails=every_other[1:]) == []
