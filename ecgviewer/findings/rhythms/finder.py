"""Keeps a review's spells for as long as the edits leave them true, which most edits do."""

import numpy as np

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import WITHOUT_S
from ecgviewer.findings.marked_time import MarkedTime
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.from_labels import spells_from_labels
from ecgviewer.findings.rhythms.from_reading import spells_from_reading
from ecgviewer.findings.rhythms.sources import Sources
from ecgviewer.findings.rhythms.spells import Spells


class SpellFinder:
    """Finds the spells of beats at fixed times, under fixed spans, verdicts and thresholds."""

    def __init__(self, beats: Beats, marked: MarkedTime, *, read: bool) -> None:
        """`read` says whether the analysis has read the rhythms."""
        time = Ranges()
        for kind, spans in marked.spans.items():
            time |= Ranges() if kind in WITHOUT_S else spans
        self._in_spans = np.flatnonzero(time.contains(beats.sample))
        self._in_af = np.flatnonzero(marked.without_s.contains(beats.sample))
        self._find = spells_from_reading if read else spells_from_labels
        self._memo = Memo[list[Spells]]()

    def spells(self, given: Sources) -> list[Spells]:
        """The same list as last time, unless a run, or a label under a span, has changed."""
        beats, runs, limits, corrections = (
            given.beats,
            given.runs,
            given.thresholds,
            given.corrections,
        )
        by_hand = self._in_af[beats.origin[self._in_af] >= int(Origin.REVIEWED)]
        arrays = (
            beats.symbol[self._in_spans],
            beats.origin[self._in_spans],
            by_hand[beats.group[by_hand] == int(Group.S)],
            corrections.later,
            corrections.inserted,
            corrections.deleted,
            corrections.removed_p_waves,
        )
        key = (
            runs.ventricular.runs_by_rate(limits.vt_bpm),
            runs.supraventricular.runs_by_rate(limits.svt_bpm),
            (runs.junctional, runs.paced, runs.atrial_paced),
            (ByIdentity(given.conduction), corrections.named, corrections.stated),
            [array.tobytes() for array in arrays],
        )
        return self._memo.get(key, lambda: self._find(given))
