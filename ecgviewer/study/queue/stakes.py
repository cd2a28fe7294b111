"""Which episodes, stretches and beats could change the first page of the report."""

from functools import cached_property

import numpy as np

from ecgviewer.adaptation.stretches import Stretch, are_alike
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, URGENT_BLOCKS, VENTRICULAR_RHYTHMS, Rhythm
from ecgviewer.findings.episodes.episode import KINDS, V_RUN_KINDS, EpisodeKind, Episodes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.templates import Template
from ecgviewer.findings.words.main_findings import is_ectopy_unchecked
from ecgviewer.findings.words.narrative import AROUND_S

#: The findings that the first page names, with their longest episode.
FINDINGS = (
    *KINDS[: KINDS.index(EpisodeKind.JUNCTIONAL) + 1],
    EpisodeKind.SLOWEST,
    EpisodeKind.FASTEST,
)

#: A total of V or S beats is right within this share of it, or this many beats.
_TOTAL_SHARE = 0.1
_TOTAL_BEATS = 20
#: A burden is right within this share of the recording.
_BURDEN_SHARE = 0.02
#: A check is worth making if it is expected to use up this part of such a tolerance.
_WORTH = 0.1
#: The same for a question about a beat, whose gain is often several times what was expected; and
#: the fewest labels that it must be expected to mend.
_WORTH_OF_LABELS = 0.03
_FEWEST_LABELS = 2
#: The cost of a change keeps beats in a group that they are unlikely to be of. While those use up
#: more than this part of the tolerance, any answer that mends a few labels is worth having.
_UNLIKELY_SHARE = 0.4
#: About this share of a stretch in doubt turns out to be wrong.
_WRONG_IN_DOUBT = 0.5
_WITH_A_RATE = (*V_RUN_KINDS, EpisodeKind.SVT)
WITH_A_BURDEN = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
_OF_S_BEATS = (Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL, Rhythm.JUNCTIONAL)
_CODES = {Group.V: "v_beats", Group.S: "s_beats"}
_NOT_NAMED = (Rhythm.ECTOPIC_ATRIAL, Rhythm.PACED, Rhythm.SINUS, Rhythm.UNREADABLE)


class Stakes:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._fs = snapshot, snapshot.recording.fs
        self._burden = _BURDEN_SHARE * snapshot.recording.n_samples

    @cached_property
    def symptoms(self) -> Ranges:
        """The time around each diary entry and each press of the recorder's button."""
        at = np.array([entry.sample for entry in self._snapshot.diary], np.int64)
        reach = round(AROUND_S * self._fs)
        return Ranges.merged(at - reach, at + reach)

    def reasons(self, episodes: Episodes) -> list[str]:
        """Why each of one finding's episodes bears on the page, or "" if it does not."""
        reasons, kind = np.full(len(episodes), "", object), episodes[0].kind
        length = episodes.stop - episodes.start
        if kind in WITH_A_BURDEN:
            reasons[length >= self._burden / 2] = "long"
        reasons[episodes.urgent] = "urgent"
        reasons[self.symptoms.overlap(episodes.start, episodes.stop) > 0] = "at a symptom"
        if kind in _WITH_A_RATE and episodes.fastest:
            reasons[np.nanargmax(episodes.rate_bpm)] = "fastest"
        if kind == EpisodeKind.ST_SHIFT:
            reasons[abs(episodes.rows["depth_mv"]).argmax()] = "deepest"
        elif kind in (EpisodeKind.SLOWEST, EpisodeKind.FASTEST):
            reasons[:] = kind.value
        else:
            reasons[length.argmax()] = "longest"
        return reasons.tolist()

    def decisive(self, stretches: list[Stretch]) -> list[Stretch]:
        """Those, among stretches in doubt of one rhythm, whose answer could change the page."""
        rhythm, snapshot = stretches[0].suspected, self._snapshot
        start, stop = np.array([(each.start, each.stop) for each in stretches]).T
        reported = np.array([each.reported for each in stretches])
        matters = np.array([each.uncompared for each in stretches])
        matters |= self.symptoms.overlap(start, stop) > 0
        if rhythm in (Rhythm.VF, *URGENT_BLOCKS):
            matters[:] = True
        elif rhythm not in _NOT_NAMED:
            found = snapshot.episodes.accepted.of_rhythm(rhythm)
            longest = (found.stop - found.start).max(initial=0)
            matters |= (stop - start) * (1 + reported) >= longest
        alike = are_alike(stretches, stretches) | np.eye(len(stretches), dtype=bool)
        matters |= _WRONG_IN_DOUBT * (alike @ (stop - start)) >= _WORTH * self._burden
        if rhythm in (*_OF_S_BEATS, *VENTRICULAR_RHYTHMS, *ATRIAL_RHYTHMS):
            group = Group.V if rhythm in VENTRICULAR_RHYTHMS else Group.S
            beats = snapshot.beats
            moved = beats.sample[beats.group == group] if rhythm in ATRIAL_RHYTHMS else beats.sample
            count = moved.searchsorted(stop) - moved.searchsorted(start)
            matters |= _WRONG_IN_DOUBT * (alike @ count) >= self.tolerance(group)
        return [each for each, chosen in zip(stretches, matters, strict=True) if chosen]

    def families(self) -> list[Template]:
        """The V and S templates of which no beat is decided, and that need a look.

        Those could spoil a total, or are the largest of a count that the page calls not checked.
        """
        snapshot, found = self._snapshot, []
        decided, summary = snapshot.beats.decided, snapshot.summary
        unchecked = {code for group, code in _CODES.items() if is_ectopy_unchecked(summary, group)}
        for group, code in _CODES.items():
            own = (each for each in snapshot.templates if each.group == group)
            unseen = [each for each in own if not decided[each.indices].any()]
            large = [each for each in unseen if len(each) > self.tolerance(group)]
            found += large or unseen[: code in unchecked]
        return found

    def worth_asking(self, gain: float, group: Group) -> bool:
        """Whether mending `gain` labels could matter to the total of `group`."""
        beats, tolerance = self._snapshot.beats, self.tolerance(group)
        own = (beats.group == int(group)) & ~beats.decided
        unlikely = np.count_nonzero(beats.probabilities[own, group] < 0.5)
        settled = unlikely <= _UNLIKELY_SHARE * tolerance
        return gain >= max(settled * _WORTH_OF_LABELS * tolerance, _FEWEST_LABELS)

    def worth_a_look(self, sample: int, waiting: float) -> bool:
        """Whether so many beats like the one at `sample` matter. V beats always do."""
        beats = self._snapshot.beats
        row = beats.nearest(sample)
        likeliest = np.argsort(-beats.probabilities[row], kind="stable")[:2]
        groups = {Group(int(each)) for each in (*likeliest, beats.group[row])}
        return beats.group[row] == Group.V or any(self.worth_asking(waiting, g) for g in groups)

    def tolerance(self, group: Group) -> float:
        """By how many beats a group's total may be off."""
        return max(_TOTAL_SHARE * self._snapshot.summary.counts[group], _TOTAL_BEATS)
