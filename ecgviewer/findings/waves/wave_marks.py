"""Waves as WFDB annotations: every wave's marks, and the P waves and spikes that led to no beat."""

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, EpisodeKind
from ecgviewer.findings.snapshot import Snapshot


def wave_annotations(snapshot: Snapshot) -> Annotations:
    """`( p ) ( N ) ( t )` as in the QT Database, whose `num` tells whose bracket each is."""
    waves, conduction = snapshot.beat_waves, snapshot.conduction
    if waves is None or conduction is None:
        return Annotations.of([], [])
    p = waves.p[np.rint(waves.p[:, PEAK]).astype(np.int64).searchsorted(conduction.p_waves)]
    counted = snapshot.intervals.counted
    qrs, t = waves.qrs[counted], waves.t[counted]
    qrs[:, PEAK] = snapshot.beats.sample[counted]
    t = t[np.isfinite(t[:, PEAK])]
    marks, number = (
        np.rint(np.vstack([p, qrs, t])),
        np.repeat([0, 1, 2], [len(p), len(qrs), len(t)]),
    )
    order = np.argsort(marks[:, PEAK], kind="stable")
    marks, number = marks[order], number[order]
    # A reader takes the brackets beside a peak as its own, so where two waves overlap, as a P wave
    # in a T wave does, the T wave gives way.
    marks[:, ONSET], marks[:, END] = (
        np.minimum(marks[:, ONSET], marks[:, PEAK]),
        np.maximum(marks[:, END], marks[:, PEAK]),
    )
    first, second = marks[:-1], marks[1:]
    border = np.where(number[:-1] == 2, second[:, ONSET], first[:, END]).clip(
        first[:, PEAK], second[:, PEAK]
    )
    border = np.where((number[:-1] == 0) & (number[1:] == 1), second[:, ONSET], border)
    border = np.nan_to_num(border, nan=np.inf).clip(first[:, PEAK], second[:, PEAK])
    overlap = np.fmax(first[:, END], first[:, PEAK]) > np.fmin(second[:, ONSET], second[:, PEAK])
    first[overlap, END] = np.minimum(first[overlap, END], border[overlap])
    second[overlap, ONSET] = np.maximum(second[overlap, ONSET], border[overlap])

    symbol = np.array([list("(p)"), list("(N)"), list("(t)")])[number]
    placed = (marks >= 0) & (marks < snapshot.recording.n_samples)
    placed &= placed[:, [PEAK]]
    num = np.where([True, False, True], number[:, None], 0)
    annotations = Annotations.of(marks[placed].astype(np.int64), symbol[placed])
    annotations.num[:] = num[placed]
    return annotations


def unanswered_marks(snapshot: Snapshot) -> Annotations:
    """`x` at each P wave that was not conducted, and `^` at each spike that did not capture."""
    conduction, pacing, episodes = snapshot.conduction, snapshot.pacing, snapshot.episodes
    if conduction is None or pacing is None:
        return Annotations.of([], [])
    blocked = conduction.blocked[
        episodes.accepted.of_kind(*BLOCK_KINDS).ranges.contains(conduction.blocked)
    ]
    no_capture = episodes.accepted.of_kind(EpisodeKind.NO_CAPTURE).ranges
    p, spikes = np.union1d(blocked, conduction.blocked_premature), pacing.uncaptured
    # One that the reviewer has marked may hold no spike that was found.
    unmarked = spikes.searchsorted(no_capture.start) == spikes.searchsorted(no_capture.stop)
    spikes = np.union1d(spikes[no_capture.contains(spikes)], no_capture.start[unmarked])
    return Annotations.of(np.append(p, spikes), np.repeat(["x", "^"], [len(p), len(spikes)]))
