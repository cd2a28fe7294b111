"""The stretches in doubt where the analysis did not read the rhythms: by timing and S calls."""

import numpy as np

from ecgviewer.adaptation.stretch_timing import (
    BEATS_AT_ONSET,
    MOST_UNEVEN,
    RAISED_ODDS,
    Timing,
    averaged,
)
from ecgviewer.adaptation.stretches import Stretch, Suspicion
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import WITHOUT_S
from ecgviewer.dsp.hysteresis import bridged, likeliest_ranges
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

#: The mean unevenness lies above the first in nearly all AF, and below the second in little.
_IRREGULAR = 0.05
_REGULAR = 0.035
#: S calls are many from this share of beats.
_MANY_S = 0.2
#: Log odds of AF or flutter: low enough to rule both out, and beyond doubt.
_LOW_ODDS = -4.5
_SURE_ODDS = 1.0
#: In log odds a beat, a stretch must gather this for each of its edges.
_ATRIAL_EDGE_COST = 12.0
_RUN_EDGE_COST = 3.0
_SHORTEST_ATRIAL_S = 15.0
_FEWEST_BEATS = 8
_SURE_AF_S = 30.0
#: The sinus node never speeds up by this much at once, so a short run that does needs no question.
_ABRUPT = 1.3
_LONG_RUN_S = 30.0


def hinted_stretches(snapshot: Snapshot, timing: Timing) -> list[Stretch]:
    """Those outside the time that is settled."""
    intervals, settled = snapshot.intervals, snapshot.settled
    marked = _doubtful_marks(snapshot, timing, settled)
    taken = settled | Ranges.of(snapshot.spans, *WITHOUT_S) | intervals.vf | intervals.marked_vt
    blocks = snapshot.episodes.accepted.of_kind(*BLOCK_KINDS)
    missed = _missed_atrial(snapshot, timing, taken | blocks.of_kind(EpisodeKind.AV_BLOCK_3).ranges)
    taken |= Ranges.of_pairs((each.start, each.stop) for each in missed)
    open_blocks = blocks.take(~blocks.confirmed & (settled.overlap(blocks.start, blocks.stop) <= 1))
    return [
        *marked,
        *missed,
        *_runs_of_s(snapshot, timing, taken),
        *timing.stretches([timing.as_shown(each.start, each.stop) for each in open_blocks]),
    ]


def _doubtful_marks(snapshot: Snapshot, timing: Timing, settled: Ranges) -> list[Stretch]:
    """The analysis's AF and flutter that is short, weak or much like the other, and regular AF."""
    found = []
    for rhythm, sign in ((Rhythm.AF, -1), (Rhythm.ATRIAL_FLUTTER, 1)):
        marks = Ranges.of(snapshot.spans, rhythm.mark_kind)
        for start, stop in marks.take(settled.overlap(marks.start, marks.stop) == 0).pairs:
            rows = timing.rows(start, stop)
            if rows.start < rows.stop and (
                stop - start
                < min(_SURE_AF_S * timing.intervals.fs, snapshot.recording.n_samples / 2)
                or timing.odds[rows].mean() < _SURE_ODDS
                or sign * timing.flutter[rows].mean() < _SURE_ODDS
                or (rhythm == Rhythm.AF and timing.unevenness(rows) < _REGULAR)
            ):
                found.append(Suspicion(start, stop, rhythm, True))
    return timing.stretches(found)


def _missed_atrial(snapshot: Snapshot, timing: Timing, taken: Ranges) -> list[Stretch]:
    """Where the atrial signal hints at AF or flutter, or S calls crowd an irregular rhythm."""
    conducted, odds = timing.conducted, averaged(timing.odds)
    irregular = np.zeros(len(conducted), bool)
    irregular[conducted] = averaged(timing.uneven[conducted]) > _IRREGULAR
    crowded = irregular & (averaged(timing.maybe_s) > _MANY_S) & (odds > _LOW_ODDS)
    evidence = np.where(crowded, 1.0, (timing.odds - RAISED_ODDS + irregular).clip(-2, 2))
    # Ventricular and paced beats hide the atria, and say little either way.
    evidence[~conducted] = np.minimum(evidence[~conducted], 0) / 4
    evidence[taken.contains(timing.intervals.sample)] = 0
    if evidence.clip(0).sum() < _ATRIAL_EDGE_COST / 2:  # as on most days, and the search is slow
        return []
    inside = likeliest_ranges(evidence, _ATRIAL_EDGE_COST)
    # The evidence fades at the ends, and S calls just beyond them belong to the same rhythm.
    beside = (
        np.convolve(inside, np.ones(2 * BEATS_AT_ONSET + 1), "full")[BEATS_AT_ONSET:-BEATS_AT_ONSET]
        > 0
    )
    inside = bridged(inside | (beside & timing.called_s), BEATS_AT_ONSET)
    ranges = timing.ranges(inside) - taken
    shortest = min(_SHORTEST_ATRIAL_S * timing.intervals.fs, snapshot.recording.n_samples / 2)
    found = []
    for start, stop in ranges.take(ranges.lengths >= shortest).pairs:
        rows = timing.rows(start, stop)
        if conducted[rows].sum() < _FEWEST_BEATS or evidence[rows].mean() <= 0:
            continue
        flutters = timing.flutter[rows].mean() > 0
        # A regular rhythm is no AF. If it is a run of S calls, it is asked about as that.
        if flutters or timing.unevenness(rows) >= _REGULAR:
            found.append(
                Suspicion(start, stop, Rhythm.ATRIAL_FLUTTER if flutters else Rhythm.AF, False)
            )
    return timing.stretches(found)


def _runs_of_s(snapshot: Snapshot, timing: Timing, taken: Ranges) -> list[Stretch]:
    """Where beat after beat is called S though it keeps the time of those around it."""
    steady_s = timing.called_s & ~timing.early & (timing.uneven < MOST_UNEVEN)
    in_a_row = steady_s & (np.roll(timing.called_s, 1) | np.roll(timing.called_s, -1))
    if in_a_row.sum() < _FEWEST_BEATS:
        return []
    evidence = np.select([in_a_row, timing.called_s, timing.conducted], [1, 0.01, -0.5], -0.1)
    ranges, found = timing.ranges(likeliest_ranges(evidence, _RUN_EDGE_COST)) - taken, []
    for start, stop in ranges.pairs:
        rows, brief = timing.rows(start, stop), stop - start < _LONG_RUN_S * timing.intervals.fs
        if in_a_row[rows].sum() < _FEWEST_BEATS or (brief and timing.speed_up(rows) > _ABRUPT):
            continue
        (bpm,) = timing.intervals.mean_bpm(np.array([rows.start]), np.array([rows.stop]))
        fast = bpm > snapshot.thresholds.svt_bpm
        found.append(Suspicion(start, stop, Rhythm.SVT if fast else Rhythm.ECTOPIC_ATRIAL, True))
    return timing.stretches(found)
