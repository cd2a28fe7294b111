"""Guided review of rhythm: ask about one stretch, and let like stretches follow the answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecgviewer.adaptation.stretches import Rhythm, Stretch, doubtful_stretches, likeness
from ecgviewer.core.clock import format_duration
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import Group
from ecgviewer.core.spans import RHYTHMS, WITHOUT_S, SpanKind
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, S_RUN_KINDS, EpisodeKind, Episodes
from ecgviewer.findings.episodes.vanished import vanished_episodes
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.guided_review import commit_marks
from ecgviewer.study.edits.model_change import ModelChange
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import AnsweredStretch, Documents, Stroke
from ecgviewer.study.storage.review import Review

RHYTHM_NAMES = {
    Rhythm.AF: "AF",
    Rhythm.FLUTTER: "Flutter",
    Rhythm.SVT: "SVT",
    Rhythm.SINUS: "Sinus rhythm",
    Rhythm.ECTOPY: "Atrial ectopy",
    Rhythm.BLOCK_2: "Second-degree block",
    Rhythm.BLOCK_3: "High-grade block",
    Rhythm.NO_BLOCK: "No AV block",
}

#: AF comes before second-degree block, since AF that was missed can pass for that.
_ORDER = (Rhythm.BLOCK_3, Rhythm.AF, Rhythm.FLUTTER, Rhythm.BLOCK_2, Rhythm.SVT, Rhythm.ECTOPY)
_ATRIAL_KINDS = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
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

    def followers(self, rhythm: Rhythm) -> tuple[Stretch, ...]:
        return self.alike if self.stretch.carries(rhythm) else ()


@dataclass(frozen=True, eq=False)
class RhythmChange(ModelChange):
    stretch: Stretch
    followers: tuple[Stretch, ...]

    @cached_property
    def vanished(self) -> Episodes:
        """Also the AF, flutter, SVT and block that went without being the subject of the answer."""
        before, after = (snapshot.episodes for snapshot in self.snapshots)
        gone = vanished_episodes(before, after, (*_ATRIAL_KINDS, *BLOCK_KINDS, EpisodeKind.SVT))
        elsewhere = (gone.start >= self.stretch.stop) | (gone.stop <= self.stretch.start)
        return gone.take(elsewhere | gone.urgent)

    @property
    def summary(self) -> str:
        """Such as "2 like stretches (3 min) followed. 41 beats changed: 41 S to N"."""
        fs, parts = self.snapshots[0].recording.fs, []
        if self.followers:
            parts.append(f"{describe_stretches(self.followers, fs)} followed")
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

    @cached_property
    def stretches(self) -> list[Stretch]:
        """With the skipped ones. Format 1 kept no S beats under AF, so it can take no answer."""
        analysis = self.state.analysis
        if not (analysis and analysis.whole and analysis.record.complete):
            return []
        return doubtful_stretches(self.snapshot, analysis.atrial, _settled(self.state.documents))

    @property
    def atria_in_doubt(self) -> Ranges:
        """Where it is no use asking whether a beat is N or S."""
        return _ranges([each for each in self.stretches if not each.is_block])

    @cached_property
    def question(self) -> RhythmQuestion | None:
        """Of the most serious kind, the stretch whose answer settles the most time."""
        stretches = [each for each in self.stretches if not _mostly_in(self.skipped, each)]
        if not stretches:
            return None
        first = min((each.suspected for each in stretches), key=_ORDER.index)
        stretches = sorted((s for s in stretches if s.suspected == first), key=lambda s: s.start)
        start, stop = np.array([(each.start, each.stop) for each in stretches]).T
        # With a beat to each side, since an episode that grows loses its verdict.
        free = self._decided.overlap(start - self.state.reach, stop + self.state.reach) == 0
        follows = likeness(stretches) & free
        np.fill_diagonal(follows, False)
        # A long stretch is easier to judge, so its own time counts double.
        best = int(np.argmax(follows @ (stop - start) + 2 * (stop - start)))
        alike = tuple(stretches[row] for row in np.flatnonzero(follows[best]))
        return RhythmQuestion(stretches[best], alike)

    @property
    def _decided(self) -> Ranges:
        """Where following an answer could overrule the reviewer."""
        beats, documents = self.state.beats, self.state.documents
        points = beats.sample[beats.decided & (beats.group == int(Group.S))]
        points = np.append(points, [edit.sample for edit in documents.p_waves])
        judged = [(v.start, v.stop) for v in documents.verdicts if v.kind not in _OF_RATE]
        return Ranges.merged(points, points + 1) | Ranges.of_pairs(judged)


class RhythmGuide:
    def __init__(self, review: Review, snapshot: Callable[[], Snapshot]) -> None:
        """`snapshot` gives the review as it stands."""
        self._review, self._snapshot = review, snapshot
        self._skipped = Ranges()
        self._open: OpenRhythms | None = None

    @property
    def answers(self) -> int:
        return sum(not each.followed for each in self._review.state.documents.stretches)

    def open_rhythms(self) -> OpenRhythms:
        state, known = self._review.state, self._open
        if not (known and known.state is state and known.skipped is self._skipped):
            known = self._open = OpenRhythms(state, self._snapshot(), self._skipped)
        return known

    def question(self) -> RhythmQuestion | None:
        return self.open_rhythms().question

    def skip(self, question: RhythmQuestion) -> None:
        """Do not ask about this stretch, or the like ones, again while the recording is open."""
        self._skipped |= _ranges([question.stretch, *question.alike])

    def answer(self, question: RhythmQuestion, rhythm: Rhythm) -> RhythmChange:
        """Decide the stretch in question, and let the like ones follow, as one undo step."""
        state, stretch = self._review.latest(), question.stretch
        if rhythm not in stretch.answers:
            raise EditError(f"{rhythm!r} does not answer this; use {', '.join(stretch.answers)}")
        current, before = self.question(), self._snapshot()
        if not current or _extents(current) != _extents(question):
            raise EditError("The review has changed since this was asked. Please look again")
        followers = question.followers(rhythm)
        answered = tuple(
            AnsweredStretch(
                each.start,
                each.stop,
                rhythm,
                followed=each is not stretch,
                early=tuple(each.early.tolist()) if rhythm == Rhythm.SINUS else (),
            )
            for each in (stretch, *followers)
        )
        documents, step = state.documents, self._review.position + 1
        strokes = [replace(each, step=step) for each in _strokes(before, stretch, rhythm)]
        documents = replace(
            documents,
            stretches=(*documents.stretches, *answered),
            painted=(*documents.painted, *strokes),
            verdicts=(*documents.verdicts, *_verdicts(before, stretch, rhythm)),
        )
        change = commit_marks(self._review, f"Answer: {RHYTHM_NAMES[rhythm]}", documents)
        snapshots = (before, self._snapshot())
        return RhythmChange(
            change.title, change.before, change.after, snapshots, stretch, followers
        )


def _strokes(snapshot: Snapshot, stretch: Stretch, rhythm: Rhythm) -> list[Stroke]:
    """The reviewer's marks on the stretch. A block that is only confirmed or denied needs none."""
    start, stop, kind = stretch.start, stretch.stop, rhythm.span_kind
    if stretch.is_block and rhythm in (stretch.suspected, Rhythm.NO_BLOCK):
        return []
    others = (each for each in (*WITHOUT_S, SpanKind.SVT) if each != kind)
    strokes = [Stroke(start, stop, each, present=False) for each in others]
    if kind:  # a mark displaces every other rhythm, and this answer says nothing of VT or VF
        free = _ranges([stretch]) - Ranges.of(snapshot.spans, SpanKind.VT, SpanKind.VF)
        strokes += [Stroke(*pair, kind, present=True) for pair in free.pairs]
    return strokes


def _verdicts(snapshot: Snapshot, stretch: Stretch, rhythm: Rhythm) -> list[Judgement]:
    """An answer about a block is also the verdict on its episode."""
    blocks, fs = snapshot.episodes.of_kind(*BLOCK_KINDS), snapshot.recording.fs
    asked = blocks.take((blocks.start == stretch.start) & (blocks.stop == stretch.stop))
    if not (stretch.is_block and asked):
        return []
    if rhythm == Rhythm.NO_BLOCK:
        return [Judgement.of(asked[0], "rejected", fs)]
    kind = EpisodeKind.AV_BLOCK_3 if rhythm == Rhythm.BLOCK_3 else EpisodeKind.AV_BLOCK_2
    return [Judgement.of(replace(asked[0], kind=kind), "confirmed", fs)]


def _settled(documents: Documents) -> Ranges:
    """The time whose rhythm has been answered, marked, judged or imported."""
    pairs = [(each.start, each.stop) for each in documents.stretches]
    pairs += [(each.start, each.stop) for each in documents.painted if each.kind in RHYTHMS]
    judged = (*_ATRIAL_KINDS, *BLOCK_KINDS, *S_RUN_KINDS)
    pairs += [(each.start, each.stop) for each in documents.verdicts if each.kind in judged]
    pairs += [(each.sample - 1, each.sample + 1) for each in documents.p_waves if each.present]
    if (imported := documents.imported) and SpanKind.AF in imported.kinds:
        pairs.append((imported.start, imported.stop))
    return Ranges.of_pairs(pairs)


def _ranges(stretches: list[Stretch]) -> Ranges:
    return Ranges.of_pairs((each.start, each.stop) for each in stretches)


def _mostly_in(ranges: Ranges, stretch: Stretch) -> bool:
    (inside,) = ranges.overlap(np.array([stretch.start]), np.array([stretch.stop]))
    return bool(2 * inside > stretch.stop - stretch.start)


def _extents(question: RhythmQuestion) -> list[tuple[int, int]]:
    return [(each.start, each.stop) for each in (question.stretch, *question.alike)]
