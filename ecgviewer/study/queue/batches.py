"""Like episodes or stretches that are shown together as small strips, and judged with one key."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgviewer.adaptation.stretches import Stretch
from ecgviewer.core.caching import Memo
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import KINDS, Episode, Episodes
from ecgviewer.findings.ranges import rows_between
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.wording import plural
from ecgviewer.study.edits.marking import confirmed, judged, marked
from ecgviewer.study.edits.model_change import MarkChange
from ecgviewer.study.edits.span_edits import RhythmEdits
from ecgviewer.study.storage.records import Documents, Stroke
from ecgviewer.study.storage.review import Review

#: So many small strips are in sight on the smallest screen.
PAGE = 8
#: What the model's doubt adds to an episode's distance from the median, which is in log ratios.
_DOUBT_WEIGHT = 4.0
_FIRST = ("longest", "fastest", "deepest", "at a symptom")


@dataclass(frozen=True)
class Member:
    """The samples start <= n < stop."""

    start: int
    stop: int
    #: What makes it bear on the report, such as "longest"; "" if it is only like one that does.
    reason: str
    #: Exactly one is given: it is an episode, may hide a rhythm, or is the rhythm at a symptom.
    episode: Episode | None = None
    suspected: Rhythm | None = None
    shown: Rhythm | None = None
    #: The sample to show, if not its start.
    moment: int | None = None


#: Few edits change a batch, which may have thousands of members.
_members = Memo[tuple[Member, ...]](len(KINDS))


@dataclass(frozen=True)
class Batch:
    title: str
    #: Those that the report names first, and then the least typical.
    members: tuple[Member, ...]
    urgent: bool = False
    #: True once a whole page of a finding that is not urgent was rejected, and none confirmed. The
    #: most typical then come first, and rejecting those too rejects all.
    second_look: bool = False

    @classmethod
    def of_episodes(cls, episodes: Episodes, reasons: list[str], snapshot: Snapshot) -> "Batch":
        whole, urgent = snapshot.episodes.of_kind(episodes[0].kind), bool(episodes.urgent.any())
        again = not (urgent or whole.confirmed.any()) and bool(whole.rejected.sum() >= PAGE)
        unlike = _unlikeness(episodes, snapshot)
        order = np.argsort(unlike if again else -unlike, kind="stable").tolist()
        order.sort(key=lambda row: _FIRST.index(reasons[row]) if reasons[row] in _FIRST else 9)
        ordered, why = episodes.take(np.array(order)), [reasons[row] for row in order]
        rows = zip(ordered, why, strict=True)
        members = _members.get(
            (ordered.key, why),
            lambda: tuple(Member(each.start, each.stop, reason, each) for each, reason in rows),
        )
        return cls(episodes[0].name, members, urgent, again)

    @classmethod
    def of_suspicions(cls, stretches: Sequence[Stretch], title: str) -> "Batch":
        ordered = sorted(stretches, key=lambda each: each.start - each.stop)
        return cls(
            title, tuple(Member(s.start, s.stop, "", suspected=s.suspected) for s in ordered)
        )

    def agreed(self, exceptions: Collection[int], seen: Collection[int]) -> list[Member]:
        """Those that agreeing applies to: all if the first page is clean, or else those seen."""
        whole = not exceptions and self.members[0].episode is not None
        rows = range(len(self.members)) if whole else sorted(seen)
        return [self.members[row] for row in rows if row not in exceptions]

    def denied(self, exceptions: Collection[int], seen: Collection[int]) -> list[Member]:
        """Those that rejecting applies to: all if a second look finds none right, or those seen."""
        rows = range(len(self.members)) if self.second_look and not exceptions else sorted(seen)
        return [self.members[row] for row in rows if row not in exceptions]


class BatchEdits:
    """Each is one undo step."""

    def __init__(self, review: Review, edits: RhythmEdits) -> None:
        self._review, self._edits = review, edits

    def judge(self, right: Sequence[Member], wrong: Sequence[Member]) -> MarkChange:
        """Say that the report is right about some, and wrong about others.

        A wrong episode is rejected, and a wrongly absent rhythm is marked. The rhythm at a
        symptom is left open if it is wrong, since that does not say what it is.
        """
        state = self._review.latest()
        documents, step = state.documents, self._review.position + 1
        for members, verdict in ((right, "confirmed"), (wrong, "rejected")):
            episodes = [each.episode for each in members if each.episode]
            documents = judged(documents, episodes, verdict, state.fs)  # type: ignore[arg-type]
        for each in right:
            if each.suspected:
                absent = Stroke(each.start, each.stop, each.suspected.mark_kind, False, step)
                documents = replace(documents, painted=(*documents.painted, absent))
            elif each.shown:
                documents = self._named(documents, each, each.shown)
        for each in wrong:
            if each.suspected:
                documents = self._named(documents, each, each.suspected)
        of_episodes = any(each.episode for each in (*right, *wrong))
        verbs = ("confirm", "reject") if of_episodes else ("check", "mark")
        counts = zip(verbs, (right, wrong), strict=True)
        noun = "episode" if of_episodes else "strip"
        title = ", ".join(f"{verb} {plural(len(some), noun)}" for verb, some in counts if some)
        return self._edits.commit(title.capitalize(), documents, (0, 0), seen=_extents(wrong))

    def name(self, members: Sequence[Member], rhythm: Rhythm) -> MarkChange:
        """Mark each as `rhythm`."""
        documents = self._review.latest().documents
        for each in members:
            documents = self._named(documents, each, rhythm)
        title = f"Mark {plural(len(members), 'strip')} as {rhythm.short_label}"
        return self._edits.commit(title, documents, (0, 0), seen=_extents(members))

    def _named(self, documents: Documents, member: Member, rhythm: Rhythm) -> Documents:
        snapshot = self._edits.snapshot()
        start, stop = member.start, member.stop
        if member.episode:  # its rhythm begins before its first beat
            for own, first, last in snapshot.rhythms.between(start, stop):
                if (
                    own != Rhythm.SINUS
                    and max(start - first, last - stop) <= 2 * snapshot.recording.fs
                ):
                    start, stop = min(start, first), max(stop, last)
        stroke = self._edits.stroke(rhythm.mark_kind, start, stop)
        return confirmed(marked(documents, stroke), stroke, snapshot)


def _extents(members: Sequence[Member]) -> tuple[tuple[int, int], ...]:
    return tuple((each.start, each.stop) for each in members)


def _unlikeness(episodes: Episodes, snapshot: Snapshot) -> np.ndarray:
    """How far each is from the median in length and rate, and how much the model doubts it."""
    traits = np.log([episodes.stop - episodes.start, np.nan_to_num(episodes.rate_bpm, nan=1)])
    distance = abs(traits - np.median(traits, axis=1, keepdims=True)).T @ [0.25, 1]
    beats = snapshot.beats
    rows, owner = rows_between(*beats.sample.searchsorted([episodes.start, episodes.stop]))
    doubt = _means(1 - beats.confidence[rows], owner, len(episodes))
    if reading := snapshot.reading:
        first, last = reading.steps_at(episodes.start), reading.steps_at(episodes.stop - 1)
        steps, owner = rows_between(first, last + 1)
        shown = snapshot.rhythms.columns_at(reading.start[steps])
        doubt += _means(1 - reading.rhythms[steps, shown], owner, len(episodes))
    return distance + _DOUBT_WEIGHT * doubt


def _means(values: np.ndarray, owner: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` owners, the mean of its values, or 0."""
    return np.bincount(owner, values, count) / np.maximum(np.bincount(owner, minlength=count), 1)
