"""The runs of beats whose labels name a rhythm, each from its first beat to its last."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import Memo
from ecgviewer.core.labels import PACED_SYMBOLS, Group, is_one_of
from ecgviewer.dsp.hysteresis import bridged
from ecgviewer.findings.episodes.ectopy import RUN_BEATS, Ectopy
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.pacing import Pacing

Mask = NDArray[np.bool_]


class Runs(NamedTuple):
    ventricular: Ectopy
    #: Outside AF and flutter, in which no beat is premature.
    supraventricular: Ectopy
    junctional: Ranges
    paced: Ranges
    atrial_paced: Ranges


class RunFinder:
    """Finds the runs of beats at fixed times, and again only among labels that have changed."""

    def __init__(self, thresholds: Thresholds, without_s: Ranges) -> None:
        self._thresholds, self._without_s = thresholds, without_s
        self._memos: defaultdict[str, Memo[Ectopy]] = defaultdict(Memo)

    def runs(self, beats: Beats, intervals: Intervals, pacing: Pacing | None) -> Runs:
        group = intervals.group

        def among(name: str, member: Mask, excluded: Ranges) -> Ectopy:
            return self._memos[name].get(
                member.tobytes(), lambda: Ectopy(intervals, member & ~inside(excluded))
            )

        def paced(name: str, member: Mask, excluded: Ranges) -> Ranges:
            """A beat or two of the heart's own do not end a paced rhythm."""
            if not member.any():
                return Ranges()
            runs = among(name, bridged(member, RUN_BEATS - 1), excluded).runs
            return runs.take(runs.counts(intervals.sample[member]) >= RUN_BEATS)

        def inside(ranges: Ranges) -> Mask:
            return ranges.contains(intervals.sample)

        def labelled(symbols: str) -> Mask:
            return is_one_of(beats.symbol, symbols)[intervals.counted]

        v, fusion = group == int(Group.V), group == int(Group.F)
        ventricular = self._memos["V"].get(
            (v.tobytes(), fusion.tobytes()), lambda: Ectopy(intervals, v, fusion)
        )
        escapes = among("j", labelled("j"), self._without_s).runs
        premature = among("J", labelled("jJ"), self._without_s)
        atrial = pacing.atrial & (group <= int(Group.S)) if pacing else np.zeros(len(group), bool)
        return Runs(
            ventricular,
            among("S", group == int(Group.S), self._without_s),
            escapes | premature.runs_by_rate(self._thresholds.svt_bpm)[0],
            paced("/", labelled(PACED_SYMBOLS), Ranges()),
            paced("atria", atrial, self._without_s),
        )
