"""What is left to check at one moment, in order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ecgviewer.adaptation.stretches import Stretch
from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, Rhythm
from ecgviewer.findings.episodes.episode import KIND_OF_RHYTHM, KINDS, EpisodeKind, Episodes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.words.narrative import AROUND_S
from ecgviewer.findings.words.wording import in_a_sentence
from ecgviewer.study.edits.guided_review import Guide, Question
from ecgviewer.study.edits.rhythm_questions import OpenRhythms, RhythmQuestion
from ecgviewer.study.queue.batches import Batch, Member
from ecgviewer.study.queue.stakes import FINDINGS, WITH_A_BURDEN, Stakes

Check = Batch | RhythmQuestion | Question

#: A stretch of up to this many s can be judged from a small strip.
_SHORT_S = 10.0
#: A script is shown a burden's least typical episodes until it has confirmed so many.
_SAMPLED_EPISODES = 4
_RHYTHM_OF_KIND = {kind: rhythm for rhythm, kind in KIND_OF_RHYTHM.items()} | {
    EpisodeKind.SUSTAINED_VT: Rhythm.VT
}
#: Answers about beats make and break these. So once those have begun, these wait for their end.
_AFTER_THE_BEATS = (EpisodeKind.SVT, EpisodeKind.ST_SHIFT)
#: These come last, since any deleted beat or mark may move them.
_RATES = (EpisodeKind.SLOWEST, EpisodeKind.FASTEST)
_SECOND_LOOK = "Second look"
_BEATS = "Beats in doubt"


@dataclass(frozen=True, eq=False)
class Item:
    """One line of the queue."""

    title: str
    #: Of episodes, stretches or families; 0 if that is not known beforehand.
    count: int
    #: Gives its first check. None if all of it has been skipped.
    check: Callable[[], Check | None]
    urgent: bool = False

    @property
    def name(self) -> str:
        """What it is known by from one moment to the next. An urgent one may share its title."""
        return "⚠ " * self.urgent + self.title


class Agenda:
    """The checks that are left. It never changes, so a thread may work it out."""

    def __init__(self, rhythms: OpenRhythms, guide: Guide) -> None:
        self._rhythms, self._guide, self._snapshot = rhythms, guide, rhythms.snapshot
        self._stakes = Stakes(rhythms.snapshot)

    @cached_property
    def items(self) -> list[Item]:
        """Urgent findings, then each finding in order of seriousness, symptoms and the totals."""
        if not self._rhythms.state.analysis:
            return []
        ranked, last = [(_rank(rhythm), item) for rhythm, item in self._doubts()], []
        for kind, batch in self._batches:
            item = Item(batch.title, len(batch.members), partial(_same, batch), batch.urgent)
            if kind in _RATES or (kind in _AFTER_THE_BEATS and self._guide.answers):
                last.append(item)
            else:
                ranked.append((KINDS.index(kind), item))
        ranked.sort(key=lambda pair: pair[0])
        findings = (item for _, item in ranked)
        items = [*self._second_looks(), *findings, *self._symptoms(), *self._beats(), *last]
        return sorted(items, key=lambda item: not item.urgent)

    @cached_property
    def stretch(self) -> tuple[int, int] | None:
        """The next of the queue's stretches for a script, which takes them one at a time.

        Those in doubt come first, since an answer about one of them helps most.
        """
        doubted = [each for own in self._decisive.values() for each in own]
        if question := self._rhythms.second_look or self._rhythms.question_among(doubted):
            return question.stretch.start, question.stretch.stop
        snapshot, documents = self._snapshot, self._rhythms.state.documents
        own = Ranges.of_pairs((each.start, each.stop) for each in documents.painted)
        for each in self._members_for_a_script():
            assert each.episode
            rhythm = each.episode.block_type or _RHYTHM_OF_KIND.get(each.episode.kind)
            done = snapshot.settled if each.reason in ("urgent", "") else own
            pieces = [
                p[1:] for p in snapshot.rhythms.between(each.start, each.stop) if p[0] == rhythm
            ]
            if pieces and not Ranges.of_pairs(pieces) & done:
                return max(pieces, key=lambda piece: piece[1] - piece[0])
        return next(((each.start, each.stop) for each in self._at_symptoms), None)

    @property
    def atria_in_doubt(self) -> Ranges:
        return self._rhythms.atria_in_doubt

    @cached_property
    def beat(self) -> Question | None:
        """The next beat whose answer could change a total."""
        look = self._guide.second_look()
        if look and self._stakes.worth_a_look(look.sample, look.gain):
            return look
        for family in self._stakes.families:
            if typical := self._guide.question_of(family, self._rhythms.state):
                return typical
        for group in (Group.V, Group.S):
            question = self._guide.question_on_total(group, self.atria_in_doubt)
            if question and self._stakes.worth_asking(question.gain, group):
                return question
            if len(unlikely := self._stakes.unlikely(group)) and (
                question := self._guide.typical_question(unlikely, self._rhythms.state)
            ):
                return question
        return None

    @cached_property
    def _batches(self) -> list[tuple[EpisodeKind, Batch]]:
        """For each finding, its unjudged episodes, if one of them bears on the report."""
        accepted, batches = self._snapshot.episodes.accepted, []
        for episodes in (own for kind in FINDINGS for own in accepted.by_name(kind)):
            reasons, waiting = np.array(self._stakes.reasons(episodes)), self._unjudged(episodes)
            for rows in (waiting & episodes.urgent, waiting & ~episodes.urgent):
                if (reasons[rows] != "").any():
                    own, why = episodes.take(rows), reasons[rows].tolist()
                    batches.append((own[0].kind, Batch.of_episodes(own, why, self._snapshot)))
        return sorted(batches, key=lambda pair: not pair[1].urgent)

    def _members_for_a_script(self) -> Iterator[Member]:
        """Those that the report names. A burden also rests on its least typical episodes."""
        for kind, batch in self._batches:
            confirmed = self._snapshot.episodes.of_kind(kind).confirmed.sum()
            if kind in WITH_A_BURDEN and confirmed < _SAMPLED_EPISODES:
                yield from (each for each in batch.members if not each.reason)
            yield from (each for each in batch.members if each.reason)

    def _unjudged(self, episodes: Episodes) -> np.ndarray:
        """An episode that the reviewer has marked needs no verdict, unless it is urgent."""
        marks = Ranges()
        for kind in episodes[0].kind.span_kinds:
            marks |= self._snapshot.marked.by_reviewer[kind]
        marked = 2 * marks.overlap(episodes.start, episodes.stop) > episodes.stop - episodes.start
        return ~episodes.confirmed & (episodes.urgent | ~marked)

    @cached_property
    def _decisive(self) -> dict[Rhythm, list[Stretch]]:
        by_rhythm: dict[Rhythm, list[Stretch]] = {}
        for each in self._rhythms.stretches:
            by_rhythm.setdefault(each.suspected, []).append(each)
        return {rhythm: self._stakes.decisive(own) for rhythm, own in by_rhythm.items()}

    def _doubts(self) -> Iterator[tuple[Rhythm, Item]]:
        """Long stretches are asked about singly. A short one that is reported is an episode.

        Short AF is asked about singly too, since it may hide S beats.
        """
        shortest, ask = _SHORT_S * self._snapshot.recording.fs, self._rhythms.question_among
        if wide := [s for own in self._decisive.values() for s in own if s.uncompared]:
            yield Rhythm.VT, Item("Wide rhythm that may be VT", len(wide), partial(ask, wide), True)
        for rhythm, own in self._decisive.items():
            name, singly, together = in_a_sentence(rhythm.short_label), [], []
            name = "pacing" if rhythm == Rhythm.PACED else name
            for each in (each for each in own if not each.uncompared):
                if each.stop - each.start > shortest:
                    singly.append(each)
                elif not each.reported:
                    together.append(each)
                elif KIND_OF_RHYTHM.get(rhythm) not in FINDINGS or rhythm in ATRIAL_RHYTHMS:
                    singly.append(each)
            if singly:
                yield (
                    rhythm,
                    Item(f"Stretches of {name} in doubt", len(singly), partial(ask, singly)),
                )
            if together:
                batch = Batch.of_suspicions(together, f"Possible {name}")
                yield rhythm, Item(batch.title, len(together), partial(_same, batch))

    def _second_looks(self) -> Iterator[Item]:
        if question := self._rhythms.second_look:
            yield Item(_SECOND_LOOK, 1, partial(_same, question), question.stretch.uncompared)
        elif self.beat and self.beat.waiting is not None:
            yield Item(_SECOND_LOOK, 1, partial(_same, self.beat))

    @cached_property
    def _at_symptoms(self) -> list[Member]:
        """The rhythm at each diary entry, as far as nobody has vouched for it."""
        snapshot, members = self._snapshot, []
        reach = round(AROUND_S * snapshot.recording.fs)
        for entry in snapshot.diary:
            at = min(max(entry.sample, 0), snapshot.recording.n_samples - 1)
            ((rhythm, first, last),) = snapshot.rhythms.between(at, at + 1)
            near = Ranges.merged([max(first, at - reach)], [min(last, at + reach)])
            for start, stop in (near - snapshot.settled - snapshot.uncompared).pairs:
                if start <= at < stop and rhythm != Rhythm.UNREADABLE:
                    members.append(Member(start, stop, entry.text, shown=rhythm, moment=at))
        return members

    def _symptoms(self) -> Iterator[Item]:
        if members := tuple(self._at_symptoms):
            batch = Batch("Rhythm at symptoms", members)
            yield Item(batch.title, len(members), partial(_same, batch))

    def _beats(self) -> Iterator[Item]:
        if self.beat and self.beat.waiting is None:
            families = len(self._stakes.families)
            title = "Families of beats" if self.beat.family else _BEATS
            yield Item(title, families * bool(self.beat.family), partial(_same, self.beat))


def _rank(rhythm: Rhythm) -> int:
    return KINDS.index(KIND_OF_RHYTHM.get(rhythm, EpisodeKind.PACED))


def _same(check: Check) -> Check:
    return check
