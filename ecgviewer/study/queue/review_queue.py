"""The reviewer's place in the queue: what has been skipped, and what was picked to come next."""

from dataclasses import dataclass

from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.study.edits.guided_review import Guide, Question
from ecgviewer.study.edits.rhythm_questions import RhythmGuide, RhythmQuestion
from ecgviewer.study.queue.agenda import Agenda, Check, Item
from ecgviewer.study.queue.batches import Batch, BatchEdits


@dataclass(frozen=True, eq=False)
class Turn:
    """The queue at one moment. A thread may ask it."""

    agenda: Agenda
    skipped: frozenset[Batch]
    #: The name of the item to take first.
    picked: str

    def next(self) -> tuple[Item, Check] | None:
        """None if nothing is left that could change the report, but what was skipped."""
        for item in sorted(self.agenda.items, key=lambda item: item.name != self.picked):
            check = item.check()
            if check and not (isinstance(check, Batch) and check in self.skipped):
                return item, check
        return None


class ReviewQueue:
    def __init__(self, guide: Guide, rhythm_guide: RhythmGuide, batches: BatchEdits) -> None:
        self.batches = batches
        self._guide, self._rhythm_guide = guide, rhythm_guide
        self._skipped: frozenset[Batch] = frozenset()
        self._picked = ""
        self._agenda = Memo[Agenda]()

    def agenda(self) -> Agenda:
        rhythms = self._rhythm_guide.open_rhythms()
        key = (ByIdentity(rhythms), self._guide.skips)
        return self._agenda.get(key, lambda: Agenda(rhythms, self._guide))

    def turn(self) -> Turn:
        return Turn(self.agenda(), self._skipped, self._picked)

    def skip(self, check: Check) -> None:
        """Pass over a check while the recording is open. It stays in the list."""
        self._picked = ""
        if isinstance(check, RhythmQuestion):
            self._rhythm_guide.skip(check)
        elif isinstance(check, Question):
            self._guide.skip(check.sample)
        else:
            self._skipped |= {check}

    def pick(self, name: str) -> None:
        """Take this item first for as long as it lasts, and bring back what was skipped."""
        self._picked, self._skipped = name, frozenset()
        self._rhythm_guide.unskip()
