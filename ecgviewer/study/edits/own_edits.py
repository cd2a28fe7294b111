"""The reviewer's own edits as they stand, each of which can be taken back by itself."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Origin
from ecgviewer.core.errors import EditError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.rhythms import rhythm_of
from ecgviewer.findings.episodes.episode import KINDS
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.words.wording import in_a_sentence
from ecgviewer.study.edits.change import Change, Renaming, count_beats
from ecgviewer.study.edits.followers import followers_of
from ecgviewer.study.edits.marking import marked
from ecgviewer.study.edits.span_edits import RhythmEdits
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Stroke
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import DECISIONS, FOLLOWERS, Patch, Rows, locate, pick
from ecgviewer.study.storage.store import Step


@dataclass(frozen=True, eq=False)
class BeatEdit:
    """All the beats that were edited in one way, such as "deleted"."""

    what: str
    samples: NDArray[np.int64]

    @property
    def title(self) -> str:
        return f"{count_beats(len(self.samples))} {self.what}"


@dataclass(frozen=True)
class RhythmEdit:
    """A mark or a verdict, on the samples start <= n < stop."""

    title: str
    start: int
    stop: int
    made: Stroke | Judgement


class OwnEdits:
    def __init__(self, review: Review, rhythm: RhythmEdits) -> None:
        self._review, self._rhythm = review, rhythm

    def of_beats(self) -> list[BeatEdit]:
        edited = edited_beats(self._review.state)
        return [BeatEdit(what, samples) for what, samples in edited.items() if len(samples)]

    def of_rhythms(self) -> list[RhythmEdit]:
        """The marks and then the verdicts, each the latest first."""
        documents = self._review.state.documents
        marks = [RhythmEdit(_title(s), s.start, s.stop, s) for s in reversed(documents.painted)]
        named = [each for each in documents.painted if each.present]
        return marks + [
            RhythmEdit(f"{v.verdict.title()}: {in_a_sentence(v.kind.label)}", v.start, v.stop, v)
            for v in reversed(documents.verdicts)
            if not any(_confirms(mark, v) for mark in named)
        ]

    def take_back_beats(self, samples: NDArray[np.int64]) -> Change:
        """Let these beats be as they were before their last edit."""
        state = self._review.latest()
        found = locate(state.decisions["sample"], np.sort(samples))
        rows = pick(state.decisions, found[found >= 0])
        if not len(rows):
            raise EditError("None of these beats has an edit to take back")
        former = np.concatenate([self._before(rows, step) for step in np.unique(rows["step"])])
        patches = {DECISIONS: Patch(rows, former[np.argsort(former["sample"])])}
        if any((each["origin"] == int(Origin.ANSWERED)).any() for each in (rows, former)):
            followers = followers_of(state.after(Step(patches, {})), state.withdrawn)
            patches[FOLLOWERS] = Patch.between(state.tables[FOLLOWERS], followers)
        return self._review.commit(f"Take back the edit of {count_beats(len(rows))}", patches)

    def take_back_rhythm(self, edit: RhythmEdit) -> Change:
        """A mark takes with it the verdict that it gave, and the stretches that followed it."""
        documents, made, extent = (
            self._review.latest().documents,
            edit.made,
            (edit.start, edit.stop),
        )
        verdicts = tuple(v for v in documents.verdicts if v != made and not _confirms(made, v))
        answers = documents.answers
        if isinstance(made, Stroke):
            answers = tuple(each for each in answers if (each.start, each.stop) != extent)
        painted = tuple(each for each in documents.painted if each != made)
        documents = replace(documents, painted=painted, verdicts=verdicts, answers=answers)
        return self._rhythm.commit(f"Take back “{edit.title}”", documents, extent)

    def take_back_renaming(self, renaming: Renaming) -> Change:
        """Mark the time that Retrain has renamed with its former rhythm."""
        documents = self._review.latest().documents
        if not (time := renaming.still_changed(self._rhythm.snapshot())):
            raise EditError(f"Nothing of {renaming.title} is left to take back")
        for start, stop in time.pairs:
            stroke = self._rhythm.stroke(renaming.old.mark_kind, start, stop, sparing=False)
            documents = marked(documents, stroke)
        return self._rhythm.commit(
            f"Take back {renaming.title}", documents, (0, 0), seen=time.pairs
        )

    def _before(self, rows: Rows, step: int) -> Rows:
        """The decisions that those of `rows` which were made in `step` took the place of."""
        with self._review.store.transaction():
            replaced = self._review.store.step(int(step)).patches[DECISIONS].before
        own = rows["sample"][rows["step"] == step]
        return pick(replaced, locate(own, replaced["sample"]) >= 0)


def edited_beats(state: State) -> dict[str, NDArray[np.int64]]:
    """The samples of the reviewer's beats, by what was done to them."""
    rows = pick(state.decisions, state.decisions["origin"] != int(Origin.IMPORTED))
    sample, symbol, present = rows["sample"], rows["symbol"], rows["symbol"] != ""
    known = (rows["model_symbol"] != "") | (rows["imported_row"] >= 0)
    # A beat whose mark was moved leaves a deletion at its former place.
    moved = locate(sample[present], sample, state.reach) >= 0
    relabelled = present & known & (symbol != rows["model_symbol"])
    in_af = relabelled & (groups_of(symbol) == Group.S) & state.marked.without_s.contains(sample)
    found = {
        "deleted": ~present & known & ~moved,
        "inserted": present & ~known,
        "labelled S in AF or flutter": in_af,
        "relabelled": relabelled & ~in_af,
    }
    return {what: sample[own] for what, own in found.items()}


def _title(stroke: Stroke) -> str:
    rhythm = rhythm_of(stroke.kind)
    named = rhythm or next(kind for kind in KINDS if stroke.kind in kind.span_kinds)
    name = in_a_sentence(named.label)
    return f"Marked: {name}" if stroke.present else f"Ruled out: {name}"


def _confirms(mark: Stroke | Judgement, verdict: Judgement) -> bool:
    """Whether naming a rhythm with `mark` gave this verdict."""
    shared = min(mark.stop, verdict.stop) - max(mark.start, verdict.start)
    return (
        isinstance(mark, Stroke)
        and verdict.verdict == "confirmed"
        and mark.kind in verdict.kind.span_kinds
        and 2 * shared >= verdict.stop - verdict.start
    )
