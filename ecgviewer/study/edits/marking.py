"""Putting marks on a review's documents, and taking them off again."""

from collections.abc import Sequence
from dataclasses import replace

from ecgviewer.core.rhythms import Rhythm, rhythm_of
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import KIND_OF_RHYTHM, Episode, EpisodeKind, Verdict
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.layers import names_a_rhythm
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Documents, RhythmAnswer, Stroke

#: A mark that is drawn over much more than one of these says nothing about it.
_SPARED = (Rhythm.VF, Rhythm.VT, Rhythm.COMPLETE_BLOCK, Rhythm.UNREADABLE)


def spared_by(snapshot: Snapshot, kind: SpanKind, start: int, stop: int) -> Ranges:
    """The dangerous rhythms and the noise that make up less than half of a range to be marked."""
    if not names_a_rhythm(kind) or kind in (SpanKind.UNREADABLE, SpanKind.VT, SpanKind.VF):
        return Ranges()
    spared, whole = Ranges(), Ranges.merged([start], [stop])
    for rhythm in _SPARED:
        own = snapshot.rhythms.ranges(rhythm) & whole
        if rhythm.mark_kind != kind and 2 * own.total < whole.total:
            spared |= own
    return spared


def marked(documents: Documents, stroke: Stroke) -> Documents:
    """With `stroke` on top. It takes the place of earlier marks of its kind, and of a rejection."""
    time = _time_of(stroke)
    painted = [
        part
        for each in documents.painted
        for part in (_without(each, time) if each.present and each.kind == stroke.kind else [each])
    ]
    lifted = [
        each
        for each in documents.verdicts
        if each.verdict == "rejected"
        and stroke.kind in each.kind.span_kinds
        and each.start < stroke.stop
        and each.stop > stroke.start
    ]
    # The rest of what was rejected must not come back.
    painted += [Stroke(each.start, each.stop, stroke.kind, False, stroke.step) for each in lifted]
    verdicts = tuple(each for each in documents.verdicts if each not in lifted)
    return replace(documents, painted=(*painted, stroke), verdicts=verdicts)


def confirmed(documents: Documents, stroke: Stroke, before: Snapshot) -> Documents:
    """With a verdict on the episode that `stroke` has just named, if it is most of that."""
    rhythm, fs = rhythm_of(stroke.kind), before.recording.fs
    if rhythm is None or rhythm in (Rhythm.SINUS, Rhythm.UNREADABLE):
        return documents
    joined = before.episodes.accepted.of_rhythm(rhythm).ranges | _time_of(stroke)
    ((start, stop),) = joined.take(
        (joined.start < stroke.stop) & (joined.stop > stroke.start)
    ).pairs
    if 2 * (stroke.stop - stroke.start) < stop - start:
        return documents
    sustained = rhythm == Rhythm.VT and stop - start >= documents.thresholds.sustained_s * fs
    kind = EpisodeKind.SUSTAINED_VT if sustained else KIND_OF_RHYTHM[rhythm]
    verdict = Judgement.on(kind, start, stop, "confirmed", fs)
    return replace(documents, verdicts=(*documents.verdicts, verdict))


def judged(
    documents: Documents, episodes: Sequence[Episode], verdict: Verdict | None, fs: float
) -> Documents:
    """With this verdict on each of the episodes, in place of any other. None reopens them."""
    by_kind: dict[EpisodeKind, list[Episode]] = {}
    for episode in episodes:
        by_kind.setdefault(episode.kind, []).append(episode)
    kept = [v for v in documents.verdicts if not any(map(v.is_on, by_kind.get(v.kind, ())))]
    given = [Judgement.of(each, verdict, fs) for each in episodes] if verdict else []
    return replace(documents, verdicts=(*kept, *given))


def unmarked(documents: Documents, time: Ranges, kind: SpanKind | None = None) -> Documents:
    """Without the topmost mark at each moment of `time`: of `kind`, or else of any rhythm."""
    left = time

    def lifted(strokes: tuple[Stroke, ...]) -> tuple[Stroke, ...]:
        nonlocal left
        kept: list[Stroke] = []
        for each in reversed(strokes):
            chosen = each.present and (each.kind == kind if kind else names_a_rhythm(each.kind))
            kept += reversed(_without(each, left)) if chosen else [each]
            left -= _time_of(each) if chosen else Ranges()
        return tuple(reversed(kept))

    painted = lifted(documents.painted)
    # An answer whose mark is gone is taken back, with all that followed it.
    taken_off = time - left
    gone = {(a.start, a.stop) for a in documents.answers if not _time_of(a) - taken_off}
    answers = [
        replace(answer, followers=lifted(answer.followers))
        for answer in reversed(documents.answers)
        if (answer.start, answer.stop) not in gone
    ]
    answered = Ranges.of_pairs(gone)
    verdicts = (
        tuple(
            each
            for each in documents.verdicts
            if each.verdict == "rejected"
            or 2 * (answered & _time_of(each)).total < each.stop - each.start
        )
        if gone
        else documents.verdicts
    )
    return replace(documents, painted=painted, answers=tuple(reversed(answers)), verdicts=verdicts)


def cleared(state: State, kind: SpanKind, time: Ranges, step: int) -> Documents:
    """Without `kind` in `time`: a mark is taken off, and what lies there unmarked is rubbed out."""
    documents = state.documents
    strokes = (*(each for a in documents.answers for each in a.followers), *documents.painted)
    marks = Ranges.of_pairs((s.start, s.stop) for s in strokes if s.present and s.kind == kind)
    documents = unmarked(documents, time, kind)
    rubbed = [Stroke(start, stop, kind, False, step) for start, stop in (time - marks).pairs]
    return replace(documents, painted=(*documents.painted, *rubbed))


def _time_of(each: Stroke | RhythmAnswer | Judgement) -> Ranges:
    return Ranges.merged([each.start], [each.stop])


def _without(stroke: Stroke, time: Ranges) -> list[Stroke]:
    pairs = (_time_of(stroke) - time).pairs
    return [replace(stroke, start=start, stop=stop) for start, stop in pairs]
