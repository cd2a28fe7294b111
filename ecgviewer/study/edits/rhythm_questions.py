"""Guided review of rhythm: ask about one stretch, and let like stretches follow the answer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.second_look import is_large
from ecgviewer.adaptation.stretch_timing import Timing
from ecgviewer.adaptation.stretches import (
    Stretch,
    Suspicion,
    most_typical,
    speaks_for,
    sums_over_likes,
)
from ecgviewer.core.clock import format_duration
from ecgviewer.core.deciding import Setting, decide
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, Rhythm, rhythm_of
from ecgviewer.core.spans import Span
from ecgviewer.findings.episodes.episode import EpisodeKind, Episodes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.marking import confirmed, marked
from ecgviewer.study.edits.model_change import MarkChange
from ecgviewer.study.edits.rhythm_doubts import RhythmDoubts
from ecgviewer.study.edits.span_edits import RhythmEdits
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import RhythmAnswer, Stroke
from ecgviewer.study.storage.review import Review

#: AF comes before second-degree block, since AF that was missed can pass for that.
_ORDER = (
    *(Rhythm.VF, Rhythm.VT, Rhythm.COMPLETE_BLOCK, *ATRIAL_RHYTHMS),
    *(Rhythm.MOBITZ_2, Rhythm.TWO_TO_ONE, Rhythm.WENCKEBACH, Rhythm.IDIOVENTRICULAR, Rhythm.SVT),
    *(Rhythm.JUNCTIONAL, Rhythm.ECTOPIC_ATRIAL, Rhythm.PACED, Rhythm.SINUS, Rhythm.UNREADABLE),
)
#: A like stretch counts for this share of the one that is asked about, since it may differ.
_FOLLOWING = 0.5
#: It is a large change to take away AF that fills this share of the recording.
_LARGE_BURDEN = 0.02
_DEADLY = (Rhythm.VF, Rhythm.COMPLETE_BLOCK)
_OF_THE_ATRIA = (*ATRIAL_RHYTHMS, Rhythm.SVT, Rhythm.ECTOPIC_ATRIAL, Rhythm.JUNCTIONAL)
#: A verdict on one of these says nothing of the rhythm.
_OF_RATE = (
    EpisodeKind.BRADYCARDIA,
    EpisodeKind.TACHYCARDIA,
    EpisodeKind.SLOWEST,
    EpisodeKind.FASTEST,
)


@dataclass(frozen=True, eq=False)
class RhythmQuestion:
    stretch: Stretch
    #: The like stretches in which the reviewer has decided nothing, in time order.
    alike: tuple[Stretch, ...]
    source: "OpenRhythms" = field(repr=False)
    #: In a second look, the mark that `alike` are waiting to be given.
    expected: Stroke | None = None

    def followers(self, rhythm: Rhythm | None) -> tuple[Stretch, ...]:
        """Those that take this answer at once."""
        return () if self.held(rhythm) else self._taking(rhythm)

    def held(self, rhythm: Rhythm | None) -> tuple[Stretch, ...]:
        """Those that would take it, if that is a large change and has had no second look."""
        taking, expected = self._taking(rhythm), self.expected
        if expected and rhythm == (rhythm_of(expected.kind) if expected.present else None):
            return ()
        return taking if taking and self.source.is_large(self.stretch, taking, rhythm) else ()

    def _taking(self, rhythm: Rhythm | None) -> tuple[Stretch, ...]:
        # Agreeing settles no stretch unseen. The belief takes the doubt off those that it can.
        if self.source.snapshot.reading and self.stretch.is_shown_as(rhythm):
            return ()
        return tuple(each for each in self.alike if each.follows(rhythm))


@dataclass(frozen=True, eq=False)
class RhythmChange(MarkChange):
    followers: tuple[Stretch, ...]
    held: tuple[Stretch, ...]

    @property
    def summary(self) -> str:
        """Such as "2 like stretches (3 min) followed. 41 beats changed: 41 S to N"."""
        fs, parts = self.snapshots[0].recording.fs, []
        if self.followers:
            parts.append(f"{describe_stretches(self.followers, fs)} followed")
        if self.held:
            parts.append(f"A second look decides {describe_stretches(self.held, fs)}")
        if self.relabellings:
            parts.append(super().summary)
        parts.append(self.new_findings.rstrip("."))
        return ". ".join(filter(None, parts)) or "No labels or episodes changed"


def describe_stretches(stretches: tuple[Stretch, ...], fs: float) -> str:
    """Such as "2 like stretches (3 min)"."""
    length = format_duration(sum(each.stop - each.start for each in stretches) / fs)
    return f"{len(stretches):,} like stretch{'es' * (len(stretches) > 1)} ({length})"


@dataclass(frozen=True, eq=False)
class OpenRhythms:
    """What is left to ask about rhythm at one moment. A thread may work it out."""

    state: State
    snapshot: Snapshot
    skipped: Ranges
    doubts: RhythmDoubts

    @cached_property
    def stretches(self) -> list[Stretch]:
        """With the skipped ones."""
        if not self._timing:
            return []
        found = self.doubts.stretches(self.state, self.snapshot, self._timing)
        return sorted(found, key=lambda each: each.start)

    @property
    def atria_in_doubt(self) -> Ranges:
        """Where it is no use asking whether a beat is N or S."""
        return _ranges([each for each in self.stretches if each.suspected in _OF_THE_ATRIA])

    @cached_property
    def question(self) -> RhythmQuestion | None:
        return self.second_look or self.question_among(self.stretches)

    @cached_property
    def second_look(self) -> RhythmQuestion | None:
        """About the most typical of the stretches that wait to follow the last answer."""
        answers = self.state.documents.answers
        if not (answers and answers[-1].held and self._timing):
            return None
        held, done = answers[-1].held, self.snapshot.settled | self.skipped
        waiting = [self._stretch_at(each.start, each.stop) for each in held]
        waiting = [each for each, free in zip(waiting, self._free(waiting), strict=True) if free]
        if not (waiting := [each for each in waiting if not _mostly_in(done, each)]):
            return None
        asked = most_typical(waiting)
        return RhythmQuestion(asked, tuple(s for s in waiting if s is not asked), self, held[0])

    def question_among(self, stretches: list[Stretch]) -> RhythmQuestion | None:
        """The stretch whose answer is expected to put most right. The urgent kinds come first."""
        stretches = [each for each in stretches if not _mostly_in(self.skipped, each)]
        if not stretches:
            return None
        ranks = [_rank(each, read=bool(self.snapshot.reading)) for each in stretches]
        first = min(ranks)
        stretches = [each for each, rank in zip(stretches, ranks, strict=True) if rank == first]
        at_stake = np.array([each.at_stake for each in stretches])
        of_likes = sums_over_likes(stretches, at_stake * self._free(stretches), following=True)
        return self._about(stretches[int(np.argmax(at_stake + _FOLLOWING * of_likes))])

    def question_about(self, start: int, stop: int) -> RhythmQuestion | None:
        """For any range. None if the analysis cannot tell which stretches are like it."""
        if not self._timing:
            return None
        look = self.second_look
        if look and (look.stretch.start, look.stretch.stop) == (start, stop):
            return look
        return self._about(self._stretch_at(start, stop))

    def is_large(self, asked: Stretch, others: tuple[Stretch, ...], rhythm: Rhythm | None) -> bool:
        """Whether giving `others` this answer moves many beats, or ends much AF or a finding."""
        if rhythm == (asked.suspected if asked.reported else None):
            return False
        time, beats, analysis = _ranges([*others]), self.state.beats, self.state.analysis
        denied = asked.reported and asked.suspected in ATRIAL_RHYTHMS
        if (
            denied
            and rhythm not in ATRIAL_RHYTHMS
            and time.total > _LARGE_BURDEN * self.state.n_samples
        ):
            return True
        if asked.reported and asked.suspected != Rhythm.SINUS:
            found = self.snapshot.episodes.accepted.of_rhythm(asked.suspected)
            found = found.take(~_mostly_within(_ranges([asked]), found))
            lengths = found.stop - found.start
            if len(found) and _mostly_within(time, found)[lengths.argmax()]:
                return True
        assert analysis
        rows = np.flatnonzero(time.contains(beats.sample) & ~beats.decided)
        rows = rows[self.state.merged.row[rows] >= 0]
        raw = analysis.symbol[self.state.merged.row[rows]]
        spans = [Span(*pair, rhythm.mark_kind, True) for pair in time.pairs] if rhythm else []
        odds = np.eye(len(Group), dtype=np.float32)[groups_of(raw)]
        then = decide(raw, odds, Setting.of(beats.sample[rows], spans)).symbol
        return is_large(beats.group[rows], groups_of(then), beats.group)

    def _stretch_at(self, start: int, stop: int) -> Stretch:
        assert self._timing
        for each in self.stretches:
            shared = min(stop, each.stop) - max(start, each.start)
            if 2 * shared > max(each.stop - each.start, stop - start):
                return replace(each, start=start, stop=stop)
        return self._timing.stretches([self._timing.as_shown(start, stop)])[0]

    def _about(self, stretch: Stretch) -> RhythmQuestion:
        others = [each for each in self.stretches if each.suspected == stretch.suspected]
        if stretch.reported and stretch.suspected != Rhythm.SINUS and self.snapshot.reading:
            others += self._sure(stretch.suspected)
        others = [
            each for each in others if each.stop <= stretch.start or each.start >= stretch.stop
        ]
        follows = speaks_for(stretch, others) & self._free(others)
        alike = (each for each, like in zip(others, follows, strict=True) if like)
        return RhythmQuestion(stretch, tuple(sorted(alike, key=lambda each: each.start)), self)

    def _sure(self, rhythm: Rhythm) -> list[Stretch]:
        """The stretches of `rhythm` that raise no doubt, though a like one may prove them wrong."""
        assert self._timing
        own, taken = self.snapshot.rhythms.ranges(rhythm), _ranges(self.stretches)
        own = own.take((taken | self.snapshot.settled).overlap(own.start, own.stop) == 0)
        return self._timing.stretches([Suspicion(*pair, rhythm, True) for pair in own.pairs])

    @cached_property
    def _timing(self) -> Timing | None:
        """The beats' timing. None in format 1, which kept no S beats under AF to follow with."""
        analysis = self.state.analysis
        if not (analysis and analysis.whole and analysis.record.complete):
            return None
        return Timing(self.snapshot, analysis.atrial) if len(self.snapshot.intervals) > 1 else None

    def _free(self, stretches: list[Stretch]) -> NDArray[np.bool_]:
        """False where following an answer could overrule the reviewer."""
        beats, documents, reach = self.state.beats, self.state.documents, self.state.reach
        points = beats.sample[beats.decided & (beats.group != int(Group.N))]
        points = np.append(points, [edit.sample for edit in documents.p_waves])
        judged = [(v.start, v.stop) for v in documents.verdicts if v.kind not in _OF_RATE]
        decided = Ranges.merged(points, points + 1) | Ranges.of_pairs(judged)
        start, stop = np.array([(s.start, s.stop) for s in stretches], np.int64).reshape(-1, 2).T
        # With a beat to each side, since an episode that grows loses its verdict.
        return decided.overlap(start - reach, stop + reach) == 0


class RhythmGuide:
    def __init__(
        self, review: Review, edits: RhythmEdits, snapshot: Callable[[], Snapshot]
    ) -> None:
        """`snapshot` gives the review as it stands."""
        self._review, self._edits, self._snapshot = review, edits, snapshot
        self._skipped, self._doubts = Ranges(), RhythmDoubts()
        self._open: OpenRhythms | None = None

    @property
    def answers(self) -> int:
        documents = self._review.state.documents
        return len(documents.answers) + sum(not each.followed for each in documents.stretches)

    def open_rhythms(self) -> OpenRhythms:
        state, known = self._review.state, self._open
        if not (known and known.state is state and known.skipped is self._skipped):
            known = self._open = OpenRhythms(state, self._snapshot(), self._skipped, self._doubts)
        return known

    def question(self) -> RhythmQuestion | None:
        return self.open_rhythms().question

    def skip(self, question: RhythmQuestion) -> None:
        """Do not ask about this stretch, or the like ones, again while the recording is open."""
        self._skipped |= _ranges([question.stretch, *question.alike])

    def unskip(self) -> None:
        self._skipped = Ranges()

    def answer(
        self, question: RhythmQuestion, rhythm: Rhythm | None, part: tuple[int, int] | None = None
    ) -> RhythmChange:
        """Decide the stretch in question, and let the like ones follow, as one undo step.

        None says that it is not the rhythm suspected, and leaves the rest to the labels. An answer
        for a `part` decides that alone, and the rest of the stretch is asked about again.
        """
        then, now = question.source.state, self._review.latest()
        if (then.beats, then.spans, then.documents.verdicts) != (
            now.beats,
            now.spans,
            now.documents.verdicts,
        ):
            raise EditError("The review has changed since this was asked. Please look again")
        if part:
            stretch = replace(question.stretch, start=part[0], stop=part[1])
            return self._commit(self._stroke(stretch, rhythm), None, rhythm)
        return self._commit(self._stroke(question.stretch, rhythm), question, rhythm)

    def answer_range(self, start: int, stop: int, rhythm: Rhythm) -> RhythmChange:
        """Name the rhythm of all these samples, and let the like stretches follow."""
        self._review.latest()
        stroke = self._edits.stroke(rhythm.mark_kind, start, stop, sparing=False)
        question = self.open_rhythms().question_about(stroke.start, stroke.stop)
        return self._commit(stroke, question, rhythm)

    def _stroke(self, stretch: Stretch, rhythm: Rhythm | None) -> Stroke:
        if rhythm:
            return self._edits.stroke(rhythm.mark_kind, stretch.start, stretch.stop)
        kind, step = stretch.suspected.mark_kind, self._review.position + 1
        return Stroke(stretch.start, stretch.stop, kind, False, step)

    def _commit(
        self, own: Stroke, question: RhythmQuestion | None, rhythm: Rhythm | None
    ) -> RhythmChange:
        documents, subject = self._review.state.documents, (own.start, own.stop)
        if rhythm:
            documents = confirmed(marked(documents, own), own, self._snapshot())
        else:
            documents = replace(documents, painted=(*documents.painted, own))
        taking = (question.followers(rhythm), question.held(rhythm)) if question else ((), ())
        followers, held = (tuple(self._stroke(each, rhythm) for each in some) for some in taking)
        title = f"Answer: {rhythm.short_label}" if rhythm else "Answer: No"
        answers = (*documents.answers, RhythmAnswer(*subject, followers, held))
        change = self._edits.commit(title, replace(documents, answers=answers), subject)
        return RhythmChange(
            title, change.before, change.after, change.snapshots, subject, own, *taking
        )


def _rank(stretch: Stretch, *, read: bool) -> int:
    """Its place in `_ORDER`. Where the rhythms were `read`, only an urgent one has its own place.

    A wide rhythm that could not be compared may be VT, whatever it is shown as.
    """
    if read and not (stretch.urgent or stretch.uncompared or stretch.suspected in _DEADLY):
        return len(_ORDER)
    return _ORDER.index(Rhythm.VT if stretch.uncompared else stretch.suspected)


def _ranges(stretches: list[Stretch]) -> Ranges:
    return Ranges.of_pairs((each.start, each.stop) for each in stretches)


def _mostly_in(ranges: Ranges, stretch: Stretch) -> bool:
    return 2 * ranges.within(stretch.start, stretch.stop) > stretch.stop - stretch.start


def _mostly_within(ranges: Ranges, episodes: Episodes) -> NDArray[np.bool_]:
    return 2 * ranges.overlap(episodes.start, episodes.stop) > episodes.stop - episodes.start
