"""Where P waves and pacing spikes know better than a network that sees one beat at a time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.analysis import Labelling
from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import WITHOUT_BEATS, WITHOUT_S, Span
from ecgviewer.core.waves import END, ONSET, Waves
from ecgviewer.findings.intervals import Intervals, intervals_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.conduction import Conduction, ConductionFinder
from ecgviewer.findings.waves.pacing import pacing_of

#: How much of a beat's probability goes to the group that the waves speak for.
_OVERRULED_SHARE = 0.95
#: The beats this near a P wave that was not conducted only seem early beside its long interval.
_BEATS_AROUND = 2
#: A P wave is still premature if it follows the last by less than this share of the sinus cycle.
_PREMATURE = 0.75
#: A narrower complex after a spike was the heart's own, which the pacemaker had not yet sensed.
_NARROWEST_PACED_S = 0.1
#: Two intervals of one escape rhythm differ by less than this share.
_SAME_ESCAPE = 0.04
_SURELY_V = 0.9


def overruled(
    said: Labelling,
    sample: NDArray[np.int64],
    waves: Waves,
    spans: Sequence[Span],
    recording: Recording,
) -> Labelling:
    fs, n_samples = recording.fs, recording.n_samples
    spikes = np.rint(waves.spikes).astype(np.int64)
    paced = pacing_of(spikes, sample, Ranges(), fs, n_samples).ventricular
    paced &= waves.qrs[:, END] - waves.qrs[:, ONSET] > _NARROWEST_PACED_S * fs
    said = said.moved(paced & (groups_of(said.symbol) != Group.Q), Group.Q, "/", _OVERRULED_SHARE)
    intervals = intervals_of(
        Beats.of(sample, said.symbol), spans, (), fs, n_samples, recording.duration_s, True
    )
    unjudged = Ranges.of(spans, *WITHOUT_BEATS, *WITHOUT_S)
    found = ConductionFinder(intervals, waves, unjudged, n_samples).conduction(intervals.group)
    group = groups_of(said.symbol)
    sinus = _sinus_beside_block(intervals, found) & (group == Group.S)
    return said.moved(
        sinus | _punctual_escapes(said, sample, found), Group.N, "N", _OVERRULED_SHARE
    )


def _punctual_escapes(
    said: Labelling, sample: NDArray[np.int64], found: Conduction
) -> NDArray[np.bool_]:
    """S and doubtful V beats that keep a narrow escape rhythm's time.

    A P wave that falls on one can widen it, or pass for its own odd P wave.
    """
    group, rr = groups_of(said.symbol), np.diff(sample)
    doubtful_v = (group == Group.V) & (said.probabilities[:, Group.V] < _SURELY_V)
    rows = np.flatnonzero(doubtful_v | (group == Group.S))
    rows = rows[(rows > 0) & (len(rr) > 1) & found.third_degree.contains(sample[rows])]
    following = np.where(rows < len(rr), rows, rows - 2)  # the last beat has only an earlier one
    on_time = abs(rr[rows - 1] / rr[following] - 1) < _SAME_ESCAPE
    narrow_beside = (group[rows - 1] <= Group.S) & (group[following + 1] <= Group.S)
    return np.isin(np.arange(len(sample)), rows[on_time & narrow_beside])


def _sinus_beside_block(intervals: Intervals, found: Conduction) -> NDArray[np.bool_]:
    p, lost = found.p_waves, np.union1d(found.blocked, found.blocked_premature)
    sinus = np.zeros(len(intervals.counted), bool)
    lost = lost[lost < p[-1:].sum()]
    if not len(lost):
        return sinus
    # After a premature P wave the sinus node starts afresh, and takes a little longer for it.
    cycle = np.diff(p)[p.searchsorted(lost)] * np.where(np.isin(lost, found.blocked), 1, 0.85)
    rows = intervals.sample.searchsorted(lost)[:, None] + np.arange(
        -_BEATS_AROUND, _BEATS_AROUND + 1
    )
    rows = rows.clip(0, len(intervals) - 1)
    own = (p.searchsorted(intervals.sample[rows]) - 1).clip(1)
    on_time = found.with_p_wave[rows] & (p[own] - p[own - 1] > _PREMATURE * cycle[:, None])
    sinus[np.flatnonzero(intervals.counted)[rows[on_time]]] = True
    return sinus
