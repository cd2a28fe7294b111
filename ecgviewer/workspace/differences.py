"""How two reviews of one recording differ, for whoever must choose between them."""

from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from pathlib import Path

from ecgviewer.core.notes import Stage
from ecgviewer.core.signature import Signature
from ecgviewer.study.storage.records import Documents, Entry, Head
from ecgviewer.study.storage.review import ENTRY, HEAD
from ecgviewer.study.storage.rows import DECISIONS
from ecgviewer.study.storage.store import STORE_FILE, StepHeading, Store
from ecgviewer.study.storage.trail import Trail


@dataclass(frozen=True)
class ReviewProgress:
    """How far one review has come."""

    stage: Stage
    #: Those in force, and how many more could be redone.
    steps: tuple[StepHeading, ...]
    n_undone: int
    #: The symbol at each sample that a person decided.
    decisions: dict[int, str]
    documents: Documents
    signatures: tuple[Signature, ...]

    @property
    def last_edit(self) -> datetime | None:
        return datetime.fromisoformat(self.steps[-1].time) if self.steps else None


@dataclass(frozen=True)
class Differences:
    ours: ReviewProgress
    theirs: ReviewProgress

    @property
    def are_none(self) -> bool:
        return self.ours == self.theirs

    @property
    def has_our_work(self) -> bool:
        """False if ours holds nothing but a model's labels."""
        return bool(self.ours.steps or self.ours.n_undone or self.ours.stage != Stage.NEW)

    @property
    def n_lost_signatures(self) -> int:
        """How many of ours are not in theirs."""
        return len(set(self.ours.signatures) - set(self.theirs.signatures))

    @property
    def n_shared_steps(self) -> int:
        pairs = zip(self.ours.steps, self.theirs.steps, strict=False)
        return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))

    @property
    def n_beats(self) -> int:
        """How many are decided differently, or in only one of them."""
        return len(dict(self.ours.decisions.items() ^ self.theirs.decisions.items()))


def differences(ours: Path, theirs: Path) -> Differences:
    """Of the reviews in these folders."""
    return Differences(_standing(ours), _standing(theirs))


def _standing(folder: Path) -> ReviewProgress:
    with closing(Store(folder / STORE_FILE)) as store, store.transaction():
        entry, head = store.document(ENTRY, Entry) or Entry(), store.document(HEAD, Head) or Head()
        steps, rows, documents = store.headings(), store.table(DECISIONS), store.documents()
        signatures = tuple(each.signature for each in Trail(store).versions())
    decisions = dict(zip(rows["sample"].tolist(), rows["symbol"].tolist(), strict=True))
    in_force = tuple(steps[: head.position])
    stage, n_undone = head.stage(entry.status, len(signatures)), len(steps) - head.position
    return ReviewProgress(stage, in_force, n_undone, decisions, documents, signatures)
