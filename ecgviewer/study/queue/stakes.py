"""Which episodes, stretches and beats could change the first page of the report."""

from functools import cached_property

import numpy as np

from ecgviewer.adaptation.stretches import Stretch, sums_over_likes
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, URGENT_BLOCKS, VENTRICULAR_RHYTHMS, Rhythm
from ecgviewer.findings.episodes.episode import KINDS, V_RUN_KINDS, EpisodeKind, Episodes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.templates import Template, templates_of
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
_WORTH = 0.05
#: The same for the beats that like stretches may move.
_WORTH_OF_BEATS = 0.5
#: The same for a question about a beat, whose gain is often several times what was expected; and
#: the fewest labels that it must be expected to mend.
_WORTH_OF_LABELS = 0.03
_FEWEST_LABELS = 2
#: The cost of a change keeps beats in a group that they are unlikely to be of. While those use up
#: more than this part of the tolerance, any answer that mends a few labels is worth having.
_UNLIKELY_SHARE = 0.4
#: The templates that nobody has looked at may together fill this part of a tolerance.
_UNSEEN_SHARE = 0.5
_WITH_A_RATE = (*V_RUN_KINDS, EpisodeKind.SVT)
WITH_A_BURDEN = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
_RHYTHMS_OF_GROUP = {
    Group.V: VENTRICULAR_RHYTHMS,
    Group.S: (Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL, Rhythm.JUNCTIONAL),
}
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
        moved = np.column_stack([self._beats_moved(stretches, each) for each in _RHYTHMS_OF_GROUP])
        own = np.column_stack([[each.at_stake for each in stretches], moved])
        time, *beats = (own + sums_over_likes(stretches, own)).T
        matters |= time >= _WORTH * self._burden
        for group, with_likes, alone in zip(_RHYTHMS_OF_GROUP, beats, moved.T, strict=True):
            matters |= (with_likes >= _WORTH_OF_BEATS * self.tolerance(group)) & (alone >= 1)
        return [each for each, chosen in zip(stretches, matters, strict=True) if chosen]

    def _beats_moved(self, stretches: list[Stretch], group: Group) -> np.ndarray:
        """How many beats each is expected to take into `group` or out of it, if it is wrong."""
        beats, rhythms = self._snapshot.beats, _RHYTHMS_OF_GROUP[group]
        edges = np.array([(each.start, each.stop) for each in stretches]).T
        rivals = np.array([each.doubt.rivals for each in stretches])
        into = rivals[:, [each.column for each in rhythms]].sum(axis=1)
        shown = np.array([each.reported and each.suspected in rhythms for each in stretches])
        (count,) = np.diff(beats.sample.searchsorted(edges), axis=0)
        moved = count * np.where(shown, rivals.sum(axis=1) - into, into)
        if group == Group.S and stretches[0].suspected in ATRIAL_RHYTHMS:  # no beat is S in AF
            (own,) = np.diff(beats.sample[beats.group == int(group)].searchsorted(edges), axis=0)
            moved += own * rivals[:, [each.column for each in ATRIAL_RHYTHMS]].sum(axis=1)
        return moved

    @cached_property
    def families(self) -> list[Template]:
        """The V and S templates of which no beat is decided, and that need a look.

        Those could together spoil a total, or the page calls their count not checked.
        """
        snapshot, found = self._snapshot, []
        decided, runs = snapshot.beats.decided, snapshot.episodes.of_kind(*_WITH_A_RATE)
        unjudged = ~runs.take(runs.confirmed).ranges.contains(snapshot.beats.sample)
        for group in (Group.V, Group.S):
            among = snapshot.intervals.counted & (snapshot.beats.group == int(group))
            own = templates_of(snapshot.beats, among)
            unseen = [each for each in own if not decided[each.indices].any()]
            sizes = np.array([np.count_nonzero(unjudged[each.indices]) for each in unseen], int)
            order = np.argsort(-sizes, kind="stable")
            count = np.sum(np.cumsum(sizes[order][::-1]) > _UNSEEN_SHARE * self.tolerance(group))
            least = int(is_ectopy_unchecked(snapshot.summary, group))
            found += [unseen[row] for row in order[: max(int(count), least)]]
        return found

    def worth_asking(self, gain: float, group: Group) -> bool:
        """Whether mending `gain` labels could matter to the total of `group`."""
        settled = not len(self.unlikely(group))
        return gain >= max(settled * _WORTH_OF_LABELS * self.tolerance(group), _FEWEST_LABELS)

    def unlikely(self, group: Group) -> np.ndarray:
        """The beats that are counted in `group` against the odds, if they could spoil its total."""
        beats = self._snapshot.beats
        own = (beats.group == int(group)) & ~beats.decided & self._snapshot.intervals.counted
        rows = np.flatnonzero(own)
        rows = rows[beats.probabilities[rows, group] < 0.5]
        return rows if len(rows) > _UNLIKELY_SHARE * self.tolerance(group) else rows[:0]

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
